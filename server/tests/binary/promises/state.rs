//! A state folder of any released format opens whole: what was good is good, and what had ended stays so.

use super::FIXTURES;
use super::fixture::Fixture;
use crate::support::*;

const DAY: u64 = 86_400;

/// An object may have gained fields, and nothing else may differ.
#[track_caller]
fn assert_kept(then: &Value, now: &Value, place: &str) {
    match (then, now) {
        (Value::Object(then), Value::Object(now)) => {
            for (name, value) in then {
                let place = format!("{place}.{name}");
                assert_kept(value, now.get(name).unwrap_or_else(|| panic!("{place} is gone")), &place);
            }
        }
        (Value::Array(then), Value::Array(now)) if then.len() == now.len() => {
            then.iter().zip(now).for_each(|(then, now)| assert_kept(then, now, place));
        }
        _ => assert_eq!(now, then, "{place}"),
    }
}

#[test]
fn the_format_of_today_has_a_fixture() {
    let format = Home::new().start().home.read(".porthole/format-version");
    let kept = std::fs::read_to_string(format!("{FIXTURES}/format-{}/state/format-version", format.trim()));
    assert_eq!(kept.ok(), Some(format), "docs/internals/development.md says how to add one");
}

#[tokio::test]
async fn every_list_and_the_audit_log_read_as_they_did() {
    for fixture in Fixture::each() {
        let mut answers = fixture.answers();
        // Asking is a use of the device that asks.
        answers["/api/devices"][0]["lastSeen"] = (fixture.secrets["now"].as_u64().unwrap() * 1000).into();
        for (path, then) in answers.as_object().unwrap() {
            assert_kept(then, &fixture.browser("owner").at(1).get(path).await.expect(200), path);
        }
    }
}

#[tokio::test]
async fn the_settings_apply() {
    for fixture in Fixture::each() {
        let owner = fixture.browser("owner");
        assert_eq!(owner.post("/api/sessions", json!({})).await.expect(200)["scrollbackLines"], 4321);
        owner.at(77).delete("/api/auth").await.expect(200);
        assert_eq!(fixture.server.audit().last().unwrap()["address"], "192.0.2.77", "the proxy is trusted");
    }
    for fixture in Fixture::each_after(8 * DAY) {
        assert!(!fixture.browser("remembered").is_signed_in().await, "a week is the longest to be idle");
    }
}

#[tokio::test]
async fn the_pause_holds_for_all_but_a_known_browser() {
    for fixture in Fixture::each() {
        fixture.server.stranger().login(&fixture.secret("password")).await.refused(429, "paused");
        let known = fixture.pending().await;
        let status = known.verify(&fixture.totp_code(1)).await.expect(200);
        assert_eq!(status["welcome"]["failedAttempts"], 11);
        known.login("not the password").await.expect(401);
    }
}

#[tokio::test]
async fn each_code_works_unless_it_was_used() {
    for fixture in Fixture::each() {
        let (browser, used) = (fixture.pending().await, fixture.secret("totp/usedCode"));
        assert_eq!(used, fixture.totp_code(0), "only its use stands against it");
        browser.verify(&used).await.expect(401);
        browser.verify(&fixture.secret("recoveryCodes/spent")).await.expect(401);
        assert_eq!(browser.verify(&fixture.totp_code(1)).await.expect(200)["authenticated"], true);
        for code in fixture.secrets["recoveryCodes"]["unspent"].as_array().unwrap() {
            assert_eq!(fixture.pending().await.verify(&text(code)).await.expect(200)["authenticated"], true);
        }
        assert_eq!(browser.get("/api/security").await.expect(200)["recoveryCodesLeft"], 0);
    }
}

#[tokio::test]
async fn passkeys_sign_in_and_keep_their_counters() {
    for fixture in Fixture::each() {
        fixture.use_passkey("removed", 1).await.expect(401);
        fixture.use_passkey("counting", 0).await.expect(401);
        for (name, uses) in [("counting", 1), ("synced", 0)] {
            assert_eq!(fixture.use_passkey(name, uses).await.expect(200)["authenticated"], true, "{name}");
        }
    }
}

#[tokio::test]
async fn browsers_stay_signed_in_or_out() {
    for fixture in Fixture::each() {
        for name in ["expired", "revoked", "signedOut", "known"] {
            assert!(!fixture.browser(name).is_signed_in().await, "{name}");
        }
        assert_eq!(fixture.browser("owner").new_shell().await.run("echo $((6*7))").await, "42");
        assert!(fixture.browser("remembered").is_signed_in().await);
        assert!(!fixture.browser("replaced").is_signed_in().await);
        assert!(!fixture.browser("remembered").is_signed_in().await, "its old token gave a theft away");
    }
}

#[tokio::test]
async fn tokens_have_their_rights_and_no_more() {
    for fixture in Fixture::each() {
        let id = fixture.script("everything").new_terminal().await;
        let screen = format!("/api/sessions/{id}/screen");
        for (name, expected) in [
            ("everything", [200, 200, 200]),
            ("limited", [200, 404, 403]),
            ("expiring", [403, 403, 200]),
            ("expired", [401; 3]),
            ("revoked", [401; 3]),
        ] {
            for (path, status) in
                ["/api/sessions", &screen, "/api/files/list?path="].into_iter().zip(expected)
            {
                assert_eq!(fixture.script(name).get(path).await.status, status, "{name} at {path}");
            }
        }
    }
}

#[tokio::test]
async fn links_and_guests_stand_as_they_did() {
    for fixture in Fixture::each() {
        let id = fixture.browser("owner").new_terminal().await;
        let guest = fixture.browser("guest");
        assert_eq!(guest.get("/api/auth-status").await.expect(200)["guest"]["name"], "Used");
        guest.get(&format!("/api/sessions/{id}/screen")).await.expect(404);
        let status = fixture.browser("revokedGuest").get("/api/auth-status").await.expect(200);
        assert_eq!((&status["authenticated"], &status["guestEnded"]), (&json!(false), &json!("revoked")));

        let redeem = async |name: &str| {
            fixture.server.stranger().redeem(&json!({ "token": fixture.secrets["links"][name] })).await
        };
        assert_eq!(redeem("unused").await.expect(200)["guest"]["watchOnly"], true);
        for (name, status) in [("unused", 409), ("used", 409), ("revoked", 403), ("expired", 403)] {
            assert_eq!(redeem(name).await.status, status, "{name}");
        }
    }
}

#[test]
fn the_certificates_of_both_sides_still_count() {
    for fixture in Fixture::each() {
        let home = &fixture.server.home;
        let printed = home.run(&["restart", "--tls", "self-signed", "--tls-client-certs"]).ok();
        let url = format!("https://localhost:{}/healthz", after(&printed, "https://localhost:").unwrap());
        let trusted = fixture.folder.join("state/self-signed.pem");
        for (name, gets_in) in [("good", true), ("revoked", false), ("expired", false)] {
            home.write("client.pem", fixture.secret(&format!("certificates/{name}")));
            let line = format!("curl -s --cacert '{}' --cert client.pem {url} || true", trusted.display());
            assert_eq!(home.bash(&line).contains("ok"), gets_in, "{name}");
        }
    }
}

#[tokio::test]
async fn writing_to_it_loses_nothing() {
    for mut fixture in Fixture::each() {
        let owner = fixture.pending().await;
        owner.verify(&fixture.totp_code(1)).await.expect(200);
        fixture.use_passkey("counting", 1).await.expect(200);
        owner.link(&[&owner.new_terminal().await], true).await;
        fixture.server.script(&["new", "--can", "files:read"]);
        fixture.server.crash().await;
        fixture.server.start();

        for name in ["owner", "remembered", "guest"] {
            assert!(fixture.browser(name).is_signed_in().await, "{name}");
        }
        fixture.script("limited").get("/api/sessions").await.expect(200);
        fixture.script("revoked").get("/api/sessions").await.expect(401);
        fixture.use_passkey("synced", 0).await.expect(200);
        let log = std::fs::read_to_string(fixture.folder.join("state/audit.log")).unwrap();
        assert!(fixture.server.home.read(".porthole/audit.log").starts_with(&log));
    }
}

#[tokio::test]
async fn ten_years_on_only_what_has_a_date_has_ended() {
    for fixture in Fixture::each_after(3650 * DAY) {
        for name in ["owner", "remembered", "guest"] {
            assert!(!fixture.browser(name).is_signed_in().await, "{name}");
        }
        fixture.script("expiring").get("/api/files/list?path=").await.expect(401);
        fixture.script("everything").get("/api/files/list?path=").await.expect(200);
        let browser = fixture.server.stranger();
        browser.login(&fixture.secret("password")).await.expect(200);
        assert_eq!(browser.verify(&fixture.totp_code(0)).await.expect(200)["authenticated"], true);
    }
}
