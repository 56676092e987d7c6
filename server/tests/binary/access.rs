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
    Guest,
    Watcher,
    RevokedGuest,
    /// A guest of another terminal than the one in the path.
    OtherGuest,
    /// A guest whose link has the app.
    AppGuest,
    /// A token with these capabilities alone.
    Token(&'static str),
    /// A token with every capability, for another terminal than the one in the path.
    OtherToken,
    RevokedToken,
    /// A token that may only read files, sent along with the owner's cookie.
    TokenWithCookie,
    /// The credential of a machine's link.
    Machine,
}
use Who::*;

const READ: Who = Token("terminals:read");
const WRITE: Who = Token("terminals:write");
const READ_AND_WRITE: Who = Token("terminals:read,terminals:write");
const MANAGE: Who = Token("terminals:manage");
const READ_FILES: Who = Token("files:read");
const WRITE_FILES: Who = Token("files:write");
const USE_APPS: Who = Token("apps:use");
const EVERY_CAPABILITY: &str =
    "terminals:read,terminals:write,terminals:manage,files:read,files:write,apps:use";

type Groups = &'static [&'static [Who]];

const OUTSIDERS: &[Who] =
    &[Stranger, Forger, SignedOut, Asking, Verifying, Enrolling, RevokedGuest, RevokedToken];
const GUESTS: &[Who] = &[Guest, Watcher, OtherGuest, AppGuest];
const OWNERS: &[Who] = &[Stale, Recent, Unchecked];
const TOKENS: &[Who] =
    &[READ, WRITE, READ_AND_WRITE, MANAGE, READ_FILES, WRITE_FILES, USE_APPS, OtherToken, TokenWithCookie];

const ALL: Groups = &[OUTSIDERS, GUESTS, OWNERS, TOKENS, &[Machine]];
const ALL_BUT_MACHINES: Groups = &[OUTSIDERS, GUESTS, OWNERS, TOKENS];
const MACHINE: Groups = &[&[Machine]];
const NOBODY: Groups = &[];
const BROWSERS: Groups = &[OUTSIDERS, GUESTS, OWNERS];
const OWNER: Groups = &[OWNERS];
const RECENT: Groups = &[&[Recent]];
const VERIFYING: Groups = &[&[Verifying]];
const ENROLLING: Groups = &[&[Enrolling, Recent]];
const LISTERS: Groups = &[OWNERS, GUESTS, &[READ, READ_AND_WRITE, OtherToken]];
const FILE_READERS: Groups = &[OWNERS, &[READ_FILES, OtherToken, TokenWithCookie]];
const FILE_WRITERS: Groups = &[OWNERS, &[WRITE_FILES, OtherToken]];
const VIEWERS: Groups = &[OWNERS, &[Guest, Watcher, READ, READ_AND_WRITE]];

/// Written out apart from the server's table, so that a slip in either shows.
const EXPECTED: &[(&str, &str, Groups)] = &[
    ("GET", "/healthz", ALL),
    ("GET", "/{file}", ALL),
    ("GET", "/pkg/{version}/{file}", ALL),
    ("GET", "/api/auth-status", ALL_BUT_MACHINES),
    ("GET", "/", BROWSERS),
    ("POST", "/", BROWSERS),
    ("POST", "/api/auth/login", BROWSERS),
    ("POST", "/api/auth/ssh/wait", BROWSERS),
    ("POST", "/api/auth/pair/redeem", BROWSERS),
    ("POST", "/api/auth/pair/wait", BROWSERS),
    ("POST", "/api/auth/pair", RECENT),
    ("POST", "/api/auth/pair/{id}/approve", RECENT),
    ("POST", "/api/auth/passkey/standalone/options", BROWSERS),
    ("POST", "/api/auth/passkey/standalone/verify", BROWSERS),
    ("POST", "/api/auth/passkey/options", VERIFYING),
    ("POST", "/api/auth/passkey/verify", VERIFYING),
    ("POST", "/api/auth/totp/verify", VERIFYING),
    ("POST", "/api/auth/totp/setup", ENROLLING),
    ("POST", "/api/auth/totp/setup/verify", ENROLLING),
    ("POST", "/api/auth/password", RECENT),
    ("DELETE", "/api/auth/totp", RECENT),
    ("POST", "/api/auth/recovery-codes", RECENT),
    ("POST", "/api/auth/passkey/register/options", RECENT),
    ("POST", "/api/auth/passkey/register/verify", RECENT),
    ("PATCH", "/api/auth/passkeys/{id}", RECENT),
    ("DELETE", "/api/auth/passkeys/{id}", RECENT),
    ("GET", "/api/security", OWNER),
    ("GET", "/api/devices", OWNER),
    ("DELETE", "/api/devices", OWNER),
    ("DELETE", "/api/devices/{id}", OWNER),
    ("GET", "/api/audit", OWNER),
    ("GET", "/api/settings", OWNER),
    ("POST", "/api/settings", OWNER),
    ("DELETE", "/api/auth/pending", BROWSERS),
    ("DELETE", "/api/auth/pair/{id}", OWNER),
    ("GET", "/api/tokens", OWNER),
    ("POST", "/api/tokens", RECENT),
    ("PUT", "/api/tokens/{id}", RECENT),
    ("DELETE", "/api/tokens/{id}", OWNER),
    ("POST", "/api/enroll", ALL_BUT_MACHINES),
    ("GET", "/api/push/key", OWNER),
    ("POST", "/api/push/subscriptions", OWNER),
    ("DELETE", "/api/push/subscriptions", OWNER),
    ("POST", "/api/push/test", OWNER),
    ("GET", "/api/apps", OWNER),
    ("POST", "/api/apps", OWNER),
    ("DELETE", "/api/apps/{name}", OWNER),
    // To a guest whose link lacks it, the handler says that there is no such app.
    ("GET", "/apps/{name}", &[OWNERS, GUESTS]),
    ("GET", "/guest", BROWSERS),
    ("POST", "/api/guest/check", BROWSERS),
    ("POST", "/api/guest/redeem", BROWSERS),
    ("GET", "/api/guest-links", OWNER),
    ("POST", "/api/guest-links", OWNER),
    ("DELETE", "/api/guest-links", OWNER),
    ("DELETE", "/api/guest-links/{id}", OWNER),
    ("POST", "/api/guest/lock-requests/{id}/approve", OWNER),
    ("POST", "/api/guest/lock-requests/{id}/deny", OWNER),
    ("GET", "/api/machines", OWNER),
    ("POST", "/api/machines", RECENT),
    ("DELETE", "/api/machines/{name}", OWNER),
    ("GET", "/api/machine-link", MACHINE),
    ("DELETE", "/api/machine-link/caller", NOBODY),
    ("GET", "/api/search/machines", &[OWNERS, &[READ, READ_AND_WRITE, OtherToken]]),
    ("GET", "/api/sessions", LISTERS),
    ("GET", "/sync", LISTERS),
    ("GET", "/api/sessions/{id}/screen", VIEWERS),
    ("GET", "/terminal/{id}", VIEWERS),
    ("GET", "/api/sessions/{id}/info", &[OWNERS, &[READ, READ_AND_WRITE]]),
    ("POST", "/api/sessions/{id}/ticket", &[OWNERS, &[READ, READ_AND_WRITE]]),
    ("POST", "/api/sessions/{id}/input", &[OWNERS, &[WRITE, READ_AND_WRITE]]),
    ("GET", "/api/search", &[OWNERS, &[READ, READ_AND_WRITE, OtherToken]]),
    ("GET", "/api/sessions/{id}", &[OWNERS, &[READ, READ_AND_WRITE]]),
    ("POST", "/api/sessions/{id}/wait", &[OWNERS, &[READ, READ_AND_WRITE]]),
    ("POST", "/api/open", &[OWNERS, &[WRITE, READ_AND_WRITE, OtherToken]]),
    ("GET", "/api/sessions/{id}/commands", &[OWNERS, &[READ, READ_AND_WRITE]]),
    ("POST", "/api/sessions/{id}/run", &[OWNERS, &[READ_AND_WRITE]]),
    // The handler turns a limited token down, once it has a body that it can read.
    ("POST", "/api/sessions", &[OWNERS, &[MANAGE, OtherToken]]),
    ("PATCH", "/api/sessions/{id}", &[OWNERS, &[MANAGE]]),
    ("DELETE", "/api/sessions/{id}", &[OWNERS, &[MANAGE]]),
    ("GET", "/api/files/list", FILE_READERS),
    ("GET", "/api/files/download", FILE_READERS),
    ("GET", "/api/files/download-zip", FILE_READERS),
    ("GET", "/api/files/find", FILE_READERS),
    ("GET", "/api/changes", FILE_READERS),
    ("GET", "/api/changes/diff", FILE_READERS),
    ("GET", "/api/changes/before", FILE_READERS),
    ("GET", "/api/files/left-out", FILE_READERS),
    ("POST", "/api/files/selection", FILE_READERS),
    ("POST", "/api/files/upload", FILE_WRITERS),
    ("POST", "/api/files/folder", FILE_WRITERS),
    ("POST", "/api/files/rename", FILE_WRITERS),
    ("DELETE", "/api/files", FILE_WRITERS),
    ("GET", "/api/files/content", FILE_READERS),
    ("PUT", "/api/files/content", &[OWNERS, &[OtherToken]]),
    ("POST", "/api/files/mentions", OWNER),
    ("OPTIONS", "/api/files/tus", FILE_WRITERS),
    ("POST", "/api/files/tus", FILE_WRITERS),
    ("HEAD", "/api/files/tus/{upload}", FILE_WRITERS),
    ("PATCH", "/api/files/tus/{upload}", FILE_WRITERS),
    ("DELETE", "/api/files/tus/{upload}", FILE_WRITERS),
    ("POST", "/api/files/tus/{upload}", FILE_WRITERS),
    ("POST", "/api/auth/ssh/start", BROWSERS),
    // Last, as they change who the caller is.
    ("DELETE", "/api/auth", BROWSERS),
    ("DELETE", "/api/machine-link", MACHINE),
];

/// A machine has those that begin so, and no others.
const ON_MACHINES: [&str; 7] = [
    "/api/sessions",
    "/terminal/",
    "/api/files",
    "/api/changes",
    "/api/search",
    "/api/open",
    "/api/guest/lock-requests/",
];

fn is_on_machines(route: &str) -> bool {
    ON_MACHINES.iter().any(|start| route.starts_with(start)) && route != "/api/search/machines"
}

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
