//! Passkeys at the level of the protocol. The browser tests use Chromium's authenticator.

use crate::support::*;

const FILE: &str = ".porthole/passkeys.json";

async fn with_passkey(home: Home) -> (Server, Client, Authenticator) {
    let server = home.with("RATE_LIMIT_PASSKEY_CHALLENGE_MAX", "99").start();
    let (owner, key) = (server.owner().await, Authenticator::new(server.port));
    assert_eq!(key.register(&owner).await.expect(200)["recoveryCodes"].as_array().unwrap().len(), 10);
    (server, owner, key)
}

#[tokio::test]
async fn a_passkey_is_a_second_step_by_default_and_with_totp_a_choice() {
    let (server, owner, mut key) = with_passkey(Home::new()).await;
    let stored: Value = serde_json::from_str(&server.home.read(FILE)).unwrap();
    for field in ["id", "publicKey", "counter"] {
        assert_eq!(stored[0][field], key.record()[field]);
    }
    assert_eq!(stored[0]["transports"], json!(["usb"]));

    let flags = async || {
        let status = server.stranger().login(&server.password).await.expect(200);
        ["requiresTOTP", "requiresPasskey", "canChoose"].map(|flag| status[flag] == true)
    };
    assert_eq!(flags().await, [false, true, false]);
    server.stranger().post("/api/auth/passkey/standalone/options", json!({})).await.refused(403, "password");
    server.pending().await.verify("123456").await.refused(403, "not the step");
    key.flags = PRESENT;
    assert_eq!(key.sign_in(&server.pending().await, "").await.expect(200)["authenticated"], true);
    assert!(owner.get("/api/security").await.expect(200)["passkeys"][0]["lastUsedAt"].is_u64());

    owner.enrol_totp().await;
    assert_eq!(flags().await, [true, true, true]);
    key.sign_in(&server.pending().await, "").await.expect(200);
}

#[tokio::test]
async fn with_a_passkey_required_totp_is_never_enrolled_on_the_password_alone() {
    let (server, _owner, _key) = with_passkey(Home::new()).await;
    server.home.run(&["totp", "enable"]).ok();
    server.pending().await.post("/api/auth/totp/setup", json!({})).await.refused(403, "not the step");
}

#[tokio::test]
async fn alone_a_passkey_must_verify_its_user() {
    let (server, _owner, mut key) = with_passkey(Home::new().with("PASSKEY_AS_2FA", "false")).await;
    let client = server.stranger();
    key.flags = PRESENT;
    key.sign_in(&client, "standalone/").await.refused(401, "did not verify you");
    key.flags = VERIFIED;
    key.sign_in(&client, "standalone/").await.expect(200);
    assert!(client.is_signed_in().await && server.owner().await.is_signed_in().await);
}

#[tokio::test]
async fn a_challenge_is_single_use_and_belongs_to_its_flow() {
    let (server, _owner, key) = with_passkey(Home::new().with("PASSKEY_AS_2FA", "false")).await;
    let ask = async |client: &Client| {
        client.post("/api/auth/passkey/standalone/options", json!({})).await.expect(200)
    };
    let answer = async |client: &Client, body: &Value| {
        client.post("/api/auth/passkey/standalone/verify", body.clone()).await
    };
    let (asker, other) = (server.stranger(), server.stranger());
    let assertion = key.assert(&ask(&asker).await);
    answer(&other, &assertion).await.expect(401);
    let its_own = key.assert(&ask(&other).await);
    answer(&other, &assertion).await.expect(401);
    answer(&other, &its_own).await.refused(401, "answered already");
    answer(&asker.copy(), &assertion).await.expect(200);
    answer(&asker, &assertion).await.expect(401);
}

#[tokio::test]
async fn another_key_or_another_port_is_refused() {
    let (server, owner, mut key) = with_passkey(Home::new()).await;
    let (browser, forger) = (server.pending().await, Authenticator::new(server.port));
    forger.sign_in(&browser, "").await.expect(401);
    let mut forged = forger.assert(&browser.post("/api/auth/passkey/options", json!({})).await.expect(200));
    (forged["id"], forged["rawId"]) = (key.record()["id"].clone(), key.record()["id"].clone());
    browser.post("/api/auth/passkey/verify", forged).await.expect(401);
    key.register(&owner).await.expect(400);
    key.origin = format!("http://localhost:{}", server.port ^ 1);
    key.sign_in(&browser, "").await.refused(401, "another address");
}

#[tokio::test]
async fn a_counter_may_stay_zero_and_may_not_go_back() {
    let (server, _owner, mut key) = with_passkey(Home::new()).await;
    let early = server.pending().await;
    let early_options = early.post("/api/auth/passkey/options", json!({})).await.expect(200);
    for (counter, status) in [(0, 200), (0, 200), (5, 200), (5, 401), (4, 401), (0, 401), (6, 200)] {
        key.counter = counter;
        key.sign_in(&server.pending().await, "").await.expect(status);
    }
    key.counter = 3;
    early
        .post("/api/auth/passkey/verify", key.assert(&early_options))
        .await
        .refused(401, "counter went back");
}

#[tokio::test]
async fn a_record_with_only_the_common_fields_learns_that_it_is_synced() {
    let server = Home::new().start();
    let mut key = Authenticator::new(server.port);
    server.home.write(FILE, json!([key.record()]).to_string());
    key.flags = SYNCED;
    key.sign_in(&server.pending().await, "").await.expect(200);
    key.flags = VERIFIED;
    key.sign_in(&server.pending().await, "").await.expect(401);
}

#[tokio::test]
async fn passkeys_are_renamed_listed_removed_and_reset() {
    let (server, owner, key) = with_passkey(Home::new()).await;
    let second = Authenticator::new(server.port);
    second.register(&owner).await.expect(200);
    let path = format!("/api/auth/passkeys/{}", text(&key.record()["id"]));
    owner.patch(&path, json!({ "name": "<Work> é" })).await.expect(200);
    let listed = server.home.run(&["passkey", "list"]).ok();
    assert!(
        listed.starts_with("<Work> é\t") && listed.contains("last used never") && listed.lines().count() == 2,
        "{listed}"
    );

    owner.delete(&path).await.expect(200);
    key.sign_in(&server.pending().await, "").await.expect(401);
    second.sign_in(&server.pending().await, "").await.expect(200);
    server.home.run(&["passkey", "reset"]).ok();
    assert!(!owner.is_signed_in().await && server.owner().await.is_signed_in().await);
}
