//! A kill during a write, or a write that fails half way, leaves the old state or the new.

use crate::support::*;

#[tokio::test]
async fn a_server_that_is_killed_while_it_writes_starts_again_whole() {
    let mut server = Home::new().start();
    let mut owner = server.owner().await;
    let comment = format!("# {}\n", "x".repeat(200_000));
    server.home.write(".porthole/.env", format!("{comment}SCROLLBACK_LINES=1\n"));
    for round in 0..8 {
        let writer = owner.clone();
        let writes = tokio::spawn(async move {
            for count in 1.. {
                writer
                    .try_send(
                        "POST",
                        "/api/settings",
                        json!({ "key": "SCROLLBACK_LINES", "value": count }).to_string(),
                    )
                    .await?;
            }
            Some(())
        });
        // The draft exists only during a write.
        let (draft, pid) = (server.home.path(".porthole/write.tmp"), server.home.pid("server"));
        let _ = std::fs::remove_file(&draft);
        let assassin = tokio::task::spawn_blocking(move || {
            let deadline = std::time::Instant::now() + EVENT_TIMEOUT;
            while !draft.exists() {
                assert!(std::time::Instant::now() < deadline, "nothing was written");
            }
            (0..round).for_each(|_| std::thread::yield_now());
            kill(pid);
        });
        assassin.await.unwrap();
        writes.await.unwrap();
        eventually("the server ends", async || server.home.run(&["status"]).code == 3).await;
        let env = server.home.read(".porthole/.env");
        assert!(
            env.strip_prefix(&comment)
                .is_some_and(|rest| rest.starts_with("SCROLLBACK_LINES=") && rest.ends_with('\n'))
        );
        server.start();
        owner.port = server.port;
        assert!(owner.is_signed_in().await);
    }
}

/// A limit on the size of files fails a write part of the way through, as a full disk does.
#[tokio::test]
async fn a_write_that_runs_out_of_room_leaves_the_old_state() {
    use rustix::process::{Pid, Resource, Rlimit, prlimit};
    let home = Home::new();
    home.pipe(&["password", "set"], b"a fine password").ok();
    let started = home
        .program("sh")
        .args(["-c", "trap '' XFSZ; exec \"$0\" start --port 0", env!("CARGO_BIN_EXE_porthole")])
        .output();
    let port = after(&Ran::from(started.unwrap()).ok(), "localhost:").unwrap().parse().unwrap();
    let server = Server { home, port, password: "a fine password".to_owned() };
    let owner = server.owner().await;
    let mut viewer = owner.new_shell().await;
    let others = [
        server.owner().await,
        owner.invite(&[&viewer.id], true).await,
        server.script(&["a", "--can", "terminals:read"]),
    ];
    let mut sockets = futures_util::future::join_all(others.iter().map(Client::sync)).await;
    let token = text(&owner.get("/api/tokens").await.expect(200)[0]["id"]);
    let files = || {
        ["session-password.txt", "sign-ins.json", "audit.log"]
            .map(|name| server.home.read(&format!(".porthole/{name}")))
    };
    let (before, pid) = (files(), Pid::from_raw(server.home.pid("server")));

    let room = prlimit(pid, Resource::Fsize, Rlimit { current: Some(1), maximum: None }).unwrap();
    owner
        .post("/api/auth/password", json!({ "password": "another password" }))
        .await
        .refused(500, "state folder");
    server.stranger().login(&server.password).await.expect(200);
    for path in ["/api/devices", "/api/guest-links", &format!("/api/tokens/{token}")] {
        owner.delete(path).await.refused(500, "That has ended");
    }
    for socket in &mut sockets {
        assert_eq!(socket.closed().await, Some(4401));
    }
    assert_eq!(files(), before);
    eventually("no draft is left", async || !server.home.path(".porthole/write.tmp").exists()).await;
    assert_eq!(viewer.run("echo fine").await, "fine");
    prlimit(pid, Resource::Fsize, room).unwrap();
    server.owner().await;
    server.home.run(&["config", "set", "SCROLLBACK_LINES", "5"]).ok();
    for other in others {
        other.get("/api/sessions").await.expect(401);
    }
}

#[tokio::test]
async fn a_password_is_not_judged_while_a_wrong_one_could_not_be_counted() {
    let server = Home::new().start();
    let known = server.owner().await;
    known.enrol_totp().await;
    server.home.write(".porthole/lockout.json", "{");
    for password in [&server.password, "not the password"] {
        known.login(password).await.refused(500, "state folder");
    }
}
