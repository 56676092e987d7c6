//! A guest or a token gets no output from before it could see a terminal.

use crate::support::*;

/// Shows a secret on both screens and as an alert, and clears all.
async fn show_and_clear(own: &mut Viewer) {
    own.run(r"s=hidden; printf '%s\n\e[?1049h%s\e[?1049l\e]9;%s\a' $s-{1,2,3}").await;
    own.input("unset s; clear; echo clear$((1+1))\r").await;
    own.shows(&format!("clear2\n{PROMPT}")).await;
}

async fn assert_gets_a_snapshot(mut viewer: Viewer) {
    viewer.until("the screen", |viewer| viewer.text().contains("clear2")).await;
    assert_eq!(viewer.messages[0]["type"], "snapshot");
    assert!(!String::from_utf8_lossy(&viewer.bytes).contains("hidden"));
}

async fn assert_resumes(caller: &Client, own: &mut Viewer, position: i64) {
    let mark = own.run("echo $RANDOM-$RANDOM").await;
    let mut viewer = caller.view(&own.id, &format!("resume={position}")).await;
    viewer.shows(&mark).await;
    assert_eq!(viewer.count("snapshot"), 0);
}

#[tokio::test]
async fn what_was_cleared_before_is_out_of_reach_and_what_came_since_is_not() {
    let (mut server, owner, mut own) = shell().await;
    let link = owner.link(&[&own.id], true).await;
    show_and_clear(&mut own).await;
    own.run(r"printf '\e]9;hid%s\a' den-4").await;
    eventually("the alert is listed", async || owner.terminals().await[0]["alert"] == "hidden-4").await;
    let guest = server.stranger();
    guest.redeem(&link).await.expect(200);
    let made = owner.post("/api/tokens", json!({ "name": "b", "can": ["terminals:read"] })).await.expect(200);
    let mut callers = [
        guest,
        server.script(&["a", "--can", "terminals:read"]),
        server.stranger().with("authorization", &format!("Bearer {}", text(&made["token"]))),
    ];
    let start = own.position;

    for _ in ["before a restart", "and after"] {
        for caller in &callers {
            for position in [0, 1, start - 1] {
                assert_gets_a_snapshot(caller.view(&own.id, &format!("resume={position}")).await).await;
            }
            assert_eq!(caller.terminals().await[0]["alert"], "");
            assert_resumes(caller, &mut own, start).await;
        }
        let ticket =
            callers[1].post(&format!("/api/sessions/{}/ticket", own.id), json!({})).await.expect(200);
        let query = format!("resume=0&ticket={}", text(&ticket["ticket"]));
        assert_gets_a_snapshot(server.stranger().view(&own.id, &query).await).await;

        server.crash().await;
        server.start();
        callers.iter_mut().for_each(|caller| caller.port = server.port);
        own = server.owner().await.view(&own.id, "clientId=main").await;
    }
}

#[tokio::test]
async fn a_token_sees_from_when_it_was_widened_and_a_later_terminal_from_its_start() {
    let (server, owner, mut own) = shell().await;
    let other = owner.new_terminal().await;
    let limited = server.script(&["limited", "--can", "terminals:read", "--terminal", &other]);
    let blind = server.script(&["blind", "--can", "files:read"]);
    let narrowed = server.script(&["narrowed", "--can", "terminals:read"]);
    server.home.run(&["token", "update", "narrowed", "--can", "files:read"]).ok();
    show_and_clear(&mut own).await;
    for (name, script) in [("limited", &limited), ("blind", &blind), ("narrowed", &narrowed)] {
        server.home.run(&["token", "update", name, "--can", "terminals:read", "--all-terminals"]).ok();
        assert_gets_a_snapshot(script.view(&own.id, "resume=0").await).await;
    }
    assert_resumes(&blind, &mut owner.new_shell().await, 0).await;
}

#[tokio::test]
async fn a_token_that_is_made_while_no_server_runs_starts_with_the_server() {
    let (mut server, _owner, mut own) = shell().await;
    show_and_clear(&mut own).await;
    server.home.run(&["stop"]).ok();
    let mut script = server.script(&["a", "--can", "terminals:read"]);
    server.start();
    script.port = server.port;
    assert_gets_a_snapshot(script.view(&own.id, "resume=0").await).await;
}

#[tokio::test]
async fn nobody_resumes_across_a_clearing_of_the_history_and_a_viewer_that_stays_misses_nothing() {
    let (server, owner, mut own) = shell().await;
    let script = server.script(&["early", "--can", "terminals:read"]);
    let mut staying = script.view(&own.id, &format!("resume={}", own.position)).await;
    staying.shows(&own.run("echo $RANDOM-$RANDOM").await).await;
    show_and_clear(&mut own).await;
    staying.shows("clear2").await;
    assert_eq!(staying.count("snapshot"), 0);
    for caller in [&owner, &script] {
        assert_gets_a_snapshot(caller.view(&own.id, "resume=0").await).await;
        let position = own.position;
        assert_resumes(caller, &mut own, position).await;
    }
}
