//! Who counts as looking at a terminal, and what follows: notices, marks, focus reports and control.

use crate::support::*;

async fn sent(viewer: &mut Viewer, message: Value) {
    viewer.send(message).await;
    viewer.settle().await;
}

#[tokio::test]
async fn a_program_is_told_of_the_focus_once_however_many_look() {
    let (mut clock, home) = StoppedClock::movable();
    let (server, owner, id) = home.at_prompt().await;
    owner.press_at_prompt(&id, "clear; stty raw -echo; printf '\\e[?1004h'; cat -v\r").await;
    let mut expected = String::new();
    let mut next = async |report: &str| {
        expected += &format!("^[[{report}");
        owner.until_shown(&id, &expected).await;
        assert_eq!(owner.get(&format!("/api/sessions/{id}/screen")).await.text.trim_end(), expected);
    };
    next("O").await;
    let mut guest = owner.invite(&[&id], false).await.view(&id, "").await;
    let (mut desk, phone) = (owner.view(&id, "").await, owner.view(&id, "").await);
    next("I").await;
    desk.input("\x1b[O").await;
    sent(&mut desk, json!({ "type": "visibility", "hidden": true })).await;
    drop(phone);
    next("O").await;
    sent(&mut desk, json!({ "type": "visibility", "hidden": false })).await;
    next("I").await;
    clock.advance(&server.home, 61);
    next("O").await;

    let mut sync = owner.sync().await;
    guest.send(json!({ "type": "request-lock" })).await;
    owner.answer(&sync.message("lock-request").await, "approve").await.expect(200);
    sent(&mut guest, json!({ "type": "active" })).await;
    next("I").await;
}

#[tokio::test]
async fn modes_that_a_program_has_left_on_type_nothing_into_the_shell_or_a_password() {
    let (_server, owner, id) = Home::new().at_prompt().await;
    owner
        .run_when_ready(&id, r"sh -c 'printf \\033[?1004\;2031h; read -r x' </dev/null; read -t 1 -n 3")
        .await;
    let look = async |background: u8| {
        let mut viewer = owner.view(&id, "").await;
        sent(
            &mut viewer,
            json!({ "type": "colors", "foreground": [9, 9, 9], "background": [background, 0, 0] }),
        )
        .await;
        sent(&mut viewer, json!({ "type": "visibility", "hidden": true })).await;
    };
    owner.until_shown(&id, PROMPT).await;
    look(1).await;
    owner.press(&id, "read -sp 'Key: ' key; echo \"<${#key}>\"\r").await;
    owner.until_status(&id, "blocked").await;
    look(200).await;
    owner.press(&id, "abc\r").await;
    owner.until_shown(&id, &format!("<3>\n{PROMPT}")).await;
    assert_eq!(owner.terminals().await[0]["alerts"], 0);
}

#[tokio::test]
async fn a_program_that_asks_follows_the_theme_and_gets_its_palette() {
    let (_server, _owner, mut viewer) = shell().await;
    viewer
        .launch("stty raw -echo; printf '\\e[?2031h'", "head -c 9 | cat -v; printf '\\e]4;1;?\\a'; cat -v")
        .await;
    viewer.send(json!({ "type": "colors", "foreground": [0, 0, 0], "background": [255, 255, 255], "ansi": vec![[1, 2, 3]; 16] })).await;
    viewer.shows("^[[?997;2n^[]4;1;rgb:0101/0202/0303").await;
}

#[tokio::test]
async fn an_unattended_page_silences_a_call_for_a_minute_and_no_longer() {
    let (mut clock, home) = StoppedClock::movable();
    let (server, owner, mut hook) = home.with_webhook().await;
    let mut desk = owner.new_shell().await;
    desk.input("read -p 'Seen? '; read -p 'Missed? '\r").await;
    owner.until_status(&desk.id, "blocked").await;
    sent(&mut desk, json!({ "type": "active" })).await;
    clock.advance(&server.home, 61);
    hook.until_judged(&owner).await;

    desk.input("\r").await;
    owner.until_terminal(&desk.id, |it| it["status"]["message"] == "Missed?").await;
    clock.advance(&server.home, 59);
    hook.until_judged(&owner).await;
    // A socket that comes back by itself shows nobody.
    let _again = owner.view(&desk.id, "idle=59").await;
    clock.advance(&server.home, 2);
    assert_eq!(hook.notice().await["body"], "Missed?");
}

#[tokio::test]
async fn a_call_is_marked_until_the_owner_looks_and_is_sent_though_the_server_was_away() {
    let (mut server, mut owner, mut hook) = Home::new().with_webhook().await;
    server.home.bash("mkfifo go");
    let id = owner.elsewhere(r"cat go; printf '\e]9;meanwhile\a'; touch rung").await;
    server.home.run(&["stop"]).ok();
    server.home.bash("echo >go; until [ -e rung ]; do sleep 0.01; done");
    server.boot(&mut [&mut owner]);
    assert_eq!(hook.notice().await["body"], "meanwhile");
    let mut phone = owner.subscribe(&[]).await;
    server.upgrade(&mut [&mut owner]);
    owner.invite(&[&id], true).await.view(&id, "").await.settle().await;
    assert_eq!(owner.each("needsYou").await, [true]);
    owner.view(&id, "").await.settle().await;
    owner.until_terminal(&id, |it| it["viewers"] == json!([]) && it["needsYou"] == false).await;

    // The second push takes the first back.
    let other = owner.elsewhere("read -p 'Well? '").await;
    assert_eq!(hook.notice().await["sessionId"], other);
    assert_eq!(phone.next().await.headers["urgency"], "high");
    owner.press(&other, "\r").await;
    assert_eq!(phone.next().await.headers["urgency"], "normal");
    assert!(hook.is_empty());
}

#[tokio::test]
async fn control_follows_the_owner_from_a_page_that_nobody_looks_at_and_from_no_guest_or_script() {
    let (mut clock, home) = StoppedClock::movable();
    let server = home.start();
    let owner = server.owner().await;
    let id = owner.new_terminal().await;
    let holder = async || owner.terminals().await[0]["lock"]["holder"]["clientId"].clone();
    let mut desk = owner.view(&id, "clientId=desk&takeOver=true").await;
    sent(&mut desk, json!({ "type": "acquire-lock" })).await;
    owner.view(&id, "clientId=phone&takeOver=true").await.settle().await;
    assert_eq!(holder().await, "desk");
    clock.advance(&server.home, 61);
    owner.view(&id, "clientId=plain").await.settle().await;
    assert_eq!(holder().await, "desk");
    let mut phone = owner.view(&id, "clientId=phone&takeOver=true").await;
    sent(&mut phone, json!({ "type": "visibility", "hidden": true })).await;
    assert_eq!(holder().await, "phone");
    sent(&mut desk, json!({ "type": "active" })).await;
    assert_eq!(holder().await, "desk");

    let mut script = server
        .script(&["agent", "--can", "terminals:read,terminals:write"])
        .view(&id, "clientId=script")
        .await;
    clock.advance(&server.home, 61);
    script.input("x").await;
    script.message("error").await;
    sent(&mut script, json!({ "type": "acquire-lock", "force": true })).await;
    clock.advance(&server.home, 61);
    desk.input("x").await;
    desk.message("error").await;
    assert_eq!(holder().await, "script");
}

#[tokio::test]
async fn a_bell_that_answers_a_key_is_no_call() {
    let (mut clock, home) = StoppedClock::movable();
    let (server, owner, mut hook) = home.with_webhook().await;
    let mut desk = owner.new_shell().await;
    desk.launch("stty raw -echo", r"head -c 1; printf '\a'; sleep 999").await;
    desk.input("x").await;
    owner.until_terminal(&desk.id, |it| it["alerts"] == 1).await;
    clock.advance(&server.home, 61);
    hook.until_judged(&owner).await;
}
