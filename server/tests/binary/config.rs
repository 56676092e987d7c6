//! Changing settings: `config`, `configure` and the HTTP route; and running with sign-in disabled.

use crate::support::*;

const ENV: &str = ".porthole/.env";

fn listed(home: &Home, key: &str) -> String {
    let list = home.run(&["config", "list"]).ok();
    list.lines()
        .find(|line| line.starts_with(&format!("{key} ")))
        .unwrap()
        .split_whitespace()
        .skip(1)
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn set_keeps_comments_and_list_names_each_source() {
    let home = Home::new().with("HOST", "::1");
    home.write(ENV, "\u{feff}# mine\r\nport = 1 # why\r\nOTHER=x");
    home.run(&["config", "set", "port", "8080"]).ok();
    home.run(&["config", "set", "PASSKEY_AS_2FA", "No"]).ok();
    assert!(home.run(&["config", "set", "HOST", "localhost"]).err.contains("wins over .env"));
    assert_eq!(home.read(ENV), "# mine\nPORT=8080 # why\nOTHER=x\nPASSKEY_AS_2FA=false\nHOST=localhost\n");
    assert_eq!(
        ["PORT", "HOST", "SCROLLBACK_LINES"].map(|key| listed(&home, key)),
        ["8080 (.env)", "::1 (environment)", "10000 (default)"]
    );
    home.run(&["config", "set", "PORT", ""]).ok();
    assert_eq!(listed(&home, "PORT"), "5174 (default)");
}

#[test]
fn a_bad_value_changes_nothing_and_a_bad_file_can_be_mended() {
    let home = Home::new();
    home.write(ENV, "PORT=x\nSCROLLBACK_LINES=y\n");
    home.run(&["config", "set", "ALLOWED_HOSTS", "a\nAUTH_DISABLED=true"]).fails_with(&["line breaks"]);
    home.run(&["config", "set", "PORT", "-1"]).fails_with(&["0 to 65535"]);
    home.run(&["config", "set", "NOPE", "1"]).fails_with(&["not a setting"]);
    home.run(&["config", "list"]).fails_with(&["PORT", ".env"]);
    assert_eq!(home.read(ENV), "PORT=x\nSCROLLBACK_LINES=y\n");
    home.run(&["config", "set", "PORT", "1"]).ok();
    home.run(&["config", "set", "SCROLLBACK_LINES", "1"]).ok();
    home.run(&["config", "list"]).ok();
}

#[test]
fn the_wizard_asks_again_after_a_mistake_and_writes_only_at_the_end() {
    let home = Home::new();
    home.pipe(&["configure"], b"\n8080\n").fails_with(&["nothing was changed"]);
    assert!(!home.path(ENV).exists());
    let printed = home.pipe(&["configure"], b"\nnonsense\n8080\r\n'https://shell.example'\n\nyes\n\n\n").ok();
    assert!(printed.contains("0 to 65535"));
    assert_eq!(home.read(ENV), "PORT=8080\nPUBLIC_URL=https://shell.example\nTOTP_ENABLED=true\n");
}

#[tokio::test]
async fn a_command_takes_effect_on_a_running_server() {
    let server = Home::new().start();
    let (owner, by_name) = (server.owner().await, server.stranger().with("host", "shell.example"));
    by_name.get("/healthz").await.expect(403);
    server.home.run(&["config", "set", "ALLOWED_HOSTS", "shell.example"]).ok();
    by_name.get("/healthz").await.expect(200);
    assert!(owner.is_signed_in().await);
    server.home.run(&["config", "set", "PASSKEY_AS_2FA", "false"]).ok();
    assert!(!owner.is_signed_in().await);
}

#[tokio::test]
async fn over_http_only_harmless_settings_change() {
    let server = Home::new().with("SESSION_PASSWORD_TYPE", "random").start();
    let owner = server.owner().await;
    let mut editable = Vec::new();
    for setting in owner.get("/api/settings").await.expect(200).as_array().unwrap() {
        let answer = owner.set(&text(&setting["key"]).to_lowercase(), setting["value"].clone()).await;
        assert_eq!(answer.status == 200, setting["editable"] == true, "{setting}: {}", answer.text);
        editable.extend((answer.status == 200).then(|| text(&setting["key"])));
    }
    let expected = [
        "SCROLLBACK_LINES",
        "SHOW_AUTH_DISABLED_WARNING",
        "SESSION_PASSWORD_LENGTH",
        "TOTP_ENABLED",
        "IDLE_TIMEOUT_MINUTES",
        "PASSKEY_AS_2FA",
    ];
    assert_eq!(editable, expected);
    for key in ["AUTH_DISABLED", "RATE_LIMIT_TOTP_MAX", "PUBLIC_URL", "FILES_ROOT", "TLS_KEY"] {
        owner.set(key, json!("1")).await.refused(403, "over HTTP");
    }
    owner.set("SESSION_PASSWORD_TYPE", json!("xkcd")).await.refused(409, "environment");
    owner.set("SCROLLBACK_LINES", json!("5\nAUTH_DISABLED=true")).await.refused(400, "line breaks");
    owner.set("SCROLLBACK_LINES", json!(-1)).await.refused(400, "whole number");
    owner.set("SCROLLBACK_LINES", json!(77)).await.expect(200);
    assert_eq!(owner.post("/api/sessions", json!({})).await.expect(200)["scrollbackLines"], 77);
}

#[tokio::test]
async fn with_sign_in_disabled_the_other_checks_stay_and_turning_it_on_closes_sockets() {
    let server = Home::new().start();
    server.home.run(&["config", "set", "AUTH_DISABLED", "1"]).ok();
    let anyone = server.stranger();
    let mut viewer = anyone.new_shell().await;
    assert_eq!(anyone.get("/api/auth-status").await.expect(200)["showAuthDisabledWarning"], true);
    anyone.with("host", "evil.example").get("/api/sessions").await.expect(403);
    assert_eq!(anyone.with("origin", "http://evil.example").try_socket("/sync").await.err(), Some(403));
    anyone.post("/api/auth/password", json!({ "password": "a planted password" })).await.expect(403);
    server.home.run(&["config", "set", "AUTH_DISABLED", "0"]).ok();
    assert_eq!(viewer.closed().await, Some(4401));
}

#[test]
fn off_loopback_disabling_sign_in_takes_a_flag_as_well() {
    // An address for documentation, which no machine has: nothing is ever served there.
    let home = Home::new()
        .with("AUTH_DISABLED", "true")
        .with("HOST", "192.0.2.1")
        .with("ALLOW_OPEN_NETWORK", "true");
    home.run(&["serve"]).fails_with(&["AUTH_DISABLED", "--allow-open-network"]);
    home.run(&["serve", "--allow-open-network"]).fails_with(&["cannot listen"]);
}
