//! Publishing an app, and what passes between it and a browser.

use std::io::{Read, Write};

use crate::support::*;

async fn scene() -> (Server, WebApp, Client) {
    let (server, app) = (Home::new().start(), WebApp::start().await);
    server.publish("web", app.port);
    let inside = server.owner().await.enter("web").await.unwrap();
    (server, app, inside)
}

#[tokio::test]
async fn apps_are_added_listed_and_removed_by_command_and_by_route() {
    let server = Home::new().start();
    let (home, owner) = (&server.home, server.owner().await);
    let url = |name| format!("http://{name}.localhost:{}/", server.port);
    assert_eq!(home.run(&["app", "add", " Web ", "localhost:3000"]).ok().trim(), url("web"));
    let lab = owner.post("/api/apps", json!({ "name": "lab", "port": 8888 })).await.expect(200);
    assert_eq!(lab, json!({ "name": "lab", "port": 8888, "url": url("lab") }));
    assert_eq!(
        home.run(&["app", "list"]).ok(),
        format!("web\t3000\t{}\nlab\t8888\t{}\n", url("web"), url("lab"))
    );

    home.run(&["app", "add", "web", "3001"]).fails_with(&["3000 already"]);
    home.run(&["app", "add", "a.b", "1"]).fails_with(&["host name"]);
    home.run(&["app", "add", "far", "example.com:80"]).fails_with(&["this machine"]);
    home.run(&["app", "add", "self", &server.port.to_string()]).fails_with(&["own port"]);
    for (port, words) in [
        (json!(server.port), "own port"),
        (json!(0), "1 to"),
        (json!(65536), "u16"),
        (json!("example.com:80"), "u16"),
    ] {
        owner.post("/api/apps", json!({ "name": "bad", "port": port })).await.refused(400, words);
    }
    home.run(&["config", "set", "ALLOWED_HOSTS", "shell.localhost"]).ok();
    home.run(&["app", "add", "shell", "1"]).fails_with(&["own address"]);

    home.run(&["app", "remove", "WEB"]).ok();
    owner.delete("/api/apps/web").await.refused(404, "no such app");
    assert_eq!(owner.get("/api/apps").await.expect(200), json!([lab]));
    let events: Vec<_> =
        server.audit().iter().map(|it| text(&it["event"])).filter(|it| it.starts_with("app-")).collect();
    assert_eq!(events, ["app-add", "app-add", "app-remove"]);
}

#[tokio::test]
async fn the_app_sees_a_local_browser_and_nothing_of_ours() {
    let (server, app, inside) = scene().await;
    let (own, local) = (format!("web.localhost:{}", server.port), format!("localhost:{}", app.port));
    let cookies = format!(
        "a=1; _wt_session=x; _wt_app={}; __HOST-_wt_app=x; =_wt_guest=x; b=\"2\"",
        inside.cookie("_wt_app")
    );
    let mut client = inside.with("cookie", &cookies).with("origin", &format!("http://{own}"));
    for name in [
        "x-forwarded-for",
        "x-forwarded-host",
        "x-forwarded-prefix",
        "x_forwarded_for",
        "forwarded",
        "x-real-ip",
        "x-hop",
    ] {
        client = client.with(name, "192.0.2.1");
    }
    let client = client.with("connection", "x-hop, x-forwarded-for, host").with("upgrade", "h2c");
    let client =
        client.with("referer", &format!("http://{own}/a?b")).with("authorization", "token the-apps-own");
    let expected = json!({
        ":target": ["PUT /api/sessions?ticket=a%20b"], ":length": ["3"], "content-length": ["3"], "content-type": ["application/json"],
        "host": [local], "origin": [format!("http://{local}")], "referer": [format!("http://{local}/a?b")],
        "cookie": ["a=1; b=\"2\""], "authorization": ["token the-apps-own"],
        "x-forwarded-for": ["127.0.0.1"], "x-forwarded-host": [local], "x-forwarded-proto": ["http"],
    });
    let mut seen = client.send("PUT", "/api/sessions?ticket=a%20b", "abc").await.expect(200);
    assert!(seen.as_object_mut().unwrap().remove("via").is_some());
    assert_eq!(seen, expected);

    let quoted = inside.with("authorization", "Bearer \"porthole_secret\"");
    assert_eq!(quoted.seen("/").await["authorization"], Value::Null);

    let script = server.script(&["script", "--can", "apps:use"]).at_app("web");
    let seen = script
        .with("referer", "http://localhost/apps/web?browser=x")
        .seen("http://example.com/absolute")
        .await;
    assert_eq!(
        [&seen["authorization"], &seen["referer"], &seen[":target"]],
        [&Value::Null, &json!(["http://localhost/"]), &json!(["GET /absolute"])]
    );
}

#[tokio::test]
async fn its_answer_stays_within_its_own_origin() {
    let (server, app, inside) = scene().await;
    let answer = async |lines: &[&str]| inside.copy().with("x-answer", &lines.join("|")).get("/").await;
    let hostile = answer(&[
        "set-cookie: _wt_session=x; Domain=localhost",
        "set-cookie: __Host-_wt_app=x",
        "set-cookie: _WT_app=",
        "set-cookie: a=1; domain = localhost; Path=/; DOMAIN=x",
        "clear-site-data: \"*\"",
        "access-control-allow-origin: *",
        "cross-origin-resource-policy: cross-origin",
        "x-accel-redirect: /x",
        "strict-transport-security: max-age=1",
        "content-security-policy: frame-ancestors *",
        "x-own: kept",
    ])
    .await;
    let lines =
        |name| hostile.headers.get_all(name).iter().map(|it| it.to_str().unwrap()).collect::<Vec<_>>();
    assert_eq!(lines("set-cookie"), ["a=1; Path=/"]);
    assert_eq!(lines("content-security-policy"), ["frame-ancestors *", "frame-ancestors 'self'"]);
    assert_eq!([lines("cross-origin-resource-policy"), lines("x-own")], [["same-origin"], ["kept"]]);
    for name in
        ["clear-site-data", "access-control-allow-origin", "x-accel-redirect", "strict-transport-security"]
    {
        assert!(lines(name).is_empty(), "{name}");
    }

    let own = format!("http://web.localhost:{}/a?b#c", server.port);
    for host in ["http://localhost", "http://127.0.0.1", "HTTP://[::1]", "//0.0.0.0", "http://web.localhost"]
    {
        assert_eq!(
            answer(&[&format!("location: {host}:{}/a?b#c", app.port)]).await.header("location"),
            own,
            "{host}"
        );
    }
    let local = format!("http://localhost:{}/a?b#c", app.port);
    for (form, address) in [
        ("0; url=@", own.as_str()),
        ("0;URL='@'", &own),
        ("5, url = \"@\"", &own),
        ("0; @", &own),
        ("0; url=/out?to=@", &local[..]),
    ] {
        let refresh = answer(&[&format!("refresh: {}", form.replace('@', &local))]).await;
        assert_eq!(refresh.header("refresh"), form.replace('@', address));
    }
    for other in
        ["/a", "https://example.com/", "http://localhost:1/", &format!("http://example.com:{}/", app.port)]
    {
        assert_eq!(answer(&[&format!("location: {other}")]).await.header("location"), other);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn events_sockets_and_large_bodies_stream() {
    let (server, app, inside) = scene().await;
    let events = inside.listen().await;
    assert!(inside.echoes().await);
    drop(events);
    app.until_open(0).await;

    let before = megabytes(server.home.pid("server"), "VmHWM");
    let upload = format!("head -c 300000000 /dev/zero | {} -T -", inside.curl("/upload"));
    let seen: Value =
        serde_json::from_str(&tokio::task::block_in_place(|| server.home.bash(&upload))).unwrap();
    assert_eq!(seen[":length"], json!(["300000000"]));
    assert!(megabytes(server.home.pid("server"), "VmHWM") < before + 30);
}

#[tokio::test]
async fn a_plain_server_downloads_whole_and_one_that_is_down_gets_a_page_that_retries() {
    let (server, owner, mut shell) = shell().await;
    let port = free_port();
    server.publish("files", port);
    let inside = owner.enter("files").await.unwrap();
    let down = inside.get("/").await;
    assert_eq!((down.status, down.header("retry-after")), (502, "2"));
    assert!(
        down.text.contains("http-equiv=\"refresh\"") && down.text.contains(&format!("Port {port}")),
        "{}",
        down.text
    );
    assert!(down.text.contains("<title>Waiting for files</title>"), "{}", down.text);

    let (mut sync, guest) = (owner.sync().await, owner.invite(&[&shell.id], false).await);
    let mut guests_sync = guest.sync().await;
    server.home.bash("head -c 50000000 /dev/urandom >large");
    shell
        .input(format!(
            "python3 -m http.server --bind ::1 {port} || python3 -m http.server --bind 127.0.0.1 {port}\r"
        ))
        .await;
    let expected = json!([{ "sessionId": shell.id, "port": port, "program": "python3" }]);
    sync.until("the port", |sync| sync.messages.last().unwrap()["ports"] == expected).await;
    server.home.bash(&format!("{} | cmp - large", inside.curl("/large")));

    owner.delete(&format!("/api/sessions/{}", shell.id)).await.expect(200);
    sync.until("no port", |sync| sync.messages.last().unwrap()["ports"] == json!([])).await;
    guests_sync.settle().await;
    assert_eq!(guests_sync.count("apps"), 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_refusal_of_an_upload_arrives_though_the_app_hangs_up_at_once() {
    let (server, listener) = (Home::new().start(), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    server.publish("web", listener.local_addr().unwrap().port());
    let inside = server.owner().await.enter("web").await.unwrap();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().take(12).flatten() {
            stream.read_exact(&mut [0; 1000]).unwrap();
            stream.write_all(b"HTTP/1.1 413 Too Large\r\ncontent-length: 0\r\n\r\n").unwrap();
        }
    });
    let upload = inside.curl("/") + "up -H expect: -T large -w '%{http_code} '";
    let statuses =
        server.home.bash(&format!("truncate -s 20M large; for _ in {{1..12}}; do {upload} || true; done"));
    assert_eq!(statuses, "413 ".repeat(12));
}

#[tokio::test]
async fn a_port_that_has_become_our_own_is_not_called() {
    let (home, port) = (Home::new(), free_port());
    home.run(&["app", "add", "web", &port.to_string()]).ok();
    let server = home.start_at(port);
    server.owner().await.enter("web").await.unwrap().get("/healthz").await.refused(400, "own port");
    assert!(server.home.run(&["doctor"]).out.contains("FAULT    the app web has Porthole's own port"));
}

#[tokio::test]
async fn behind_https_and_a_base_path_the_cookie_is_host_only_and_the_path_is_the_apps() {
    let app = WebApp::start().await;
    let server = Home::new()
        .with("PUBLIC_URL", "https://shell.example.com/term")
        .with("APPS_DOMAIN", "apps.example")
        .start_at(free_port());
    server.publish("web", app.port);
    let owner = server.stranger().with("host", "shell.example.com");
    owner.login(&server.password).await.expect(200);
    let (inside, address) = owner.ticket("web").await.unwrap();
    let entered = inside.get(&address).await;
    assert_eq!(entered.header("location"), "https://web.apps.example/");
    let cookie = entered.set_cookie("__Host-_wt_app").unwrap();
    assert!(
        ["; HttpOnly", "; Secure", "; Path=/;"].iter().all(|it| cookie.contains(it))
            && !cookie.contains("Domain"),
        "{cookie}"
    );
    assert_eq!(inside.seen("/term/x").await[":target"], json!(["GET /term/x"]));
    let unprefixed = inside.holding(&format!("_wt_app={}", inside.cookie("__Host-_wt_app")));
    assert_eq!(unprefixed.get("/").await.status, 401);
    let lost = unprefixed.with("accept", "text/html").get("/deep?x").await;
    assert!(lost.header("location").starts_with("https://shell.example.com/term/apps/web?"));
}

#[tokio::test]
async fn without_a_public_address_a_link_to_an_app_leads_to_a_host_that_its_browser_finds() {
    for (domain, home) in [("apps.test", "box.test"), ("localhost", "localhost")] {
        let server = Home::new().with("ALLOWED_HOSTS", "box.test").with("APPS_DOMAIN", domain).start();
        server.publish("web", 1);
        let visitor = server.stranger().with("host", &format!("web.{domain}:{}", server.port));
        let sent = visitor.with("accept", "text/html").get("/").await;
        let expected = format!("http://{home}:{}/apps/web?", server.port);
        assert!(sent.header("location").starts_with(&expected), "{}", sent.header("location"));
    }
}

#[test]
fn setup_and_doctor_know_the_wildcard_name() {
    let home = Home::new().with("PUBLIC_URL", "https://shell.invalid").with("TRUSTED_PROXIES", "127.0.0.1");
    assert!(home.run(&["setup", "nginx"]).ok().contains("server_name *.shell.invalid;"));
    assert!(home.run(&["doctor"]).out.contains("they would be at *.shell.invalid"));
    let home = home.with("APPS_DOMAIN", "*.Apps.invalid");
    assert!(home.run(&["setup", "caddy"]).ok().contains("https://NAME.apps.invalid"));
    assert!(home.run(&["doctor"]).out.contains("warning  *.apps.invalid is not in the DNS"));
    home.run(&["config", "set", "APPS_DOMAIN", "192.0.2.1"]).fails_with(&["not an address"]);
}
