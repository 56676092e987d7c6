//! Every route against every kind of caller, and the checks that stand before all routes.

use crate::support::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Who {
    Stranger,
    Forger,
    SignedOut,
    Owner,
}
use Who::*;

const ALL: &[Who] = &[Stranger, Forger, SignedOut, Owner];

/// Written out apart from the server's table, so that a slip in either shows.
const EXPECTED: &[(&str, &str, &[Who])] = &[
    ("GET", "/healthz", ALL),
    ("GET", "/{file}", ALL),
    ("GET", "/pkg/{file}", ALL),
    ("GET", "/", ALL),
    ("POST", "/", ALL),
    ("GET", "/api/auth-status", ALL),
    ("POST", "/api/auth/login", ALL),
    ("DELETE", "/api/auth", ALL),
    ("GET", "/api/sessions", &[Owner]),
    ("POST", "/api/sessions", &[Owner]),
    ("PATCH", "/api/sessions/{id}", &[Owner]),
    ("DELETE", "/api/sessions/{id}", &[Owner]),
    ("GET", "/api/sessions/{id}/info", &[Owner]),
    ("GET", "/terminal/{id}", &[Owner]),
    ("GET", "/sync", &[Owner]),
];

async fn caller(server: &Server, who: Who) -> Client {
    match who {
        Stranger => server.stranger(),
        Forger => server.stranger().with("cookie", &format!("_wt_session={}", "A".repeat(43))),
        Owner => server.owner().await,
        SignedOut => {
            let owner = server.owner().await;
            owner.copy().delete("/api/auth").await.expect(200);
            owner
        }
    }
}

/// The status of a call that is as right as it can be, apart from who makes it.
async fn call(client: &Client, method: &str, path: &str, password: &str) -> u16 {
    match path {
        "/" if method == "POST" => client.send(method, path, format!("password={password}")).await.status,
        _ if path == "/sync" || path.starts_with("/terminal/") => {
            client.try_socket(path).await.map_or_else(|status| status, |_| 101)
        }
        _ => client.send(method, path, json!({ "password": password }).to_string()).await.status,
    }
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
    let server = Home::new().start();
    let owner = server.owner().await;
    for &who in ALL {
        let mut client = caller(&server, who).await;
        for (method, route, admitted) in EXPECTED {
            let id = if route.contains("{id}") { owner.new_terminal().await } else { String::new() };
            let path = route.replace("{id}", &id).replace("{file}", "missing");
            let before = owner.terminals().await;
            let status = call(&client.copy(), method, &path, &server.password).await;
            if admitted.contains(&who) {
                assert!(
                    status < 400 || (status == 404 && route.contains("{file}")),
                    "{who:?}: {method} {route} gave {status}"
                );
            } else {
                assert_eq!(status, 401, "{who:?}: {method} {route}");
                assert_eq!(owner.terminals().await.len(), before.len());
            }
            if who == Owner && !client.is_signed_in().await {
                client = caller(&server, who).await;
            }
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
        assert_eq!(
            call(&owner.with("host", "evil.example"), method, &path, "").await,
            403,
            "{method} {route}"
        );
        if *method != "GET" || ["/sync", "/terminal/{id}"].contains(route) {
            for origin in [
                "null",
                "http://evil.example",
                &format!("http://localhost:{other_port}"),
                &format!("https://localhost:{port}"),
            ] {
                assert_eq!(
                    call(&owner.with("origin", origin), method, &path, "").await,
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
