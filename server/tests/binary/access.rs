//! Every route against every kind of caller, and the checks that stand before all routes.

use crate::support::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Who {
    Stranger,
    Forger,
    SignedOut,
    /// Has asked to sign in with SSH, and so has a `_wt_temp` cookie without the password.
    Asking,
    Verifying,
    Enrolling,
    /// The owner, signed in more than ten minutes ago.
    Stale,
    Recent,
    /// Anyone, while sign-in is disabled.
    Unchecked,
}
use Who::*;

const ALL: &[Who] = &[Stranger, Forger, SignedOut, Asking, Verifying, Enrolling, Stale, Recent, Unchecked];
const OWNER: &[Who] = &[Stale, Recent, Unchecked];

/// Written out apart from the server's table, so that a slip in either shows.
const EXPECTED: &[(&str, &str, &[Who])] = &[
    ("GET", "/healthz", ALL),
    ("GET", "/{file}", ALL),
    ("GET", "/pkg/{file}", ALL),
    ("GET", "/", ALL),
    ("POST", "/", ALL),
    ("GET", "/api/auth-status", ALL),
    ("POST", "/api/auth/login", ALL),
    ("POST", "/api/auth/ssh/wait", ALL),
    ("POST", "/api/auth/passkey/standalone/options", ALL),
    ("POST", "/api/auth/passkey/standalone/verify", ALL),
    ("POST", "/api/auth/passkey/options", &[Verifying]),
    ("POST", "/api/auth/passkey/verify", &[Verifying]),
    ("POST", "/api/auth/totp/verify", &[Verifying]),
    ("POST", "/api/auth/totp/setup", &[Enrolling, Recent]),
    ("POST", "/api/auth/totp/setup/verify", &[Enrolling, Recent]),
    ("POST", "/api/auth/password", &[Recent]),
    ("DELETE", "/api/auth/totp", &[Recent]),
    ("POST", "/api/auth/recovery-codes", &[Recent]),
    ("POST", "/api/auth/passkey/register/options", &[Recent]),
    ("POST", "/api/auth/passkey/register/verify", &[Recent]),
    ("PATCH", "/api/auth/passkeys/{id}", &[Recent]),
    ("DELETE", "/api/auth/passkeys/{id}", &[Recent]),
    ("GET", "/api/security", OWNER),
    ("GET", "/api/devices", OWNER),
    ("DELETE", "/api/devices", OWNER),
    ("DELETE", "/api/devices/{id}", OWNER),
    ("GET", "/api/audit", OWNER),
    ("GET", "/api/settings", OWNER),
    ("POST", "/api/settings", OWNER),
    ("GET", "/api/sessions", OWNER),
    ("POST", "/api/sessions", OWNER),
    ("PATCH", "/api/sessions/{id}", OWNER),
    ("GET", "/api/sessions/{id}/info", OWNER),
    ("GET", "/terminal/{id}", OWNER),
    ("DELETE", "/api/sessions/{id}", OWNER),
    ("GET", "/sync", OWNER),
    ("POST", "/api/auth/ssh/start", ALL),
    // Last, as it changes who the caller is.
    ("DELETE", "/api/auth", ALL),
];

/// A server with one terminal, and a caller of that kind.
async fn scene(who: Who) -> (Server, String, Client) {
    let server = Home::new().start();
    let (owner, stranger) = (server.owner().await, server.stranger());
    let id = owner.new_terminal().await;
    let client = match who {
        Stranger => stranger,
        Forger => {
            stranger.with("cookie", &format!("_wt_session={0}; _wt_temp={0}", owner.cookie("_wt_known")))
        }
        SignedOut => {
            owner.copy().delete("/api/auth").await.expect(200);
            owner
        }
        Asking => {
            let code = text(&stranger.post("/api/auth/ssh/start", json!({})).await.expect(200)["code"]);
            server.home.pipe(&["approve", &code], b"no\n");
            stranger
        }
        Verifying => {
            Authenticator::new(server.port).register(&owner).await.expect(200);
            owner.enrol_totp().await;
            server.pending().await
        }
        Enrolling => {
            server.home.run(&["totp", "enable"]).ok();
            server.pending().await
        }
        Stale => {
            server.age_sign_ins(601.0);
            owner
        }
        Recent => owner,
        Unchecked => {
            server.home.run(&["config", "set", "AUTH_DISABLED", "true"]).ok();
            stranger
        }
    };
    (server, id, client)
}

/// The status of a call.
///
/// No handler takes its body, so an admitted call changes nothing unless its route reads none.
async fn call(client: &Client, method: &str, path: &str) -> u16 {
    if path == "/sync" || path.starts_with("/terminal/") {
        return client.try_socket(path).await.map_or_else(|status| status, |_| 101);
    }
    client
        .send(
            method,
            path,
            if path == "/" { "password=".to_owned() + &"x".repeat(1025) } else { "nonsense".to_owned() },
        )
        .await
        .status
}

#[test]
fn no_route_is_missing_from_this_test() {
    let mut expected: Vec<_> = EXPECTED.iter().map(|(method, path, _)| (method.to_string(), *path)).collect();
    let mut declared = porthole::declared_routes();
    expected.sort();
    declared.sort();
    assert_eq!(declared, expected);
}

#[tokio::test]
async fn each_route_admits_exactly_its_callers() {
    for &who in ALL {
        let (_server, id, client) = scene(who).await;
        for (method, route, admitted) in EXPECTED {
            let status =
                call(&client, method, &route.replace("{id}", &id).replace("{file}", "missing")).await;
            let expected: &[u16] =
                if admitted.contains(&who) { &[101, 200, 400, 404, 409] } else { &[401, 403] };
            assert!(expected.contains(&status), "{who:?}: {method} {route} gave {status}");
        }
    }
}

#[tokio::test]
async fn a_foreign_host_or_origin_is_refused_on_every_route() {
    let server = Home::new().start();
    let owner = server.owner().await;
    let id = owner.new_terminal().await;
    let (port, other_port) = (server.port, server.port ^ 1);
    for (method, route, _) in EXPECTED {
        let path = route.replace("{id}", &id).replace("{file}", "missing");
        assert_eq!(call(&owner.with("host", "evil.example"), method, &path).await, 403, "{method} {route}");
        if *method != "GET" || ["/sync", "/terminal/{id}"].contains(route) {
            for origin in [
                "null",
                "http://evil.example",
                &format!("http://localhost:{other_port}"),
                &format!("https://localhost:{port}"),
            ] {
                assert_eq!(
                    call(&owner.with("origin", origin), method, &path).await,
                    403,
                    "{origin}: {method} {route}"
                );
            }
        }
    }
    let ours = owner.with("origin", &format!("http://localhost:{port}"));
    ours.sync().await;
    ours.delete(&format!("/api/sessions/{id}")).await.expect(200);
    owner.with("host", "evil.example").get("/").await.refused(403, "ALLOWED_HOSTS");
}

#[tokio::test]
async fn every_answer_carries_the_protective_headers() {
    let server = Home::new().start();
    let client = server.stranger();
    let mut answers = vec![
        client.with("host", "evil.example").get("/").await,
        client.send("PUT", "/api/sessions", "").await,
    ];
    for path in ["/", "/healthz", "/api/auth-status", "/api/sessions", "/api/no/such/thing"] {
        answers.push(client.get(path).await);
    }
    for answer in &answers {
        let policy = answer.header("content-security-policy");
        let scripts = policy.split("; ").find(|part| part.starts_with("script-src")).unwrap();
        assert!(
            policy.starts_with("default-src 'self'; ") && policy.contains("connect-src 'self';"),
            "{policy}"
        );
        assert!(scripts.contains("'nonce-") && !scripts.contains("'unsafe-"), "{scripts}");
        assert_eq!(answer.header("x-frame-options"), "DENY");
        assert_eq!(answer.header("x-content-type-options"), "nosniff");
        assert_eq!(answer.header("referrer-policy"), "strict-origin-when-cross-origin");
        assert_eq!(answer.header("cache-control"), "no-store");
    }
    let nonce = |answer: &Answer| {
        after(answer.header("content-security-policy"), "'nonce-").unwrap().replace('\'', "")
    };
    let page = &answers[2];
    assert_ne!(nonce(page), nonce(&answers[3]));
    assert_eq!(
        page.text.matches("<script").count(),
        page.text.matches(&format!(" nonce=\"{}\"", nonce(page))).count()
    );
}

#[tokio::test]
async fn bad_requests_get_a_true_status_and_a_reason() {
    let server = Home::new().start();
    let owner = server.owner().await.with("accept", "text/html").with("referer", "http://localhost/");
    let path = format!("/api/sessions/{}", owner.new_terminal().await);
    for (method, path) in [("POST", "/api/sessions"), ("PATCH", &path)] {
        owner.send(method, path, "{").await.refused(400, "EOF");
        owner.send(method, path, r#"{"label":7}"#).await.refused(400, "string");
        owner.send(method, path, r#"{"label":"a\nb"}"#).await.refused(400, "line breaks");
        owner.send(method, path, json!({ "label": "x".repeat(101) }).to_string()).await.refused(400, "100");
        owner.send(method, path, r#"{"clientId":"a b"}"#).await.refused(400, "letters");
        owner.send(method, path, " ".repeat(256 * 1024 + 1)).await.refused(413, "256 KiB");
        owner.send(method, path, "\u{feff}{}\r\n").await.expect(200);
    }
    owner.post("/api/auth/login", json!({})).await.refused(400, "password");
    owner.delete("/api/sessions/nope").await.refused(404, "no such terminal");
    owner.get("/api/nope").await.refused(404, "nothing");
    owner.get("/sync").await.refused(400, "upgrade");
    assert_eq!(owner.try_socket("/terminal/nope").await.err(), Some(404));
    assert_eq!(owner.try_socket(&format!("/sync?clientId={}", "x".repeat(65))).await.err(), Some(400));
}
