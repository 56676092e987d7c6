//! `machine add`, `join`, `leave` and `machine remove`, and the ways by which a machine finds its hub.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use crate::support::*;

/// A line runs on the machine, by the hub's commands.
async fn assert_usable(hub: &Server, name: &str, machine: &Home) {
    eventually("it is online", async || {
        hub.home.run(&["machine", "list"]).out.contains(&format!("{name}\tonline"))
    })
    .await;
    let id = hub.home.run(&["new", "--detach", "--machine", name]).ok();
    let run = || hub.home.run(&["run", "--machine", name, id.trim(), "--", "echo $HOME"]);
    eventually("it runs", async || run().code == 0).await;
    assert_eq!(format!("{}/", run().ok().trim()), machine.path("").display().to_string());
}

#[tokio::test]
async fn a_machine_joins_with_one_line_and_has_no_port_and_no_password() {
    let (hub, desk) = (Home::new().start(), Home::new());
    let (line, owner) = (hub.invite_machine(" Desk "), hub.owner().await);
    assert_eq!(line.lines().count(), 1);
    assert!(hub.home.run(&["machine", "list"]).ok().contains("desk\tinvited"));
    desk.run(&["join", line.trim()]).fails_with(&["arguments"]);
    desk.pipe(&["join"], b"nonsense").fails_with(&["not an invitation"]);
    assert!(
        desk.pipe(&["join"], format!("\u{feff} {}\r\n", line.trim()).as_bytes()).ok().contains("as desk")
    );
    Home::new().pipe(&["join"], line.as_bytes()).fails_with(&["wrong, used or lapsed"]);
    desk.pipe(&["join"], hub.invite_machine("other").as_bytes()).fails_with(&["porthole leave"]);
    hub.home.run(&["machine", "add", "DESK"]).fails_with(&["joined already"]);
    hub.home.run(&["machine", "add", "a.b"]).fails_with(&["letters"]);
    assert_usable(&hub, "desk", &desk).await;

    let listed = owner.until_online("desk", true).await;
    assert_eq!(
        (&listed["version"], listed["allows"].as_array().unwrap().len()),
        (&json!(env!("CARGO_PKG_VERSION")), 6)
    );
    for _ in 0..2 {
        assert!(!desk.bash("ss -Hltnp").contains(&format!("pid={},", desk.pid("server"))));
        assert!(desk.bash("ss -Hltnp").contains(&format!("pid={},", hub.home.pid("server"))));
        desk.run(&["stop"]).ok();
        assert!(!desk.run(&["start"]).ok().contains("Password"));
    }
    let kept: Value = serde_json::from_str(&desk.read(".porthole/hub.json")).unwrap();
    for secret in [text(&kept[0]["key"]).lines().nth(1).unwrap(), &desk.link_credential()] {
        assert_eq!(hub.home.bash(&format!("grep -rlF -- '{secret}' .porthole || true")), "");
    }
}

#[tokio::test]
async fn an_invitation_is_for_one_purpose_and_lapses() {
    let hub = Home::new().start();
    let enrolling = hub.home.run(&["invite", "laptop", "--can", "terminals:read"]).ok();
    Home::new().pipe(&["join"], enrolling.as_bytes()).fails_with(&["enrol"]);
    Home::new().pipe(&["enrol"], hub.invite_machine("desk").as_bytes()).fails_with(&["join"]);
    let withdrawn = hub.invite_machine("withdrawn");
    hub.home.run(&["machine", "remove", "withdrawn"]).ok();
    Home::new().pipe(&["join"], withdrawn.as_bytes()).fails_with(&["wrong, used or lapsed"]);
    let lapsed = hub.invite_machine("lapsed");
    hub.expire_in("invitations.json", 0);
    Home::new().pipe(&["join"], lapsed.as_bytes()).fails_with(&["wrong, used or lapsed"]);
    assert_eq!(hub.home.run(&["machine", "list", "--json"]).ok().trim(), "[]");
}

#[tokio::test]
async fn the_hundred_and_first_machine_is_refused() {
    let hub = Home::new().start();
    let owner = hub.owner().await;
    for number in 0..100 {
        owner.post("/api/machines", json!({ "name": format!("m{number}") })).await.expect(200);
    }
    owner.post("/api/machines", json!({ "name": "more" })).await.refused(409, "100 machines");
    owner.delete("/api/machines/m0").await.expect(200);
    let line = text(&owner.post("/api/machines", json!({ "name": "more" })).await.expect(200)["invitation"]);
    Home::new().pipe(&["join"], line.as_bytes()).ok();
}

#[tokio::test]
async fn removing_or_leaving_ends_every_stream_for_good_and_no_shell() {
    for is_removed in [true, false] {
        let (hub, owner, desk) = hub_and_desk().await;
        let (there, app) = (owner.on("desk"), WebApp::start().await);
        let mut viewer = there.new_shell().await;
        let pid = there.pid(&viewer.id).await;
        hub.home.run(&["app", "add", "web", &app.port.to_string(), "--machine", "desk"]).ok();
        let _events = owner.enter("web").await.unwrap().listen().await;
        let script = hub.script(&["script", "--can", "terminals:read", "--machine", "desk"]);
        let guest = owner.invite(&[&owner.until_listed("desk", &viewer.id).await], true).await;
        let credential = hub.stranger().with("authorization", &format!("Bearer {}", desk.link_credential()));

        if is_removed {
            hub.home.run(&["machine", "remove", "desk"]).ok();
            desk.until_status_says("not linked").await;
            assert_ne!(desk.run(&["doctor"]).code, 0);
        } else {
            assert_eq!(desk.run(&["leave"]).err, "");
        }
        viewer.closed().await;
        app.until_open(0).await;
        there.get("/api/sessions").await.refused(404, "no such machine");
        credential.get("/api/machine-link").await.expect(401);
        assert!(runs(pid) && desk.run(&["ls"]).ok().contains(&viewer.id));

        // Another machine of that name is another machine.
        let _next = hub.add_machine("desk", &[]);
        owner.until_online("desk", true).await;
        for former in [script, guest] {
            former.on("desk").get("/api/sessions").await.expect(404);
        }
        assert_eq!(owner.enter("web").await.err(), Some(404));
    }
}

#[tokio::test]
async fn a_machine_leaves_a_hub_that_is_down() {
    let (hub, owner, desk) = hub_and_desk().await;
    hub.home.run(&["stop"]).ok();
    desk.until_status_says("not linked").await;
    assert!(desk.run(&["leave"]).err.contains("machine remove desk"));
    hub.home.run(&["start", "--port", &hub.port.to_string()]).ok();
    assert!(owner.until_online("desk", false).await["lastSeen"].is_number());
    assert!(hub.home.run(&["doctor"]).out.contains("desk is offline, and was last seen"));
    desk.run(&["leave"]).fails_with(&["no hub"]);
}

#[tokio::test]
async fn a_second_copy_is_refused_and_reported_while_the_first_answers() {
    let (hub, owner, desk) = hub_and_desk().await;
    let (mut viewer, copy) = (owner.on("desk").new_shell().await, Home::new());
    copy.bash(&format!(
        "mkdir -m 700 .porthole; cd '{}'; cp -p hub.json format-version .env ~/.porthole",
        desk.path(".porthole").display()
    ));
    copy.run(&["start"]).ok();
    copy.until_status_says("Another copy").await;
    owner
        .until_machine("desk", |it| it["problem"].as_str().is_some_and(|it| it.contains("Another copy")))
        .await;
    assert!(hub.audit().iter().any(|it| it["event"] == "machine-link" && it["outcome"] == "blocked"));
    assert_eq!(viewer.run("echo $((6*7))").await, "42");

    // One that no longer answers, as after a sleep, gives way.
    signal(desk.pid("server"), rustix::process::Signal::STOP);
    copy.until_status_says("It is linked").await;
    signal(desk.pid("server"), rustix::process::Signal::CONT);
    desk.until_status_says("Another copy").await;
    assert_usable(&hub, "desk", &copy).await;
}

#[tokio::test]
async fn it_works_through_nginx_and_caddy_under_a_base_path() {
    for (program, base_path) in [("nginx", ""), ("nginx", "/my/term"), ("caddy", ""), ("caddy", "/my/term")] {
        let hub = Home::new().start();
        let (_proxy, port) = in_front_of(&hub, program, base_path).await;
        assert!(hub.invite_machine("desk").contains(&format!(":{port}{base_path}/")));
        let desk = hub.add_machine("desk", &[]);
        assert_usable(&hub, "desk", &desk).await;
        let (there, large) = (hub.owner().await.on("desk"), "x".repeat(5 << 20));
        there.send("POST", "/api/files/upload?path=large", large.clone()).await.expect(200);
        assert!(there.get("/api/files/download?path=large").await.text == large, "{program}");
    }
}

#[tokio::test]
async fn it_works_with_client_certificates_and_checks_the_hubs_key_first() {
    let home = Home::new().with("TLS", "self-signed");
    home.run(&["cert", "issue", "browser"]).ok();
    let (hub, other) = (
        home.with("TLS_CLIENT_CERTS", "true").start_at(free_port()),
        Home::new().with("TLS", "self-signed").start(),
    );
    let (line, desk) = (hub.invite_machine("desk"), Home::new());
    let misled = line.replace(&format!(":{}/", hub.port), &format!(":{}/", other.port));
    desk.pipe(&["join"], misled.as_bytes()).fails_with(&["was not sent"]);
    desk.pipe(&["join"], line.replace("https://localhost", "http://example.com").as_bytes())
        .fails_with(&["plain HTTP"]);
    desk.pipe(&["join"], line.as_bytes()).ok();
    hub.home.run(&["restart"]).ok();
    assert_usable(&hub, "desk", &desk).await;

    let kept: Value = serde_json::from_str(&desk.read(".porthole/hub.json")).unwrap();
    desk.write("own.pem", text(&kept[0]["certificate"]) + &text(&kept[0]["key"]));
    let health = format!("curl -sk --cert own.pem https://localhost:{}/healthz || true", hub.port);
    assert_ne!(desk.bash(&health), "");
    hub.home.run(&["machine", "remove", "desk"]).ok();
    assert_eq!(desk.bash(&health), "");
}

#[tokio::test(flavor = "multi_thread")]
async fn it_dials_through_https_proxy_also_after_a_restart_without_that_variable() {
    let hub =
        Home::new().with("TLS", "self-signed").with("ALLOWED_HOSTS", "hub.invalid").start_at(free_port());
    let (listener, tunnels) =
        (TcpListener::bind("127.0.0.1:0").await.unwrap(), Arc::new(AtomicUsize::new(0)));
    let (address, port, count) = (listener.local_addr().unwrap(), hub.port, tunnels.clone());
    tokio::spawn(async move {
        while let Ok((mut near, _)) = listener.accept().await {
            let mut head = String::new();
            while !head.ends_with("\r\n\r\n") {
                head.push(near.read_u8().await.unwrap().into());
            }
            assert!(
                head.starts_with(&format!("CONNECT hub.invalid:{port} ")) && head.contains("Basic bWU6cHc="),
                "{head}"
            );
            count.fetch_add(1, Ordering::Relaxed);
            let mut far = TcpStream::connect(("127.0.0.1", port)).await.unwrap();
            near.write_all(b"HTTP/1.1 200 OK\r\n\r\n").await.unwrap();
            tokio::spawn(async move { tokio::io::copy_bidirectional(&mut near, &mut far).await });
        }
    });
    let mut desk = Home::new().with("HTTPS_PROXY", &format!("http://me:pw@{address}"));
    desk.pipe(&["join"], hub.invite_machine("desk").replace("localhost", "hub.invalid").as_bytes()).ok();
    desk.run(&["stop"]).ok();
    let before = tunnels.load(Ordering::Relaxed);
    desk.env.clear();
    desk.run(&["start"]).ok();
    assert_usable(&hub, "desk", &desk).await;
    assert!(tunnels.load(Ordering::Relaxed) > before);
}

#[test]
fn a_users_unit_passes_systemds_own_check() {
    let home = Home::new();
    let unit = home.run(&["setup", "systemd", "--user"]).ok();
    assert!(unit.contains("WantedBy=default.target") && !unit.contains("\nUser="), "{unit}");
    home.write("porthole.service", unit);
    assert_eq!(home.bash("XDG_RUNTIME_DIR=$PWD systemd-analyze --user verify porthole.service 2>&1"), "");
}
