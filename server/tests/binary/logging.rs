//! `LOG`: what the logs say, and what they never do.

use crate::support::*;

fn logs(server: &Server) -> String {
    server.home.read(".porthole/server.log") + &server.home.read(".porthole/keeper.log")
}

#[tokio::test]
async fn the_fullest_log_explains_decisions_and_has_no_secret_and_no_terminal_text() {
    let mut server = Home::new().with("LOG", "trace").start();
    let mut owner = server.owner().await;
    let mut viewer = owner.new_shell().await;
    viewer.run(r"printf '\e]2;title-%s\a\e]9;notice-%s\a' words words; echo printed-words").await;
    owner.patch(&format!("/api/sessions/{}", viewer.id), json!({ "label": "label-words" })).await.expect(200);
    let link = owner.link(&[&viewer.id], true).await;
    let guest = server.stranger();
    guest.redeem(&link).await.expect(200);
    let mut theirs = guest.view(&viewer.id, "").await;
    theirs.input("typed-words").await;
    theirs.message("error").await;
    guest.get("/api/files/list?path=path-words").await.expect(403);
    server.stranger().login("wrong-words").await.expect(401);
    server.upgrade(&mut [&mut owner]);

    let logs = logs(&server);
    let socket = format!(" terminal={}}}", viewer.id);
    for wanted in [
        "connection{peer=127.0.0.1:",
        &socket,
        &format!("terminal{{id={}}}", viewer.id),
        "a snapshot is sent",
        "the lock has moved",
        "the lock refuses: the caller may only watch",
        "/api/files/list",
        "handed over",
    ] {
        assert!(logs.contains(wanted), "{wanted}\n{logs}");
    }
    for secret in ["words", &server.password, &owner.cookie("_wt_session"), &guest.cookie("_wt_guest")] {
        assert!(!logs.contains(secret), "{secret}\n{logs}");
    }
}

#[tokio::test]
async fn the_filter_changes_while_both_processes_run_and_a_mistake_in_it_is_named() {
    let (server, owner, _viewer) = shell().await;
    assert!(!logs(&server).contains("DEBUG"));
    server.home.run(&["config", "set", "LOG", "verbose"]).fails_with(&["LOG", "verbose", "debug"]);
    server.home.run(&["config", "set", "LOG", "Debug"]).ok();
    owner.new_shell().await;
    assert!(server.home.read(".porthole/server.log").contains("the socket is open"));
    assert!(server.home.read(".porthole/keeper.log").contains("the keeper has the terminal"));
}

#[test]
fn another_programs_log_variable_is_ignored() {
    let listed = Home::new().with("LOG", "/var/log/build.txt").run(&["config", "list"]).ok();
    assert!(listed.lines().any(|line| line.starts_with("LOG ") && line.contains("info")), "{listed}");
}
