//! What is worth a notice, as a webhook gets it. To show that none was sent, a test sends another and gets that next.

use crate::support::*;

const BINARY: &str = env!("CARGO_BIN_EXE_porthole");

async fn until_called(owner: &Client, id: &str, times: u64) {
    let has = |it: &Value| it["id"] == id && it["alerts"] == times;
    eventually("it has called", async || owner.terminals().await.iter().any(has)).await;
}

#[tokio::test]
async fn each_kind_of_call_is_a_notice_and_its_text_stays_text() {
    let (server, owner, mut hook) =
        Home::new().with("PORTHOLE_HOME", "~/.porthole/a: b").with_webhook().await;
    for (line, body) in [
        (r"printf '\a'", "The terminal needs you."),
        (r#"printf '\e]9;<b>"é" \\ {{.x}}\a'"#, r#"<b>"é" \ {{.x}}"#),
        (r"printf '\e]777;notify;Build;done\a'", "Build: done"),
        (r"printf '\e]99;i=1:d=0;Build\e\\\e]99;i=1:p=body;done\e\\'", "Build: done"),
        (
            &format!(r"setsid -f {BINARY} notify -n $'one\r\nx-header: two' </dev/null &>/dev/null"),
            "-n one  x-header: two",
        ),
        (&format!("env -u PORTHOLE_TERMINAL {BINARY} notify 'as; behind ssh'"), "as; behind ssh"),
        (
            &format!("{BINARY} notify $(seq -s '' 999)"),
            &format!("{:.500}…", (1..999).map(|it| it.to_string()).collect::<String>()),
        ),
    ] {
        let id = owner.elsewhere(line).await;
        let (letter, title) = (hook.next().await, owner.each("label").await.pop().unwrap());
        let url = format!("http://localhost:{}/?terminal={id}", server.port);
        let notice: Value = serde_json::from_slice(&letter.body).unwrap();
        assert_eq!(
            [&notice["title"], &notice["body"], &notice["sessionId"], &notice["url"]],
            [&text(&title), body, &id, &url]
        );
        assert_eq!(
            [&letter.target, letter.headers["authorization"].to_str().unwrap()],
            ["/topic?a=b", "Basic bWU6cEBzcw=="]
        );
        assert_eq!(letter.headers.len(), 4);
    }
    server.home.run(&["notify", " "]).fails_with(&["empty"]);
    assert!(
        server
            .home
            .bash(&format!("setsid -w {BINARY} notify lost 2>&1 || true"))
            .contains("runs in no terminal")
    );
}

#[tokio::test]
async fn chat_services_get_their_fields_in_which_nobody_is_mentioned() {
    let (_server, owner, mut hook) = Home::new().with_webhook().await;
    owner.elsewhere(r"printf '\e]9;<!channel> @everyone & me@host\a'").await;
    let notice = hook.notice().await;
    assert_eq!(notice["text"], "bash 1: &lt;!channel&gt; @\u{200b}everyone &amp; me@host");
    assert_eq!(notice["content"], "bash 1: <!channel> @\u{200b}everyone & me@host");
    assert_eq!(notice["allowed_mentions"], json!({ "parse": [] }));
    assert_eq!(notice["message"], "bash 1: <!channel> @everyone & me@host");
}

#[tokio::test]
async fn none_goes_while_the_owner_looks_or_the_terminal_is_muted() {
    let (mut server, mut owner, mut hook) = Home::new().with_webhook().await;
    let say = |word: &str| format!("printf '\\e]9;{word}\\a'\r");
    let mut viewer = owner.new_shell().await;
    let id = viewer.id.clone();
    let _guest = owner.invite(&[&id], true).await.view(&id, "").await;
    owner.press(&id, &say("seen")).await;
    until_called(&owner, &id, 1).await;
    hook.until_judged(&owner).await;
    viewer.send(json!({ "type": "visibility", "hidden": true })).await;
    viewer.settle().await;
    owner.press(&id, &say("hidden")).await;
    assert_eq!(hook.notice().await["body"], "hidden");

    let path = format!("/api/sessions/{id}");
    assert_eq!(owner.patch(&path, json!({ "muted": true })).await.expect(200)["muted"], true);
    server.upgrade(&mut [&mut owner]);
    owner.press(&id, &say("muted")).await;
    until_called(&owner, &id, 3).await;
    hook.until_judged(&owner).await;
    owner.patch(&path, json!({ "muted": false })).await.expect(200);
    owner.press(&id, &say("closed")).await;
    assert_eq!(hook.notice().await["body"], "closed");
}

#[tokio::test]
async fn a_burst_is_folded_and_a_request_for_control_is_sent() {
    let (_server, owner, mut hook) = Home::new().with_webhook().await;
    let id = owner
        .elsewhere(&format!("{BINARY} notify first; read; for n in 1 2 3; do {BINARY} notify next $n; done"))
        .await;
    assert_eq!(hook.notice().await["body"], "first");
    owner.press(&id, "\r").await;
    let mut bodies = Vec::new();
    while !bodies.last().is_some_and(|body: &String| body.starts_with("next 3")) {
        bodies.push(text(&hook.notice().await["body"]));
    }
    assert!(bodies.len() < 3 && bodies.iter().any(|body| body.ends_with("more)")), "{bodies:?}");

    let mut guest = owner.invite(&[&id], false).await.view(&id, "").await;
    guest.send(json!({ "type": "request-lock" })).await;
    let notice = hook.notice().await;
    assert_eq!([&notice["body"], &notice["sessionId"]], ["Guest asks for control.", &id]);
}

#[tokio::test]
async fn the_first_of_calls_that_come_in_one_write_is_not_lost() {
    let (_server, owner, mut hook) = Home::new().with_webhook().await;
    owner.elsewhere(r"printf '\e]9;%s\a' first second third").await;
    assert_eq!(hook.notice().await["body"], "first");
    assert_eq!(hook.notice().await["body"], "third (and 1 more)");
}

#[tokio::test]
async fn a_request_for_control_is_sent_past_those_who_are_not_shown_it() {
    let (server, owner, mut hook) = Home::new().with_webhook().await;
    let id = owner.new_terminal().await;
    let _agent = server.script(&["agent", "--can", "terminals:read,terminals:write"]).view(&id, "").await;
    let console = server.home.console(80, 24).await;
    console.start("porthole attach");
    eventually("it is attached", async || owner.each("lock").await[0]["holder"]["name"] == "Command line")
        .await;
    let mut guest = owner.invite(&[&id], false).await.view(&id, "").await;
    guest.send(json!({ "type": "request-lock" })).await;
    assert_eq!(hook.notice().await["body"], "Guest asks for control.");
}

#[tokio::test]
async fn clearing_the_history_takes_the_last_alert_out_of_the_list() {
    let (_server, owner, mut viewer) = shell().await;
    viewer.run(r"printf '\e]9;secret\a'").await;
    eventually("it is listed", async || owner.each("alert").await == ["secret"]).await;
    viewer.run("clear").await;
    eventually("it is gone", async || !json!(owner.terminals().await).to_string().contains("secret")).await;
}

#[tokio::test]
async fn a_command_of_over_thirty_seconds_tells_its_result_but_not_what_was_cleared() {
    let (mut clock, home) = StoppedClock::movable();
    let (server, owner, mut hook) = home.with_webhook().await;
    for (line, seconds, body) in [
        ("echo begun; read", 30, None),
        (
            "echo begun; read; (exit 3)",
            31,
            Some("“echo begun; read; (exit 3)” failed with exit code 3 after 31 seconds."),
        ),
        (
            ": secret; clear; echo begun; read",
            600,
            Some("“clear; echo begun; read” succeeded after 10 minutes."),
        ),
        (r"echo begun; read; printf '\e[3J'", 31, Some("A command succeeded after 31 seconds.")),
        ("echo begun; exec head -1", 31, Some("“echo begun; exec head -1” succeeded after 31 seconds.")),
    ] {
        let id = owner.new_terminal().await;
        owner.run_when_ready(&id, "true").await;
        owner.press_at_prompt(&id, &format!("{line}\r")).await;
        owner.until_shown(&id, "begun").await;
        clock.advance(&server.home, seconds);
        owner.press(&id, "\r").await;
        let Some(body) = body else {
            owner.run_when_ready(&id, "true").await;
            continue;
        };
        let notice = hook.notice().await;
        assert_eq!([&notice["body"], &notice["sessionId"]], [body, &id]);
    }
}
