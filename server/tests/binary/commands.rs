//! `GET …/commands` and `POST …/run`, in real shells.

use crate::support::*;

#[tokio::test]
async fn each_shell_runs_any_command_whole_and_gives_its_output_and_exit_code() {
    for shell in SHELLS {
        let (server, owner, id) = Home::with_shell(shell).at_prompt().await;
        let long = "x".repeat(3900);
        for (command, output, code) in [
            ("echo one; echo two", "one\ntwo\n", 0),
            ("sh -c 'echo bad >&2; exit 3'", "bad\n", 3),
            (r"printf '\033[31ma\tb\033[m  '", "a\tb  ", 0),
            ("echo 'a\tb'\necho \"it's!x\" é", "a\tb\nit's!x é\n", 0),
            ("echo 一é", "一é\n", 0),
            (r"printf '\033]133;D;0\007\033]133;A\007'; echo after; false", "after\n", 1),
            (format!("echo {long}").as_str(), format!("{long}\n").as_str(), 0),
            ("mkdir 'a b%20é'; cd 'a b%20é'", "", 0),
        ] {
            assert_eq!(owner.run(&id, command).await, (output.to_owned(), code), "{shell}: {command}");
            let last = owner.commands(&id).await.pop().unwrap();
            assert_eq!(
                (text(&last["command"]), &last["exitCode"]),
                (command.to_owned(), &json!(code)),
                "{shell}"
            );
        }
        for unfinished in ["echo 'open", "if true", "echo a |", "echo (", "case a in"] {
            assert_ne!(owner.run(&id, unfinished).await.1, 0, "{shell}: {unfinished}");
            assert_eq!(
                owner.run(&id, "\u{feff}echo a\r\necho b\r\n").await,
                ("a\nb\n".to_owned(), 0),
                "{shell}: {unfinished}"
            );
        }
        owner.run(&id, "# nothing").await;

        // The second is kept out of the shell's history.
        owner.run(&id, "export HISTCONTROL=ignoreboth").await;
        for typed in ["sh -c 'exit 7' 100%", " echo unrecorded"] {
            owner.press_at_prompt(&id, &format!("{typed}\r")).await;
            let has_ended = |it: Value| text(&it["command"]).trim() == typed.trim() && it["endedAt"].is_u64();
            eventually(typed, async || owner.commands(&id).await.pop().is_some_and(has_ended)).await;
        }
        let typed = owner.commands(&id).await.into_iter().nth_back(1).unwrap();
        assert_eq!(typed["exitCode"], 7, "{shell}");
        assert_eq!(typed["cwd"], json!(server.home.path("a b%20é")), "{shell}");
        assert!(typed["startedAt"].as_u64().unwrap() <= typed["endedAt"].as_u64().unwrap());
        assert_eq!(owner.run(&id, "exit 5").await.1, 5, "{shell}");
    }
}

#[tokio::test]
async fn nothing_is_typed_unless_the_terminals_own_shell_is_at_an_empty_prompt() {
    let exported = Home::with_shell("bash");
    exported.write(".bash_profile", format!("export PS1='{PROMPT} '"));
    let homes = SHELLS.map(|shell| (shell, Home::with_shell(shell)));
    for (shell, home) in homes.into_iter().chain([("bash", exported)]) {
        let (server, owner, id) = home.at_prompt().await;
        // All that this very shell prints around a command and for a prompt.
        let mut viewer = owner.view(&id, "").await;
        viewer.message("snapshot").await;
        owner.run(&id, "echo recorded").await;
        viewer.shows(&format!("recorded\n{PROMPT}")).await;
        server.home.write("recording", &viewer.bytes);
        server.home.bash("mkfifo gate");

        let read = match shell {
            "bash" => "read -e x",
            "zsh" => "x=; vared x",
            _ => "read -P '' x",
        };
        for keys in [
            "echo half",
            " ",
            "echo half\x01",
            "a half\x02\x02\x02\x02\x02\x15",
            "\x12",
            "echo 'open\r",
            "cat\r",
            "cat recording; cat\r",
            &format!("cat recording; {read}\r"),
            "cat gate\recho ahead",
            "cat gate\recho 'ahead\r",
        ] {
            owner.press_at_prompt(&id, keys).await;
            if keys.contains("gate") {
                server.home.write("gate", "");
                eventually("it has ended", async || {
                    owner.commands(&id).await.pop().unwrap()["endedAt"].is_u64()
                })
                .await;
            }
            assert_eq!(owner.try_run(&id, "touch typed").await.status, 409, "{shell}: {keys:?}");
            // fish takes the first to leave its search, and one that hits its hooks costs it a report.
            let mut tries = ["\x03", "\x03", "\x03", "\r"].into_iter().cycle();
            let discard = async || {
                owner.press(&id, tries.next().unwrap()).await;
                owner.try_run(&id, "true").await.status == 200
            };
            eventually(&format!("{shell} recovers from {keys:?}"), discard).await;
        }
        for keys in ["ab\x7f\x7f", "abc\x15", "\x0c", "\r", "less .zshrc\r", "read x\r"] {
            owner.press_at_prompt(&id, keys).await;
            if keys.starts_with("less") {
                owner.until_shown(&id, "(END)").await;
                owner.press(&id, "q").await;
            } else if keys.starts_with("read") {
                eventually("it reads", async || owner.command_texts(&id).await.pop().unwrap() == "read x")
                    .await;
                owner.press(&id, "answer\r").await;
            }
            assert_eq!(owner.run_when_ready(&id, "echo fine").await, "fine\n", "{shell}: {keys:?}");
        }
        owner.press_at_prompt(&id, &format!("cat recording; exec env {shell}\r")).await;
        owner.try_run(&id, "touch typed").await.refused(409, "prompt");
        assert!(!owner.screen(&id).await.contains("touch") && !server.home.path("typed").exists(), "{shell}");
    }
}

#[tokio::test]
async fn keys_between_a_command_and_a_bare_prompt_count_for_that_prompt_alone() {
    let home = Home::with_shell("bash");
    let hook = "[[ ! -e hold ]] || { rm hold; : <gate; }";
    home.write(".bash_profile", format!("export PS1='{PROMPT} '; PROMPT_COMMAND='{hook}'"));
    home.bash("mkfifo gate");
    let (server, owner, id) = home.at_prompt().await;
    let type_late = async |keys| {
        owner.run_when_ready(&id, "touch hold").await;
        owner.press(&id, keys).await;
        server.home.write("gate", "");
    };
    for keys in ["true\r", "\r", "true\rtrue\r", "ab\x7f\x7f", "abc\x15", "\x0c"] {
        type_late(keys).await;
        assert_eq!(owner.run_when_ready(&id, "echo fine").await, "fine\n", "{keys:?}");
    }
    // The answer is a line that no prompt takes: only the shell can say that it is gone.
    type_late("read -p question x\r").await;
    owner.until_shown(&id, "question").await;
    owner.press(&id, "answer\r").await;
    assert_eq!(owner.run_when_ready(&id, "echo $x").await, "answer\n");
    for (keys, shown) in [("echo 'open\r", ">"), ("echo half", &format!("{PROMPT} echo half"))] {
        type_late(keys).await;
        owner.until_shown(&id, shown).await;
        owner.try_run(&id, "touch typed").await.refused(409, "empty prompt");
        owner.press(&id, "\x03").await;
    }
}

#[tokio::test]
async fn a_bad_request_types_nothing_and_output_and_waiting_are_bounded() {
    let (_server, owner, id) = Home::new().at_prompt().await;
    let run = async |body| owner.post(&format!("/api/sessions/{id}/run"), body).await;
    for command in ["a\rb", "a\x03", "a\x1b[201~b", "a\0", "a\x7f", "a\u{9b}"] {
        owner.try_run(&id, command).await.refused(400, "control character");
    }
    owner.try_run(&id, " \n").await.refused(400, "empty");
    owner.try_run(&id, &"x".repeat(4001)).await.refused(413, "script");
    owner.try_run(&id, &"!".repeat(2000)).await.refused(413, "script");
    for seconds in [-1.0, 3601.0, 1e300] {
        run(json!({ "command": "true", "timeoutSeconds": seconds })).await.refused(400, "timeoutSeconds");
    }
    assert_eq!(owner.command_texts(&id).await, ["true"]);

    let flood = owner.try_run(&id, "seq 400000").await.expect(200);
    let output = text(&flood["output"]);
    assert!(flood["truncated"] == true && output.len() == 1 << 20 && output.ends_with("\n400000\n"));
    let slow = run(json!({ "command": "sleep 999", "timeoutSeconds": 0.2 })).await.expect(200);
    assert_eq!(slow, json!({ "output": "", "exitCode": null, "truncated": false }));
    eventually("it is listed", async || owner.terminals().await[0]["command"] == "sleep 999").await;
    eventually("it has started", async || owner.info(&id).await["running"] == "sleep").await;
    owner.try_run(&id, "true").await.refused(409, "sleep is running");
    owner.press(&id, "\x03").await;
    eventually("its end is listed", async || owner.terminals().await[0]["commandExitCode"] == 130).await;
}

#[tokio::test]
async fn a_run_minds_the_lock_and_other_runs_and_ends_with_its_callers_rights() {
    let (server, owner, id) = Home::new().at_prompt().await;
    let script = server.script(&["script", "--can", "terminals:read,terminals:write"]);
    let mut tab = owner.view(&id, "clientId=main").await;
    tab.run("true").await;
    script.try_run(&id, "touch typed").await.refused(409, "control");
    let as_holder = json!({ "command": "true", "clientId": "main" });
    script.post(&format!("/api/sessions/{id}/run"), as_holder.clone()).await.refused(409, "control");
    owner.post(&format!("/api/sessions/{id}/run"), as_holder).await.expect(200);

    let id = owner.new_terminal().await;
    script.run_when_ready(&id, "true").await;
    let meanwhile = async {
        owner.until_shown(&id, "started").await;
        owner.try_run(&id, "touch typed").await.refused(409, "Another run");
        server.home.run(&["token", "revoke", "script"]).ok();
    };
    let (answer, ()) = tokio::join!(script.try_run(&id, "echo start''ed; read x"), meanwhile);
    assert!(answer.status == 401 && !answer.text.contains("started"), "{}", answer.text);
    owner.press(&id, "\r").await;
    owner.run_when_ready(&id, "true").await;
    assert!(!server.home.path("typed").exists());
}

#[tokio::test]
async fn commands_outlast_a_handover_and_go_when_they_are_cleared() {
    let (mut server, mut owner, id) = Home::new().at_prompt().await;
    let mut early = server.script(&["early", "--can", "terminals:read"]);
    owner.run(&id, ": first-secret; false").await;
    let before = owner.commands(&id).await;
    owner.press_at_prompt(&id, "echo half").await;
    server.upgrade(&mut [&mut owner, &mut early]);
    assert_eq!(owner.commands(&id).await, before);
    owner.try_run(&id, "true").await.refused(409, "empty prompt");
    owner.press(&id, "\x15").await;

    // Off the screen, it is for those who could have seen it there.
    owner.run(&id, ": second-secret; clear -x").await;
    let (late, guest) =
        (server.script(&["late", "--can", "terminals:read"]), owner.invite(&[&id], true).await);
    assert_eq!(early.commands(&id).await.len(), 2);
    assert!(late.commands(&id).await.is_empty());
    assert!(!guest.get("/api/sessions").await.text.contains("secret"));

    owner.run(&id, ": third-secret").await;
    assert_eq!(late.command_texts(&id).await, [": third-secret"]);
    server.home.until_stored("third-secret").await;
    assert_eq!(owner.run(&id, ": fourth-secret; clear; echo after").await, ("after\n".to_owned(), 0));
    for caller in [&owner, &early, &late] {
        assert_eq!(caller.command_texts(&id).await, ["clear; echo after"]);
    }
    eventually("the list follows", async || !guest.get("/api/sessions").await.text.contains("secret")).await;
    eventually("the disk follows", async || !server.home.stored().contains("secret")).await;

    server.crash_keeper(&owner).await;
    owner.press(&id, "\r").await;
    assert_eq!(owner.run_when_ready(&id, "echo again").await, "again\n");
}

#[tokio::test]
async fn a_run_that_is_refused_holds_back_no_answer_to_a_query() {
    let (server, owner, id) = Home::new().at_prompt().await;
    server.home.write("ask", "until [ -e stop ]; do printf '\\e[5n'; read -rsd n; done; echo answered");
    owner.press_at_prompt(&id, "bash ask\r").await;
    eventually("it runs", async || owner.command_texts(&id).await.len() == 2).await;
    for _ in 0..100 {
        owner.try_run(&id, "true").await.expect(409);
    }
    server.home.write("stop", "");
    owner.until_shown(&id, &format!("answered\n{PROMPT}")).await;
}
