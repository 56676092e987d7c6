//! Rights end on time and stay ended, whatever the clock, the disk and the descriptors do.

use rustix::process::{Pid, Resource, Rlimit, getrlimit, prlimit};

use crate::support::*;

const HOUR: u64 = 3600;

#[tokio::test]
async fn a_guests_socket_runs_nothing_after_a_sleep_and_a_clock_that_goes_back_revives_nothing() {
    let (mut clock, home) = StoppedClock::movable();
    let mut server = home.start();
    let mut owner = server.owner().await;
    let own = owner.new_shell().await;
    let mut guest = owner.invite(&[&own.id], false).await;
    let mut script = server.script(&["brief", "--can", "terminals:read", "--expires", "1h"]);
    let (mut sync, mut theirs) = (owner.sync().await, guest.view(&own.id, "clientId=g").await);
    theirs.send(json!({ "type": "request-lock" })).await;
    owner.answer(&sync.message("lock-request").await, "approve").await.expect(200);
    assert_eq!(theirs.run("echo before").await, "before");
    let mut idle = script.view(&own.id, "").await;

    clock.advance(&server.home, 5 * HOUR);
    theirs.input("touch too-late\r").await;
    assert_eq!((theirs.closed().await, idle.closed().await), (Some(4401), Some(4401)));
    clock.now -= 5 * HOUR;
    clock.advance(&server.home, 0);
    for restarts in [true, false] {
        guest.get("/api/sessions").await.expect(401);
        script.get("/api/sessions").await.expect(401);
        if restarts {
            server.crash().await;
            server.boot(&mut [&mut owner, &mut guest, &mut script]);
        }
    }
    assert_eq!(owner.view(&own.id, "clientId=main").await.run("ls too-late 2>/dev/null").await, "");
    owner
        .post("/api/tokens", json!({ "name": "late", "can": ["files:read"] }))
        .await
        .refused(403, "last 10 minutes");

    // What is given now counts by the clock as it is now.
    owner.invite(&[&own.id], true).await.get("/api/sessions").await.expect(200);
    server.home.run(&["token", "update", "brief", "--expires", "2h"]).ok();
    script.get("/api/sessions").await.expect(200);
}

#[tokio::test]
async fn narrowing_a_token_holds_on_a_full_disk_and_widening_does_not() {
    let (mut server, mut owner, own) = shell().await;
    let other = owner.new_terminal().await;
    let [mut by_page, mut by_command] =
        ["a", "b"].map(|name| server.script(&[name, "--can", "terminals:read,terminals:write"]));
    server.home.bash("mkdir .porthole/write.tmp");
    let narrow = json!({ "can": ["terminals:read", "files:read"], "sessionIds": [own.id] });
    owner.send("PUT", "/api/tokens/a", narrow.to_string()).await.expect(500);
    let ran = server.home.run(&["token", "update", "b", "--can", "terminals:read", "--terminal", &own.id]);
    assert!(ran.code == 0 && ran.err.contains("holds"), "{}", ran.err);

    for has_room in [false, true, true] {
        for script in [&by_page, &by_command] {
            script.post(&format!("/api/sessions/{}/input", own.id), json!({ "data": "x" })).await.expect(403);
            script.get("/api/files/list").await.expect(403);
            script.get(&format!("/api/sessions/{other}/info")).await.expect(404);
            script.info(&own.id).await;
        }
        server.crash().await;
        server.home.bash(if has_room { "rm -rf .porthole/write.tmp" } else { "true" });
        server.boot(&mut [&mut owner, &mut by_page, &mut by_command]);
    }
    assert!(!server.home.bash("ls .porthole").contains("revoked"));
}

#[tokio::test]
async fn a_second_factor_that_is_turned_on_behind_the_servers_back_signs_everyone_out() {
    for is_in_file in [false, true] {
        let mut server = Home::new().start();
        let mut owner = server.owner().await;
        server
            .restart_by(&format!("TOTP_ENABLED=false '{}' restart", server.home.binary()), &mut [&mut owner]);
        assert!(owner.is_signed_in().await);
        server.home.run(&["stop"]).ok();
        if is_in_file {
            server.boot(&mut [&mut owner]);
            server.home.bash("echo TOTP_ENABLED=true >> .porthole/.env");
            owner.get("/api/settings").await.expect(401);
        } else {
            server.home.env.push(("TOTP_ENABLED".to_owned(), "true".to_owned()));
            server.boot(&mut [&mut owner]);
        }
        assert!(!owner.is_signed_in().await);
    }
}

#[tokio::test]
async fn the_owner_signs_in_and_revokes_whatever_tokens_hold_open() {
    for is_limited_later in [false, true] {
        let (server, _, own) = shell().await;
        let limit = || {
            let limit = Rlimit { current: Some(200), ..getrlimit(Resource::Nofile) };
            prlimit(Pid::from_raw(server.home.pid("server")), Resource::Nofile, limit).unwrap();
        };
        (!is_limited_later).then(limit);
        let scripts = ["a", "b", "c"].map(|name| server.script(&[name, "--can", "terminals:read"]));
        let mut open = Vec::new();
        for script in scripts.iter().cycle().take(300) {
            match script.try_socket(&format!("/terminal/{}", own.id)).await {
                Ok(socket) => open.push(socket),
                Err(status) => assert!(status == 429 && !is_limited_later),
            }
        }
        is_limited_later.then(limit);

        let owner = server.owner().await;
        owner.delete("/api/tokens/a").await.expect(200);
        scripts[0].get("/api/sessions").await.expect(401);
        assert_eq!(owner.new_shell().await.run("echo fine").await, "fine");
    }
}

#[tokio::test]
async fn the_owner_gets_a_socket_though_tokens_have_all_that_there_are() {
    let (server, owner, own) = shell().await;
    let (id, mut open) = (own.id.clone(), Vec::new());
    drop(own);
    let all = getrlimit(Resource::Nofile);
    rustix::process::setrlimit(Resource::Nofile, Rlimit { current: all.maximum, ..all }).unwrap();
    for name in ["a", "b", "c", "d", "e"] {
        let script = server.script(&[name, "--can", "terminals:read"]);
        while let Ok(socket) = script.try_socket("/sync").await {
            open.push(socket);
        }
    }
    assert!(open.len() >= 1000, "{}", open.len());
    assert_eq!(owner.view(&id, "clientId=main").await.run("echo fine").await, "fine");
}
