//! Every route against every kind of caller, and the checks that stand before all routes.

mod table;

use table::*;

use crate::support::*;

/// A server with a terminal and the app `web`, and a caller of that kind.
async fn scene(who: Who, app_port: u16) -> (Server, String, Client) {
    let server = Home::new().start();
    let owner = server.owner().await;
    let (id, other) = (owner.new_terminal().await, owner.new_terminal().await);
    server.publish("web", app_port);
    let client = caller(who, &server, owner, [&id, &other], &[]).await;
    (server, id, client)
}

/// `reach` is what a token is made with besides.
async fn caller(who: Who, server: &Server, owner: Client, [id, other]: [&str; 2], reach: &[&str]) -> Client {
    let (stranger, script) =
        (server.stranger(), |rights: &[&str]| server.script(&[&["script"], rights, reach].concat()));
    match who {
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
        Guest | Watcher => owner.invite(&[id], who == Watcher).await,
        OtherGuest => owner.invite(&[other], false).await,
        AppGuest => owner.guest_with_apps(&["web"]).await,
        RevokedGuest => {
            let guest = owner.invite(&[id], false).await;
            owner.delete("/api/guest-links").await.expect(200);
            guest
        }
        Token(capability) => script(&["--can", capability]),
        OtherToken => script(&["--can", EVERY_CAPABILITY, "--terminal", other]),
        RevokedToken => {
            let script = script(&["--can", EVERY_CAPABILITY]);
            server.home.run(&["token", "revoke", "script"]).ok();
            script
        }
        TokenWithCookie => script(&["--can", "files:read"])
            .with("cookie", &format!("_wt_session={}", owner.cookie("_wt_session"))),
        Machine => stranger
            .with("authorization", &format!("Bearer {}", server.add_machine("own", &[]).link_credential())),
    }
}

fn path_of(route: &str, id: &str) -> String {
    route.replace("{id}", id).replace("{file}", "missing").replace("{name}", "missing")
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
    let mut expected: Vec<_> =
        EXPECTED.iter().map(|(method, path, _)| (method.to_string(), path.to_string())).collect();
    let twins = EXPECTED.iter().filter(|it| is_on_machines(it.1));
    expected
        .extend(twins.map(|(method, path, _)| (method.to_string(), format!("/machines/{{machine}}{path}"))));
    let mut declared = porthole::declared_routes();
    expected.sort();
    declared.sort();
    assert_eq!(declared, expected);
}

async fn is_admitted(client: &Client, method: &str, route: &str, id: &str) -> bool {
    // The terminal is there, so 404 is how it is hidden.
    let names_terminal = route.starts_with("/api/sessions/") || route.starts_with("/terminal/");
    match call(client, method, &path_of(route, id)).await {
        401 | 403 => false,
        404 if route.contains("/tus") => panic!("an upload was taken for a terminal"),
        404 => !names_terminal,
        204 | 412 if route.contains("/tus") => true,
        101 | 200 | 400 | 409 => true,
        status => panic!("{method} {route} gave {status}"),
    }
}

#[tokio::test]
async fn each_route_admits_exactly_its_callers() {
    for who in ALL.concat() {
        let (_server, id, client) = scene(who, 1).await;
        for (method, route, admitted) in EXPECTED {
            let expected = admitted.concat().contains(&who);
            assert_eq!(is_admitted(&client, method, route, &id).await, expected, "{who:?}: {method} {route}");
        }
    }
}

#[tokio::test]
async fn a_machines_routes_admit_the_same_callers_and_only_on_a_machine_that_they_were_given() {
    for who in ALL.concat() {
        let (hub, owner, _desk) = hub_and_desk().await;
        let (_other, there) = (hub.add_machine("other", &[]), owner.on("desk"));
        let (id, second) = (there.new_terminal().await, there.new_terminal().await);
        let elsewhere = owner.on("other").new_terminal().await;
        let listed = [owner.until_listed("desk", &id).await, owner.until_listed("desk", &second).await];
        hub.publish("web", 1);
        let client = caller(who, &hub, owner, [&listed[0], &listed[1]], &["--machine", "desk"]).await;
        let (may_reach, is_owner) = (![AppGuest, Machine].contains(&who), OWNERS.contains(&who));
        for (method, route, admitted) in EXPECTED {
            for (machine, id, reaches) in [("desk", &id, may_reach), ("other", &elsewhere, is_owner)] {
                let (client, what) = (client.on(machine), format!("{who:?} on {machine}: {method} {route}"));
                if is_on_machines(route) && reaches {
                    assert_eq!(
                        is_admitted(&client, method, route, id).await,
                        admitted.concat().contains(&who),
                        "{what}"
                    );
                } else {
                    let status = call(&client, method, &path_of(route, id)).await;
                    assert!(
                        status == 404 || status == 401 && OUTSIDERS.contains(&who),
                        "{what} gave {status}"
                    );
                }
            }
        }
    }
}

#[tokio::test]
async fn the_hubs_owner_may_do_on_a_machine_what_a_token_with_its_allowed_capabilities_may() {
    let hub = Home::new().start();
    let owner = hub.owner().await;
    for (number, who) in TOKENS.iter().enumerate() {
        let (Token(allowed), name) = (*who, format!("m{number}")) else { continue };
        let machine = hub.add_machine(&name, &["--allow", allowed]);
        let id = machine.run(&["new", "--detach"]).ok();
        for (method, route, admitted) in EXPECTED.iter().filter(|it| is_on_machines(it.1)) {
            let expected = match *route {
                "/api/files/mentions" => *who == READ_FILES,
                _ if route.starts_with("/api/guest/") => allowed.contains("terminals:write"),
                _ => admitted.concat().contains(who),
            };
            assert_eq!(
                is_admitted(&owner.on(&name), method, route, id.trim()).await,
                expected,
                "{allowed}: {method} {route}"
            );
        }
    }
}

#[tokio::test]
async fn an_apps_host_admits_exactly_its_callers_and_has_none_of_our_routes() {
    for who in ALL.concat() {
        let app = WebApp::start().await;
        let (server, id, client) = scene(who, app.port).await;
        let (may_enter, has_token) =
            (OWNERS.contains(&who) || who == AppGuest, [USE_APPS, OtherToken].contains(&who));
        let entered = client.enter("web").await.ok();
        assert_eq!(entered.is_some(), may_enter, "{who:?}");
        // With all that it has for our own host.
        let outside = client.with("host", &format!("web.localhost:{}", server.port));
        for (client, is_admitted) in
            [(outside, has_token)].into_iter().chain(entered.map(|inside| (inside, true)))
        {
            let before = app.requests();
            for (method, route, _) in EXPECTED {
                let status = client.send(method, &path_of(route, &id), "").await.status;
                assert!(
                    if is_admitted { status == 200 } else { matches!(status, 401 | 403) },
                    "{who:?}: {method} {route} gave {status}"
                );
            }
            assert_eq!(client.echoes().await, is_admitted, "{who:?}");
            assert_eq!(app.requests() - before, if is_admitted { EXPECTED.len() + 1 } else { 0 }, "{who:?}");
        }
    }
}

#[test]
fn the_local_socket_is_for_the_terminals_and_for_the_owners_account_alone() {
    let server = Home::new().start();
    let id = server.home.run(&["new", "--detach"]).ok();
    let curl = "curl -s -o /dev/null -w '%{http_code}' --unix-socket .porthole/api.sock";
    for (method, route, admitted) in
        EXPECTED.iter().filter(|it| (it.0, it.1) != ("DELETE", "/api/sessions/{id}"))
    {
        let path = path_of(route, id.trim());
        let request = if *method == "HEAD" { "-I".to_owned() } else { format!("-X {method} -d nonsense") };
        let status = server.home.bash(&format!("{curl} {request} 'http://localhost{path}'"));
        let is_about_terminals =
            [READ, WRITE, READ_AND_WRITE, MANAGE].iter().any(|who| admitted.concat().contains(who));
        assert_eq!(status != "403", is_about_terminals, "{method} {route} gave {status}");
    }
    if rustix::process::geteuid().is_root() {
        server.home.bash("chmod 755 . .porthole; chmod 666 .porthole/api.sock");
        let as_other = format!("setpriv --reuid 65534 {curl} http://localhost/api/sessions || true");
        assert_eq!(server.home.bash(&as_other), "000");
    }
}

#[tokio::test]
async fn the_page_lists_only_the_terminals_that_its_caller_may_see() {
    for who in ALL.concat() {
        let (_server, id, client) = scene(who, 1).await;
        let may_see = OWNERS.contains(&who) || matches!(who, Guest | Watcher);
        assert_eq!(client.get("/").await.text.contains(&id), may_see, "{who:?}");
        assert!(!client.get("/guest").await.text.contains(&id) || matches!(who, Guest | Watcher), "{who:?}");
    }
}

#[tokio::test]
async fn a_foreign_host_or_origin_is_refused_on_every_route() {
    let server = Home::new().start();
    let owner = server.owner().await;
    let id = owner.new_terminal().await;
    let (port, other_port) = (server.port, server.port ^ 1);
    for (method, route, _) in EXPECTED {
        let path = path_of(route, &id);
        assert_eq!(call(&owner.with("host", "evil.example"), method, &path).await, 403, "{method} {route}");
        if !["GET", "HEAD", "OPTIONS"].contains(method) || ["/sync", "/terminal/{id}"].contains(route) {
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
