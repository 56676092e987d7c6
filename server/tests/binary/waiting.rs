//! `porthole wait`, and its route.

use crate::support::*;

#[tokio::test]
async fn it_is_met_at_once_if_the_condition_holds() {
    let (server, owner, id) = Home::new().at_prompt().await;
    let wait = |words: &[&str]| server.home.run(&[&["wait", &id, "--timeout", "0"], words].concat());
    owner.run(&id, "echo fir''st; false").await;
    assert_eq!([wait(&["--text", "^first$"]).code, wait(&["--status", "Blocked, error"]).code], [0, 0]);
    owner.until_shown(&id, PROMPT).await;
    assert_eq!([wait(&["--text", r"^ready\$ $"]).code, wait(&["--text", r"^ready\$$"]).code], [0, 0]);
    for words in [&["--text", "second"][..], &["--status", "done"], &["--exit"]] {
        let ran = wait(words);
        assert_eq!((ran.code, &*ran.out), (124, ""), "{words:?}");
    }
    wait(&["--text", "(a"]).fails_with(&["no regular expression", "unclosed group"]);
    assert!(wait(&["--status", "ready"]).err.contains("idle, working"));
    owner.post(&format!("/api/sessions/{id}/wait"), json!({})).await.refused(400, "Give `status`");
}

#[tokio::test]
async fn text_that_has_scrolled_off_counts_while_its_command_runs() {
    let (server, owner, id) = Home::new().at_prompt().await;
    let wait = |pattern, time| server.home.run(&["wait", &id, "--text", pattern, "--timeout", time]).code;
    owner.run(&id, "echo ear''lier; seq 100").await;
    owner.press_at_prompt(&id, "echo list''ening; seq 100; read; echo mid''dle; seq 300000; read\r").await;
    owner.until_shown(&id, "\n100").await;
    assert_eq!([wait("^listening", "100"), wait("^earlier", "0")], [0, 124]);
    // This one is gone from the history too, long before the output ends.
    let waiting = owner.wait_in_background(&id, json!({ "text": "^middle" })).await;
    owner.press(&id, "\r").await;
    assert_eq!(waiting.await.unwrap()["met"], true);
}

#[tokio::test]
async fn after_a_send_the_turn_before_does_not_count() {
    let (server, owner, id) = Home::new().at_prompt().await;
    let home = &server.home;
    let turn =
        r#"while read; do printf '\e]7501;state=working\a'; read <go; printf '\e]7501;state=done\a'; done"#;
    home.bash("mkfifo go");
    owner.press_at_prompt(&id, &format!("printf '\\e]7501;state=done\\a'; {turn}\r")).await;
    owner.until_terminal(&id, |it| it["commandExitCode"].is_null() && it["status"]["state"] == "done").await;
    let serial = home.run(&["send", &id, "next", "--key", "enter", "--serial"]).ok();
    let wait = |state, time| {
        home.run(&["wait", &id, "--status", state, "--after", serial.trim(), "--timeout", time]).code
    };
    assert_eq!(wait("done", "0"), 124);
    home.bash("echo >go");
    // A state that has passed between two calls is not missed.
    assert_eq!([wait("done", "100"), wait("working", "0")], [0, 0]);
}

#[tokio::test]
async fn a_crash_of_the_keeper_keeps_the_status_and_does_not_make_it_new() {
    let (server, owner, id) = Home::new().at_prompt().await;
    let failed = owner.new_terminal().await;
    owner.run_when_ready(&failed, "false").await;
    owner.press_at_prompt(&id, "printf '\\e]7501;state=done\\a'; cat\r").await;
    owner.until_terminal(&id, |it| it["commandExitCode"].is_null() && it["status"]["state"] == "done").await;
    let serial = server.home.run(&["send", &id, "next", "--serial"]).ok();
    for stored in [r#""shell":"error""#, r#""state":"done""#] {
        server.home.until_stored(stored).await;
    }
    server.crash_keeper(&owner).await;
    owner.until_status(&failed, "error").await;
    owner.until_status(&id, "done").await;
    assert_eq!(
        server.home.run(&["wait", &id, "--status", "done", "--after", serial.trim(), "--timeout", "0"]).code,
        124
    );
}

#[tokio::test]
async fn it_ends_with_its_terminal_and_with_its_callers_rights() {
    let (server, owner, id) = Home::new().at_prompt().await;
    let reader = server.script(&["reader", "--can", "terminals:read"]);
    let waiting = reader.wait_in_background(&id, json!({ "text": "never" })).await;
    server.home.run(&["token", "revoke", "reader"]).ok();
    assert_eq!(waiting.await.unwrap()["code"], "unauthorized");
    let waiting = owner.wait_in_background(&id, json!({ "text": "never" })).await;
    owner.press_at_prompt(&id, "exit 4\r").await;
    let result = waiting.await.unwrap();
    assert_eq!((&result["met"], &result["terminal"]["exitCode"]), (&json!(false), &json!(4)));
    server.home.run(&["wait", &id, "--text", "never"]).fails_with(&["has ended"]);
}

#[tokio::test]
async fn no_pattern_holds_a_terminal_up() {
    let (_server, owner, id) = Home::new().at_prompt().await;
    let huge = json!({ "text": r"(\w{100}){100}" });
    owner.post(&format!("/api/sessions/{id}/wait"), huge).await.refused(400, "size limit");
    let waiting = owner.wait_in_background(&id, json!({ "text": "^(a+)+(a*)*b$" })).await;
    assert_eq!(owner.run(&id, "head -c 900000 /dev/zero | tr '\\0' a; echo").await.0.len(), 900_001);
    assert!(!waiting.is_finished());
    owner.run(&id, "echo aab").await;
    assert_eq!(waiting.await.unwrap()["met"], true);
}
