//! The limits on guessing, and that they do not lock the owner out.

use futures_util::future::join_all;

use crate::support::*;

fn behind_proxy() -> Home {
    Home::new().with("TRUSTED_PROXIES", "127.0.0.1")
}

#[tokio::test]
async fn ten_wrong_passwords_pause_new_browsers_and_leave_every_other_way_in() {
    let mut server = behind_proxy().with("PASSKEY_AS_2FA", "false").start();
    let (mut known, mut key) = (server.owner().await, Authenticator::new(server.port));
    key.register(&known).await.expect(200);
    known.delete("/api/auth").await.expect(200);
    let guesses =
        join_all((0..15).map(async |host| server.stranger().at(host).login("not the password").await.status))
            .await;
    assert_eq!([401, 429].map(|status| guesses.iter().filter(|&&each| each == status).count()), [10, 5]);

    server.crash().await;
    server.start();
    (known.port, key.origin) = (server.port, format!("http://localhost:{}", server.port));
    let paused = server.stranger().at(99).login(&server.password).await;
    paused.refused(429, "paused for new browsers");
    assert!((3400..=3600).contains(&paused.header("retry-after").parse::<u32>().unwrap()));

    assert_eq!(known.login(&server.password).await.expect(200)["welcome"]["failedAttempts"], 10);
    assert_eq!(
        key.sign_in(&server.stranger(), "standalone/").await.expect(200)["welcome"]["failedAttempts"],
        0
    );
    let by_ssh = server.stranger();
    let code = text(&by_ssh.post("/api/auth/ssh/start", json!({})).await.expect(200)["code"]);
    server.home.run(&["approve", "--yes", &code]).ok();
    by_ssh.post("/api/auth/ssh/wait", json!({})).await.expect(200);
    server.home.run(&["unlock"]).ok();
    server.owner().await;
}

#[tokio::test]
async fn a_stranger_at_the_owners_address_cannot_use_up_the_owners_tries() {
    let server =
        Home::new().with("RATE_LIMIT_SESSION_PASSWORD_MAX", "2").with("RATE_LIMIT_GLOBAL_MAX", "3").start();
    let known = server.owner().await;
    known.delete("/api/auth").await.expect(200);
    for status in [401, 401, 429, 429] {
        server.stranger().login("not the password").await.expect(status);
    }
    known.login(&server.password).await.expect(200);
}

#[tokio::test]
async fn wrong_codes_are_limited_per_address_and_across_all() {
    let server = behind_proxy().start();
    let app = server.owner().await.enrol_totp().await;
    let (guesser, wrong) = (server.pending().await, totp_code(&app.secret, 9));
    for host in 0..4 {
        let guesser = guesser.at(host);
        let answers = join_all((0..8).map(|_| guesser.verify(&wrong))).await;
        assert_eq!(
            [401, 429].map(|status| answers.iter().filter(|answer| answer.status == status).count()),
            [5, 3]
        );
    }
    let elsewhere = server.pending().await.at(50);
    elsewhere.verify(&totp_code(&app.secret, 1)).await.refused(429, "paused");
    elsewhere.verify(&app.recovery_codes[0]).await.expect(200);
}

#[tokio::test]
async fn unanswered_passkey_challenges_are_limited_and_answered_ones_are_free() {
    let server =
        behind_proxy().with("PASSKEY_AS_2FA", "false").with("RATE_LIMIT_PASSKEY_CHALLENGE_MAX", "2").start();
    let key = Authenticator::new(server.port);
    key.register(&server.owner().await).await.expect(200);
    for _ in 0..3 {
        key.sign_in(&server.stranger(), "standalone/").await.expect(200);
    }
    for (address, status) in
        [("2001:db8::1", 200), ("2001:db8::2", 200), ("2001:db8::3", 429), ("2001:db8:0:1::1", 200)]
    {
        server
            .stranger()
            .with("x-forwarded-for", address)
            .post("/api/auth/passkey/standalone/options", json!({}))
            .await
            .expect(status);
    }
}

#[tokio::test]
async fn two_hundred_attempts_at_once_stay_small_and_leave_a_terminal_working() {
    let server = behind_proxy().start();
    let mut viewer = server.owner().await.new_shell().await;
    let answered = std::cell::Cell::new(0);
    let attempts = join_all((0..200).map(async |host| {
        // Right passwords, as no limit cuts those short.
        let status = server.stranger().at(host).login(&server.password).await.status;
        answered.set(answered.get() + 1);
        status
    }));
    let typing = async {
        eventually("the queue is full", async || answered.get() > 100).await;
        assert_eq!(viewer.run("echo fine").await, "fine");
        assert!(answered.get() < 200, "the terminal waited for the hashes");
    };
    let (statuses, ()) = tokio::join!(attempts, typing);
    assert!(statuses.iter().all(|status| [200, 429].contains(status)) && statuses.contains(&429));
    // Two hashes take 64 MB, and a third would take it to 96. The debug build's own code is left out.
    let pid = server.home.pid("server");
    let peak = megabytes(pid, "VmHWM") - megabytes(pid, "RssFile");
    assert!(peak < 90, "{peak} MB");
}

#[tokio::test]
async fn the_audit_log_has_each_event_and_no_secret() {
    let (server, owner, mut viewer) = shell().await;
    viewer.run("echo terminal-content").await;
    server.stranger().with("user-agent", "\"},{\"address\":\"x").login("a wrong guess").await.expect(401);
    let app = owner.enrol_totp().await;
    let other = server.pending().await;
    let pending_token = other.cookie("_wt_temp");
    other.verify("000000").await.expect(401);
    other.verify(&app.recovery_codes[0]).await.expect(200);
    other.delete("/api/auth").await.expect(200);
    let shown = owner.get("/api/audit").await.expect(200);
    let secrets = [
        owner.cookie("_wt_session"),
        owner.cookie("_wt_known"),
        pending_token,
        app.secret,
        app.recovery_codes[0].clone(),
    ];
    server.home.run(&["totp", "reset"]).ok();

    let log = server.audit();
    let events: Vec<_> = log
        .iter()
        .map(|it| format!("{} {} {}", text(&it["event"]), text(&it["outcome"]), text(&it["address"])))
        .collect();
    let from_browser = [
        "sign-in success",
        "password failure",
        "totp-enrol success",
        "password success",
        "totp failure",
        "sign-in success",
        "sign-out success",
    ];
    assert_eq!(events[..7], from_browser.map(|event| format!("{event} 127.0.0.1")));
    assert_eq!(events[7..], ["totp-remove success local"]);
    assert!(log.iter().all(|entry| text(&entry["time"]).ends_with('Z')));
    assert_eq!(shown, log[..7].iter().rev().cloned().collect::<Value>());
    let written =
        ["audit", "server", "keeper"].map(|name| server.home.read(&format!(".porthole/{name}.log"))).concat();
    for secret in
        secrets.iter().map(String::as_str).chain([&*server.password, "a wrong guess", "terminal-content"])
    {
        assert!(!written.contains(secret), "{secret}");
    }
}

#[tokio::test]
async fn a_guess_counts_though_its_guesser_hangs_up_before_the_answer() {
    use tokio::io::AsyncWriteExt;
    let server = Home::new().start();
    let mut stream = tokio::net::TcpStream::connect(("127.0.0.1", server.port)).await.unwrap();
    stream
        .write_all(b"POST / HTTP/1.1\r\nhost: localhost\r\ncontent-length: 10\r\n\r\npassword=x")
        .await
        .unwrap();
    // It is written just before the hash starts.
    eventually("the guess is taken", async || server.home.path(".porthole/lockout.json").exists()).await;
    drop(stream);
    eventually("it is counted", async || {
        server.home.read(".porthole/lockout.json").contains("\"untoldFailures\": 1")
    })
    .await;
}

#[tokio::test]
async fn a_browser_that_is_signed_out_by_another_is_a_stranger_again() {
    let server = behind_proxy().start();
    let (owner, stolen) = (server.owner().await, server.owner().await);
    owner.delete("/api/devices").await.expect(200);
    join_all((0..10).map(async |host| server.stranger().at(host).login("not the password").await)).await;
    stolen.login(&server.password).await.refused(429, "paused");
    owner.login(&server.password).await.expect(200);
    server.home.pipe(&["password", "set"], b"a fine password").ok();
    owner.login("a fine password").await.refused(429, "paused");
}
