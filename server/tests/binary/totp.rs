//! The authenticator app and recovery codes. oathtool makes the codes.

use futures_util::future::join_all;

use crate::support::*;

const STATE: &str = ".porthole/2fa-state.json";

#[tokio::test]
async fn enrolment_stores_the_secret_only_after_a_right_code_and_issues_a_new_token() {
    let server = Home::new().with("TOTP_ENABLED", "true").start();
    let client = server.stranger();
    let answer = client.login(&server.password).await;
    let status = answer.expect(200);
    assert_eq!(
        (&status["authenticated"], &status["requiresTOTP"], &status["totpMode"]),
        (&json!(false), &json!(true), &json!("setup"))
    );
    assert!(
        answer.set_cookie("_wt_temp").unwrap().ends_with("; HttpOnly; SameSite=Strict; Path=/; Max-Age=300")
    );
    assert_eq!(answer.set_cookie("_wt_session"), None);

    let setup = client.post("/api/auth/totp/setup", json!({})).await.expect(200);
    let (secret, before) = (text(&setup["secret"]), client.copy());
    assert!(
        text(&setup["uri"]).starts_with("otpauth://totp/Porthole:localhost?")
            && text(&setup["uri"]).contains(&secret)
    );
    client
        .post("/api/auth/totp/setup/verify", json!({ "code": totp_code(&secret, 5) }))
        .await
        .refused(401, "wrong");
    assert!(!server.home.path(STATE).exists());

    assert_eq!(client.enrol_totp().await.recovery_codes.len(), 10);
    let stored: Value = serde_json::from_str(&server.home.read(STATE)).unwrap();
    assert_eq!(
        (text(&stored["secret"]), &stored["verified"], text(&stored["setupAt"]).ends_with('Z')),
        (secret, &json!(true), true)
    );
    assert_ne!(client.cookie("_wt_session"), before.cookie("_wt_temp"));
    before.post("/api/auth/totp/setup", json!({})).await.expect(401);
    client.terminals().await;
}

#[tokio::test]
async fn a_pending_enrolment_cannot_replace_a_factor_that_came_meanwhile() {
    let server = Home::new().with("TOTP_ENABLED", "true").start();
    let late = server.pending().await;
    let secret = text(&late.post("/api/auth/totp/setup", json!({})).await.expect(200)["secret"]);
    // Behind the server's back, so that only the machine's own check stands in the way.
    let theirs = r#"{"secret":"JBSWY3DPEHPK3PXP","verified":true,"setupAt":"2026-01-02T03:04:05+01:00"}"#;
    server.home.write(STATE, theirs);
    late.post("/api/auth/totp/setup/verify", json!({ "code": totp_code(&secret, 0) })).await.expect(401);
    assert_eq!(server.home.read(STATE), theirs);
    server.pending().await.verify(&totp_code("JBSWY3DPEHPK3PXP", 0)).await.expect(200);
}

#[tokio::test]
async fn a_code_counts_once_under_concurrent_requests_and_across_a_restart() {
    let mut server = Home::new().with("RATE_LIMIT_TOTP_MAX", "99").start();
    let app = server.owner().await.enrol_totp().await;
    let browsers = join_all((0..6).map(|_| server.pending())).await;
    browsers[0].verify(&app.first_code).await.refused(401, "used already");
    let code = totp_code(&app.secret, 1);
    let spaced = format!(" {} {}\n", &code[..3], &code[3..]);
    let answers = join_all(browsers.iter().map(|browser| browser.verify(&spaced))).await;
    assert_eq!(
        [200, 401].map(|status| answers.iter().filter(|answer| answer.status == status).count()),
        [1, 5]
    );

    server.crash().await;
    server.start();
    let browser = server.pending().await;
    for code in [code, app.first_code, totp_code(&app.secret, 3), String::new()] {
        browser.verify(&code).await.expect(401);
    }
}

#[tokio::test]
async fn promotion_ends_the_pending_token_and_keeps_remember() {
    let server = Home::new().start();
    let (app, client) = (server.owner().await.enrol_totp().await, server.stranger());
    let status = client
        .post("/api/auth/login", json!({ "password": server.password, "remember": true }))
        .await
        .expect(200);
    assert_eq!((&status["totpMode"], &status["canChoose"]), (&json!("verify"), &Value::Null));
    let before = client.copy();
    let as_session = server.stranger().with("cookie", &format!("_wt_session={}", client.cookie("_wt_temp")));
    assert!(
        client
            .verify(&totp_code(&app.secret, 1))
            .await
            .set_cookie("_wt_session")
            .unwrap()
            .ends_with("Max-Age=2592000")
    );
    before.verify(&app.recovery_codes[0]).await.refused(401, "lapsed");
    assert!(client.is_signed_in().await && !before.is_signed_in().await && !as_session.is_signed_in().await);
}

#[tokio::test]
async fn the_code_form_works_without_scripts() {
    let server = Home::new().start();
    let (app, browser) = (server.owner().await.enrol_totp().await, server.pending().await);
    assert!(browser.get("/").await.text.contains("name=\"code\""));
    assert_eq!(browser.send("POST", "/", format!("code={}", totp_code(&app.secret, 1))).await.status, 303);
    assert!(browser.is_signed_in().await);
}

#[tokio::test]
async fn recovery_codes_are_hashed_forgiving_single_use_and_renewable() {
    let server = Home::new().start();
    let codes = server.owner().await.enrol_totp().await.recovery_codes;
    let stored = server.home.read(".porthole/recovery-codes.json").to_uppercase();
    assert!(codes.iter().all(|code| !stored.contains(code) && !stored.contains(&code.replace('-', ""))));

    let typed =
        [codes[0].to_lowercase(), codes[1].replace('-', ""), format!(" {} ", codes[2].replace('-', " – "))];
    let mut owner = server.stranger();
    for (index, code) in typed.iter().enumerate() {
        owner = server.pending().await;
        assert_eq!(owner.verify(code).await.expect(200)["welcome"]["recoveryCodesLeft"], 9 - index);
    }
    server.pending().await.verify(&codes[0]).await.refused(401, "used already");
    assert!(owner.enrol_totp().await.recovery_codes.is_empty(), "only a first factor brings codes");

    let renewed = owner.post("/api/auth/recovery-codes", json!({})).await.expect(200);
    server.pending().await.verify(&codes[5]).await.expect(401);
    server.pending().await.verify(&text(&renewed["recoveryCodes"][9])).await.expect(200);
}

#[tokio::test]
async fn the_owner_can_remove_the_app_and_its_codes_go_with_it() {
    let server = Home::new().start();
    server.home.run(&["totp", "enable"]).ok();
    let owner = server.pending().await;
    owner.enrol_totp().await;
    owner.delete("/api/auth/totp").await.expect(200);
    assert!(server.owner().await.is_signed_in().await);
    assert!(!server.home.path(".porthole/recovery-codes.json").exists());
    owner.enrol_totp().await;
    server.pending().await;
}

#[tokio::test]
async fn the_commands_act_at_once_and_sign_everyone_out() {
    let server = Home::new().start();
    let mode = async || server.stranger().login(&server.password).await.expect(200)["totpMode"].clone();
    let owner = server.owner().await;
    let app = owner.enrol_totp().await;
    let half_way = server.pending().await;
    server.home.run(&["totp", "disable"]).ok();
    assert!(!owner.is_signed_in().await);
    assert_eq!(mode().await, Value::Null);
    server.home.run(&["totp", "enable"]).ok();
    assert_eq!(mode().await, "verify");
    half_way.verify(&app.recovery_codes[0]).await.expect(401);
    server.home.run(&["totp", "reset"]).ok();
    assert_eq!(mode().await, "setup");
}

#[tokio::test]
async fn a_damaged_factor_file_never_turns_the_factor_off() {
    let short_secret = r#"{"secret":"AAAA","verified":true,"setupAt":"2026-01-02T03:04:05Z"}"#;
    let bad_key =
        r#"[{"id":"AA","name":"a","publicKey":"AAAA","counter":0,"registeredAt":"2026-01-02T03:04:05Z"}]"#;
    for (name, command, damages) in [
        ("2fa-state.json", "totp", ["", "{}", short_secret]),
        ("passkeys.json", "passkey", ["", "null", bad_key]),
    ] {
        let (server, file) = (Home::new().start(), format!(".porthole/{name}"));
        for damage in damages {
            server.home.write(&file, damage);
            let client = server.stranger();
            client.login(&server.password).await.refused(500, "log");
            assert!(!client.is_signed_in().await);
            server.home.run(&["restart"]).fails_with(&[
                name,
                "damaged",
                &format!("porthole {command} reset"),
            ]);
            assert_eq!(server.home.read(&file), damage);
        }
        server.home.run(&[command, "reset"]).ok();
        assert!(server.owner().await.is_signed_in().await);
    }
}
