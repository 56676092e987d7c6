//! The integration through what people do to a running shell: reloading it, paging, clearing, following links.

use serde_json::json;

use crate::support::*;

fn home_for(shell: &str) -> Home {
    let home = Home::with_shell(shell);
    home.write(
        ".bashrc",
        format!("PS1='{PROMPT} '; FROM=bashrc; alias again='exec bash'; renew() {{ exec bash; }}\n"),
    );
    let zshrc = r#"mine() { : }; precmd_functions=(mine); preexec_functions=(); alias again='exec zsh'
        _my::reload() { [[ -o login ]] && exec -l zsh || exec zsh }; my() { _my::$1 }"#;
    home.write(".zshrc", format!("PS1='{PROMPT} '; {zshrc}\n"));
    home
}

#[tokio::test]
async fn a_shell_that_reloads_or_replaces_itself_keeps_it() {
    for (shell, ways) in [
        (
            "bash",
            &["exec bash -l", "exec bash", "source ~/.bashrc; exec \"$SHELL\"", "again", "renew", "exec zsh"]
                [..],
        ),
        (
            "zsh",
            &[
                "source ~/.zshrc",
                "exec zsh",
                "again",
                "my reload",
                "source ~/.zshrc && exec $SHELL -l",
                "exec fish",
            ],
        ),
        ("fish", &["exec fish", "exec $SHELL -l", "exec bash"]),
        (FISH_4, &["exec $SHELL"]),
    ] {
        let (_server, owner, id) = home_for(shell).at_prompt().await;
        let surroundings = "sh -c 'umask; env | grep -e PAGER -e KEY -e ZDOTDIR -e ^ENV | sort; exit 3'";
        let before = owner.run(&id, surroundings).await;
        for way in ways {
            assert_eq!(owner.run(&id, way).await.1, 0, "{shell}: {way}");
            assert_eq!(owner.run(&id, surroundings).await, before, "{shell}: {way}");
            assert_eq!(owner.command_texts(&id).await.iter().nth_back(1).unwrap(), way);
        }
        assert_eq!(owner.run(&id, "echo one\necho two").await.0, "one\ntwo\n", "{shell}");
    }
}

#[tokio::test]
async fn any_other_exec_is_the_shells_own() {
    for shell in ["bash", "zsh"] {
        let (server, owner, id) = home_for(shell).at_prompt().await;
        owner.run(&id, "exec 7>kept").await;
        assert_eq!(
            owner.run(&id, "echo a >&7; (exec echo b); exec 7>&-; type exec | grep -c function").await.0,
            "b\n0\n"
        );
        assert_eq!(server.home.read("kept"), "a\n");
        owner.press_at_prompt(&id, "exec sh -c 'exit 9'\r").await;
        eventually("its end", async || owner.get("/api/sessions").await.expect(200)[0]["exitCode"] == 9)
            .await;
    }
}

#[tokio::test]
async fn fishs_prompt_gets_its_arguments() {
    let home = Home::with_shell(FISH_4);
    let prompt = format!(
        "function fish_prompt; contains -- --final-rendering $argv; and echo 'past '; or echo '{PROMPT} '; end"
    );
    home.write(
        ".config/fish/config.fish",
        format!("set fish_greeting; set -g fish_transient_prompt 1; {prompt}"),
    );
    let (_server, owner, id) = home.at_prompt().await;
    assert_eq!(owner.run(&id, "echo hi").await, ("hi\n".to_owned(), 0));
    assert!(owner.screen(&id).await.contains("past echo hi"));
}

#[tokio::test]
async fn a_run_has_no_pager_and_the_user_keeps_theirs() {
    for shell in SHELLS {
        let home = Home::with_shell(shell).with("PAGER", "less -X");
        home.bash("git init -q; git config core.pager less; touch long; git add long; seq 200 >long");
        let (server, owner, id) = home.at_prompt().await;
        let (diff, code) = owner.run(&id, "cd . && git diff long").await;
        assert!(code == 0 && diff.contains("+1\n") && diff.ends_with("+200\n"), "{shell}: {diff}");
        owner.press_at_prompt(&id, "env | grep PAGER >pagers\r").await;
        owner.run_when_ready(&id, "true").await;
        assert_eq!(server.home.read("pagers"), "PAGER=less -X\n", "{shell}");
    }
}

#[tokio::test]
async fn what_comes_after_a_clear_stays() {
    for shell in SHELLS {
        let (_server, owner, id) = Home::with_shell(shell).at_prompt().await;
        owner.run(&id, "echo secret; clear; sh -c 'echo built && exit 2'").await;
        let commands = owner.commands(&id).await;
        assert_eq!(
            (commands.len(), &commands[0]["command"], &commands[0]["exitCode"]),
            (1, &json!("clear; sh -c 'echo built && exit 2'"), &json!(2)),
            "{shell}"
        );
        owner.run(&id, "echo secret; clear").await;
        assert_eq!(owner.commands(&id).await.len(), 0, "{shell}");
    }
}

#[tokio::test]
async fn a_folder_keeps_the_name_that_the_shell_has_for_it() {
    let home = Home::new();
    home.bash("mkdir -p far/away; ln -s far/away near");
    let (mut server, mut owner, id) = home.at_prompt().await;
    let near = owner.run(&id, "cd near; pwd").await.0;
    eventually("its name", async || owner.get("/api/sessions").await.expect(200)[0]["cwd"] == near.trim())
        .await;
    server.home.until_stored(&format!(r#""folder":"{}""#, near.trim())).await;
    server.cut_power().await;
    server.boot(&mut [&mut owner]);
    assert_eq!(owner.run_when_ready(&id, "pwd").await, near);
}

#[tokio::test]
async fn a_path_starts_in_the_folder_of_the_command_that_printed_it() {
    let home = Home::new();
    home.bash("mkdir a b 'c d'; touch {a,b,'c d'}/main.js");
    let (server, owner, id) = home.at_prompt().await;
    for command in ["cd a", "ls", "cd ../b && ls", "ls", "cd"] {
        owner.run(&id, command).await;
    }
    let named = async |text: &str, typed: &str, later: u32| {
        let line =
            json!({ "sessionId": id, "text": text, "origin": { "typed": typed, "laterCommands": later } });
        owner.post("/api/files/mentions", line).await.expect(200)[0].clone()
    };
    for (typed, later, path) in
        [("$ ls", 3, "a/main.js"), ("$ cd ../b && ls", 2, "b/main.js"), ("$ ls", 1, "b/main.js")]
    {
        assert_eq!(named("main.js", typed, later).await["path"], path, "{typed}");
    }
    let url = format!("file://{}/main.js:4:39", server.home.path("c%20d").display());
    let expected =
        json!({ "start": 6, "end": 6 + url.len(), "path": "c%20d/main.js", "line": 4, "column": 39 });
    assert_eq!(named(&format!("at f ({url})"), "", 0).await, expected);
}
