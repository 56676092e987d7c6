//! A look from a narrow window takes no text away, and doubles no prompt.

use crate::support::*;

async fn resize(owner: &Client, id: &str, cols: u16, rows: u16) {
    owner.patch(&format!("/api/sessions/{id}"), json!({ "cols": cols, "rows": rows })).await.expect(200);
}

async fn whole_text(owner: &Client, id: &str) -> String {
    owner.get(&format!("/api/sessions/{id}/screen?history=true")).await.text
}

#[tokio::test]
async fn a_question_wraps_on_a_phone_and_is_whole_again_on_the_desk() {
    const QUESTION: &str =
        "This will drop 14 tables in the production database and cannot be undone. Continue? [y/N] ";
    let (server, owner, id) = Home::new().at_prompt().await;
    server.home.write("question", QUESTION);
    resize(&owner, &id, 126, 40).await;
    owner.press_at_prompt(&id, "read -p \"$(cat question)\" x; echo \"got $x\"\r").await;
    owner.until_shown(&id, "[y/N]").await;
    let before = whole_text(&owner, &id).await;

    resize(&owner, &id, 46, 20).await;
    assert!(owner.screen(&id).await.replace('\n', "").trim_end().ends_with(QUESTION.trim_end()));
    resize(&owner, &id, 126, 40).await;
    assert_eq!(whole_text(&owner, &id).await, before);
    owner.press(&id, "y\r").await;
    owner.until_shown(&id, &format!("{QUESTION}y\ngot y\n{PROMPT}")).await;
}

#[tokio::test]
async fn a_full_history_of_long_lines_outlasts_a_narrow_window_output_in_it_and_an_upgrade() {
    let (mut server, mut owner, id) = Home::new().at_prompt().await;
    resize(&owner, &id, 160, 40).await;
    owner.run(&id, "seq -f '%0146g' 9000").await;
    resize(&owner, &id, 46, 20).await;
    owner.run(&id, "seq -f 'phone %0140g' 100").await;
    server.upgrade(&mut [&mut owner]);
    resize(&owner, &id, 160, 40).await;
    let text = whole_text(&owner, &id).await;
    assert!(
        text.lines()
            .filter(|line| line.len() == 146)
            .filter_map(|line| line.parse::<u32>().ok())
            .eq(1..=9000)
    );
    assert_eq!(text.lines().filter(|line| line.len() == 146 && line.starts_with("phone")).count(), 100);
}

#[tokio::test]
async fn no_shell_doubles_its_prompt_or_draws_over_output() {
    let long = format!("<{}>", "p".repeat(70));
    let typed = format!("echo [{}]", "t".repeat(60));
    for shell in SHELLS {
        // Its last line is wider than the phone, or the line above that is.
        for prompt in [format!("{long} {PROMPT} "), format!("{long}\n{PROMPT} ")] {
            let home = Home::with_shell(shell);
            home.write(".bash_profile", format!("PS1='{prompt}'; unset HISTFILE PROMPT_COMMAND\n"));
            home.write(".zshrc", format!("PS1='{prompt}'\n"));
            home.write(".config/fish/config.fish", format!("function fish_prompt; printf '{prompt}'; end; set fish_greeting; set fish_autosuggestion_enabled 0\n"));
            let (_server, owner, id) = home.at_prompt().await;
            resize(&owner, &id, 160, 40).await;
            owner.run(&id, "seq -f 'line %g' 5").await;
            owner.press_at_prompt(&id, &typed).await;
            owner.until_shown(&id, "t]").await;
            let count = |text: &str| {
                ["<p", "p>", "[t", "t]", "line "].map(|it| text.replace('\n', "").matches(it).count())
            };
            let before = count(&whole_text(&owner, &id).await);

            for (round, (cols, rows)) in
                [(46, 20), (160, 40), (60, 30), (30, 12), (160, 40)].into_iter().enumerate()
            {
                resize(&owner, &id, cols, rows).await;
                // Its echo follows the shell's redrawing.
                owner.press(&id, &round.to_string()).await;
                eventually("the echo", async || {
                    whole_text(&owner, &id).await.trim_end().ends_with(&round.to_string())
                })
                .await;
            }
            let text = whole_text(&owner, &id).await;
            assert_eq!(count(&text), before, "{shell}\n{text}");
        }
    }
}

/// Looks from a phone and from the desk, twice. Each key's echo follows the program's redrawing.
async fn look_twice(owner: &Client, id: &str) -> String {
    let stat = std::fs::read_to_string(format!("/proc/{}/stat", owner.pid(id).await)).unwrap();
    let in_front = stat.rsplit_once(") ").unwrap().1.split(' ').nth(5).unwrap().parse().unwrap();
    for (key, (cols, rows)) in ["1", "2", "3", "4"].into_iter().zip([(46, 20), (160, 40)].repeat(2)) {
        // Node and Python take a key and a signal that wait together in any order.
        until_asleep(in_front).await;
        resize(owner, id, cols, rows).await;
        until_asleep(in_front).await;
        owner.press(id, key).await;
        eventually("the echo", async || whole_text(owner, id).await.trim_end().ends_with(key)).await;
    }
    whole_text(owner, id).await
}

#[tokio::test]
async fn output_without_a_last_newline_outlasts_the_redrawing_of_bashs_prompt() {
    for length in [5, 160, 200] {
        let (_server, owner, id) = Home::new().at_prompt().await;
        resize(&owner, &id, 160, 40).await;
        let output = format!("<{}>", "0".repeat(length - 2));
        owner.press_at_prompt(&id, &format!("printf '<%0{}d>' 0\r", length - 2)).await;
        owner.until_shown(&id, &format!("{output}{PROMPT}")).await;
        let text = look_twice(&owner, &id).await;
        assert!(text.trim_end().ends_with(&format!("\n{output}\n{PROMPT} 1234")), "{text}");
    }
}

#[tokio::test]
async fn output_without_a_last_newline_outlasts_a_change_of_height_alone() {
    for shell in SHELLS {
        for typed in ["a".to_owned(), "a".repeat(100)] {
            let (_server, owner, id) = Home::with_shell(shell).at_prompt().await;
            owner.run(&id, "printf '<%03d>' 0").await;
            owner.press_at_prompt(&id, &format!("{typed}z")).await;
            owner.until_shown(&id, "az").await;
            let (pid, prompts) =
                (owner.pid(&id).await, whole_text(&owner, &id).await.matches(PROMPT).count());
            for (key, rows) in [("1", 12), ("2", 24)] {
                until_asleep(pid).await;
                resize(&owner, &id, 80, rows).await;
                until_asleep(pid).await;
                owner.press(&id, key).await;
                eventually("the echo", async || whole_text(&owner, &id).await.trim_end().ends_with(key))
                    .await;
            }
            let text = whole_text(&owner, &id).await;
            assert!(text.contains("<000>") && text.matches(PROMPT).count() == prompts, "{shell}\n{text}");
            assert!(
                text.replace('\n', "").trim_end().ends_with(&format!("{PROMPT} {typed}z12")),
                "{shell}\n{text}"
            );
        }
    }
}

#[tokio::test]
async fn output_without_a_last_newline_outlasts_the_next_run() {
    for shell in SHELLS {
        let (_server, owner, id) = Home::with_shell(shell).at_prompt().await;
        for number in 1..=3 {
            assert_eq!(owner.run(&id, &format!("printf '<%03d>' {number}")).await.0, format!("<00{number}>"));
        }
        let text = whole_text(&owner, &id).await;
        assert!(["<001>", "<002>", "<003>"].iter().all(|it| text.contains(it)), "{shell}\n{text}");
    }
}

#[tokio::test]
async fn an_editor_that_marks_nothing_neither_doubles_its_line_nor_erases_those_above() {
    for (program, prompt) in [("python3 -q", ">>>"), ("node", ">")] {
        let (_server, owner, id) = Home::new().at_prompt().await;
        resize(&owner, &id, 160, 40).await;
        owner.press_at_prompt(&id, &format!("seq -f 'line %g' 3; {program}\r")).await;
        eventually("its prompt", async || {
            whole_text(&owner, &id).await.trim_end().ends_with(&format!("\n{prompt}"))
        })
        .await;
        owner.press(&id, &format!("'[{}]", "t".repeat(100))).await;
        owner.until_shown(&id, "t]").await;
        let before = whole_text(&owner, &id).await;
        assert_eq!(
            look_twice(&owner, &id).await.replace('\n', ""),
            before.replace('\n', "") + "1234",
            "{program}"
        );
    }
}

#[tokio::test]
async fn a_viewer_that_asks_for_layouts_has_the_keepers_screen_after_each_resize() {
    let (_server, owner, id) = Home::new().at_prompt().await;
    let mut viewer = owner.view(&id, "clientId=main&layout=true").await;
    viewer.run("seq -f '%070g' 40").await;
    viewer.input("x".repeat(100)).await;
    viewer.shows(&"x".repeat(100)).await;
    for (cols, rows) in [(30, 10), (120, 50), (80, 24)] {
        viewer.send(json!({ "type": "resize", "cols": cols, "rows": rows })).await;
        assert!(viewer.message("resize").await["layout"].is_object());
        viewer.input(cols.to_string()).await;
        viewer.until("the echo", |it| it.text().trim_end().ends_with(&cols.to_string())).await;
        assert_eq!(viewer.text(), owner.screen(&id).await);
    }
}
