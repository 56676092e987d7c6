//! Sign-ins: listing, revoking, expiry, rotation and recent proof.

use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::support::*;

const DAY: f64 = 86_400.0;

#[tokio::test]
async fn devices_are_listed_and_revoking_closes_their_sockets() {
    let (server, owner, mut own_socket) = shell().await;
    let phone = server.stranger().with("user-agent", "Firefox/1 Android");
    phone.login(&server.password).await.expect(200);
    let third = server.owner().await;
    let (mut phone_socket, mut third_socket) = (phone.view(&own_socket.id, "").await, third.sync().await);

    let devices = owner.get("/api/devices").await.expect(200);
    assert_eq!((devices.as_array().unwrap().len(), &devices[0]["current"]), (3, &json!(true)));
    let listed =
        devices.as_array().unwrap().iter().find(|device| device["browser"] == "Firefox on Android").unwrap();
    assert!(
        listed["address"] == "127.0.0.1" && listed["method"] == "password" && listed["lastSeen"].is_u64()
    );

    owner.delete(&format!("/api/devices/{}", text(&listed["id"]))).await.expect(200);
    assert_eq!(phone_socket.closed().await, Some(4401));
    assert!(!phone.is_signed_in().await && third.is_signed_in().await);
    owner.delete("/api/devices").await.expect(200);
    assert_eq!(third_socket.closed().await, Some(4401));
    assert_eq!(own_socket.run("echo fine").await, "fine");
}

#[tokio::test]
async fn expiry_closes_an_open_socket() {
    let server = Home::new().start();
    let owner = server.owner().await;
    server.age_sign_ins(DAY - 8.0);
    assert_eq!(owner.sync().await.closed().await, Some(4401));
    assert!(!owner.is_signed_in().await);
}

#[tokio::test]
async fn a_request_that_holds_back_its_body_does_not_outlast_a_revocation() {
    let server = Home::new().start();
    let (owner, thief) = (server.owner().await, server.owner().await);
    let mut stream = tokio::net::TcpStream::connect(("127.0.0.1", server.port)).await.unwrap();
    let cookie = thief.cookie("_wt_session");
    let head = format!(
        "POST /api/sessions HTTP/1.1\r\nhost: localhost\r\ncookie: _wt_session={cookie}\r\nexpect: 100-continue\r\ncontent-length: 2\r\n\r\n"
    );
    stream.write_all(head.as_bytes()).await.unwrap();
    let mut answer = [0; 25];
    stream.read_exact(&mut answer).await.unwrap();
    assert!(answer.starts_with(b"HTTP/1.1 100"));
    owner.delete("/api/devices").await.expect(200);
    tokio::time::timeout(EVENT_TIMEOUT, stream.read_exact(&mut answer)).await.unwrap().unwrap();
    assert!(answer.starts_with(b"HTTP/1.1 401"));
}

#[tokio::test]
async fn a_remembered_token_rotates_and_a_late_use_of_the_old_one_ends_the_sign_in() {
    let server = Home::new().start();
    let owner = server.stranger();
    owner.post("/api/auth/login", json!({ "password": server.password, "remember": true })).await.expect(200);
    let old = owner.copy();
    server.age_sign_ins(DAY);
    assert!(owner.is_signed_in().await);
    assert_ne!(owner.cookie("_wt_session"), old.cookie("_wt_session"));
    assert!(old.is_signed_in().await, "a parallel tab is within the grace");

    server.age_sign_ins(61.0);
    let mut socket = owner.sync().await;
    assert!(!old.is_signed_in().await && !owner.is_signed_in().await);
    assert_eq!(socket.closed().await, Some(4401));
    assert_eq!(server.audit().last().unwrap()["event"], "stale-token");
}

#[tokio::test]
async fn a_browser_that_lost_the_answer_with_its_new_token_stays_signed_in() {
    let mut server = Home::new().start();
    let mut owner = server.stranger();
    owner.post("/api/auth/login", json!({ "password": server.password, "remember": true })).await.expect(200);
    server.age_sign_ins(DAY);
    for _ in 0..2 {
        assert!(owner.copy().get("/api/sessions").await.set_cookie("_wt_session").is_some());
        server.age_sign_ins(3600.0);
        server.crash().await;
        server.start();
        owner.port = server.port;
        owner.sync().await.settle().await;
    }
    let old = owner.copy();
    assert!(owner.is_signed_in().await && owner.is_signed_in().await);
    server.age_sign_ins(61.0);
    assert!(owner.is_signed_in().await && !old.is_signed_in().await);
}

#[tokio::test]
async fn the_idle_timeout_is_off_until_it_is_set() {
    let mut server = Home::new().start();
    let mut owner = server.owner().await;
    server.home.run(&["stop"]).ok();
    let mut records: Value = serde_json::from_str(&server.home.read(".porthole/sign-ins.json")).unwrap();
    records[0]["lastActive"] = (records[0]["lastActive"].as_u64().unwrap() - 3_600_000).into();
    for (minutes, expected) in [("", true), ("61", true), ("59", false)] {
        server.home.write(".porthole/sign-ins.json", records.to_string());
        server.home.write(".porthole/.env", format!("IDLE_TIMEOUT_MINUTES={minutes}"));
        server.start();
        owner.port = server.port;
        assert_eq!(owner.is_signed_in().await, expected, "{minutes}");
        server.home.run(&["stop"]).ok();
    }
}

#[tokio::test]
async fn renewing_proof_takes_the_whole_flow_and_cuts_off_a_copy_of_the_cookie() {
    let server = Home::new().start();
    let owner = server.owner().await;
    let app = owner.enrol_totp().await;
    server.age_sign_ins(601.0);
    let (thief, change) = (owner.copy(), async || {
        owner.post("/api/auth/password", json!({ "password": "a new password" })).await
    });
    let mut thief_socket = thief.sync().await;
    assert_eq!(change().await.expect(403)["code"], "proof-needed");
    owner.set("TOTP_ENABLED", json!(false)).await.refused(403, "10 minutes");
    owner.set("SCROLLBACK_LINES", json!(5)).await.expect(200);

    owner.login(&server.password).await.expect(200);
    change().await.expect(403);
    owner.post("/api/auth/totp/setup", json!({})).await.expect(403);
    owner.verify(&totp_code(&app.secret, 1)).await.expect(200);
    assert_eq!(thief_socket.closed().await, Some(1012));
    assert!(!thief.is_signed_in().await);
    change().await.expect(200);
    owner.post("/api/auth/password", json!({ "password": "short" })).await.refused(400, "at least 10");
    server.stranger().login("a new password").await.expect(200);
}

#[tokio::test]
async fn every_change_of_a_credential_signs_the_other_devices_out() {
    let server = Home::new().with("PASSKEY_AS_2FA", "false").start();
    server.home.pipe(&["password", "set"], b"a fine password").ok();
    let (owner, key) = (server.stranger(), Authenticator::new(server.port));
    owner.login("a fine password").await.expect(200);
    for change in 0..7 {
        let other = server.stranger();
        let code = text(&other.post("/api/auth/ssh/start", json!({})).await.expect(200)["code"]);
        server.home.run(&["approve", "--yes", &code]).ok();
        other.post("/api/auth/ssh/wait", json!({})).await.expect(200);
        match change {
            0 => drop(
                owner.post("/api/auth/password", json!({ "password": "a fine password" })).await.expect(200),
            ),
            1 => drop(owner.enrol_totp().await),
            2 => drop(owner.post("/api/auth/recovery-codes", json!({})).await.expect(200)),
            3 => drop(owner.delete("/api/auth/totp").await.expect(200)),
            4 => drop(key.register(&owner).await.expect(200)),
            5 => drop(
                owner.delete(&format!("/api/auth/passkeys/{}", text(&key.record()["id"]))).await.expect(200),
            ),
            _ => drop(owner.set("IDLE_TIMEOUT_MINUTES", json!("30")).await.expect(200)),
        }
        assert!(owner.is_signed_in().await && !other.is_signed_in().await, "change {change}");
    }
}

#[tokio::test]
async fn rotation_keeps_a_cookie_secure_and_ends_a_socket_that_has_the_old_token() {
    let server = Home::new().start();
    server.home.run(&["config", "set", "PUBLIC_URL", "https://shell.example.com/term"]).ok();
    let (owner, login) = (server.stranger(), json!({ "password": server.password, "remember": true }));
    owner.with("origin", "https://shell.example.com").post("/api/auth/login", login).await.expect(200);
    let age_tokens = |seconds| server.age_fields(&["tokenIssuedAt"], seconds);
    let mut thief = owner.copy().sync().await;
    age_tokens(DAY);
    assert!(
        owner.get("/api/sessions").await.set_cookie("_wt_session").unwrap().contains("Secure; Path=/term/")
    );
    age_tokens(61.0);
    assert_eq!(thief.closed().await, Some(1012));
}
