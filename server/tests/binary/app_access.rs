//! The way into an app, what ends it, and the walls between origins. The table of callers is in `access.rs`.

use futures_util::future::join_all;
use tokio::io::AsyncReadExt;

use crate::support::*;

/// Two names for one app, and the owner.
async fn scene() -> (Server, WebApp, Client) {
    let (server, app) = (Home::new().start(), WebApp::start().await);
    ["web", "other"].into_iter().for_each(|name| server.publish(name, app.port));
    let owner = server.owner().await;
    (server, app, owner)
}

fn as_fetch(client: &Client, site: &str, mode: &str, dest: &str) -> Client {
    client.with("sec-fetch-site", site).with("sec-fetch-mode", mode).with("sec-fetch-dest", dest)
}

#[tokio::test]
async fn a_ticket_works_once_for_its_app_in_the_browser_that_asked() {
    let (_server, app, owner) = scene().await;
    let ((inside, stolen), (thief, _)) =
        (owner.ticket("web").await.unwrap(), owner.ticket("web").await.unwrap());
    assert_eq!([thief.get(&stolen).await.status, inside.get(&stolen).await.status], [401, 401]);

    let (inside, address) = owner.ticket("web").await.unwrap();
    assert_eq!(
        inside.with("host", &format!("other.localhost:{}", owner.port)).get(&address).await.status,
        401
    );

    let (inside, address) = owner.ticket("web").await.unwrap();
    let racers = [(); 8].map(|()| inside.copy());
    let answers = join_all(racers.iter().map(|racer| racer.get(&address))).await;
    assert_eq!(answers.iter().filter(|it| it.set_cookie("_wt_app").is_some()).count(), 1);

    let inside = owner.enter("web").await.unwrap();
    assert_eq!(inside.with("host", &format!("other.localhost:{}", owner.port)).get("/").await.status, 401);
    let pass = inside.cookie("_wt_app");
    assert!(
        !owner.holding(&format!("_wt_app={pass}; _wt_session={pass}; _wt_guest={pass}")).is_signed_in().await
    );
    for path in ["/.porthole/", "/.porthole/x", "/%2Eporthole/enter", "/a/../.porthole/start"] {
        assert_eq!(inside.get(path).await.status, 404, "{path}");
    }

    let (inside, address) = owner.ticket("web").await.unwrap();
    owner.delete("/api/auth").await.expect(200);
    assert_eq!((inside.get(&address).await.status, app.requests()), (401, 0));
}

#[tokio::test]
async fn the_way_in_keeps_the_path_and_leads_nowhere_else() {
    let (server, _app, owner) = scene().await;
    let (own, home) = (format!("web.localhost:{}", server.port), format!("localhost:{}", server.port));
    let browser = owner.at_app("web").with("accept", "text/html");
    let (host, back) = browser.get("/deep?a=%26").await.leads_to();
    assert_eq!(host, home);
    assert_eq!(
        browser.get(&owner.get(&back).await.leads_to().1).await.leads_to(),
        (own.clone(), "/deep?a=%26".to_owned())
    );

    for to in [
        "//example.com/",
        "https://example.com/",
        "/%5Cexample.com/",
        "/%09/example.com",
        "/.porthole/start",
        "javascript:1",
    ] {
        let (host, back) =
            browser.get(&format!("/.porthole/start?from=https://example.com&to={to}")).await.leads_to();
        assert_eq!(host, home);
        assert_eq!(
            browser.get(&owner.get(&back).await.leads_to().1).await.leads_to(),
            (own.clone(), "/".to_owned()),
            "{to}"
        );
    }

    let stranger = server.stranger().with("accept", "text/html");
    let detour = stranger.get(&back).await;
    assert!(detour.status == 401 && detour.text.contains("&amp;again"), "{}", detour.text);
    assert_eq!(stranger.get(&format!("{back}&again")).await.leads_to().1, "/?app=web&to=%2Fdeep%3Fa%3D%2526");
}

#[tokio::test]
async fn no_origin_may_call_embed_frame_or_open_a_socket_to_another() {
    let (server, app, owner) = scene().await;
    let (inside, id) = (owner.enter("web").await.unwrap(), owner.new_terminal().await);
    for (client, read, socket) in
        [(&owner, "/api/sessions", &*format!("/terminal/{id}")), (&inside, "/", "/echo")]
    {
        for site in ["same-site", "cross-site"] {
            for (mode, dest) in [
                ("cors", "empty"),
                ("no-cors", "script"),
                ("no-cors", "image"),
                ("navigate", "iframe"),
                ("navigate", "object"),
            ] {
                assert_eq!(
                    as_fetch(client, site, mode, dest).get(read).await.status,
                    403,
                    "{site} {dest} {read}"
                );
            }
            assert_eq!(
                as_fetch(client, site, "navigate", "document").send("POST", read, "{}").await.status,
                403
            );
            assert_eq!(
                as_fetch(client, site, "websocket", "empty").try_socket(socket).await.err(),
                Some(403)
            );
        }
        let foreign = client.with("origin", &format!("http://other.localhost:{}", server.port));
        assert_eq!([foreign.get(read).await.status, foreign.send("POST", read, "{}").await.status], [403; 2]);
        assert_eq!(foreign.try_socket(socket).await.err(), Some(403));
    }
    for origin in [&*format!("http://localhost:{}", server.port), "null", "http://web.localhost:1"] {
        assert_eq!(inside.with("origin", origin).try_socket("/echo").await.err(), Some(403), "{origin}");
    }
    assert_eq!(app.requests(), 0);

    for client in [&owner, &inside] {
        for allowed in [
            as_fetch(client, "same-site", "navigate", "document"),
            as_fetch(client, "same-origin", "navigate", "iframe"),
        ] {
            let answer = allowed.get("/").await;
            assert_eq!((answer.status, answer.header("cross-origin-resource-policy")), (200, "same-origin"));
        }
    }
}

#[tokio::test]
async fn a_planted_cookie_signs_nobody_out_and_lets_nobody_in() {
    let (server, _app, owner) = scene().await;
    let (former, guest) = (owner.guest_with_apps(&["web"]).await, owner.guest_with_apps(&["other"]).await);
    let (formers_pass, inside) =
        (former.enter("web").await.unwrap().cookie("_wt_app"), owner.enter("web").await.unwrap());
    former.copy().delete("/api/auth").await.expect(200);
    let asker = server.stranger();
    asker.post("/api/auth/ssh/start", json!({})).await.expect(200);
    let planted = format!(
        "_wt_session=x; _wt_known=x; _wt_guest={}; _wt_temp={}; _wt_app={formers_pass}; _wt_asker=x; _wt_app=\"",
        former.cookie("_wt_guest"),
        asker.cookie("_wt_temp")
    );
    let beside = |client: &Client| {
        client.with(
            "cookie",
            &format!("{planted}; {}; {planted}", client.headers()["cookie"].to_str().unwrap()),
        )
    };

    assert_eq!(beside(&owner).get("/api/devices").await.status, 200);
    assert_eq!(beside(&guest).get("/api/sessions").await.status, 200);
    assert_eq!(beside(&inside).get("/").await.status, 200);
    assert!(!beside(&server.stranger()).is_signed_in().await);
    assert_eq!(beside(&owner.at_app("web")).get("/").await.status, 401);

    let browser = server.stranger();
    let code = text(&browser.post("/api/auth/ssh/start", json!({})).await.expect(200)["code"]);
    server.home.run(&["approve", &code, "--yes"]).ok();
    assert_eq!(
        beside(&browser).post("/api/auth/ssh/wait", json!({})).await.expect(200)["authenticated"],
        true
    );

    let totp = owner.enrol_totp().await;
    let pending = server.pending().await;
    assert_eq!(beside(&pending).verify(&totp_code(&totp.secret, 1)).await.expect(200)["authenticated"], true);
    assert!(!asker.is_signed_in().await);
}

#[tokio::test]
async fn a_pass_and_its_connections_end_with_what_they_rest_on() {
    let endings = [
        "sign-out",
        "all others",
        "new proof",
        "password",
        "sign-ins deleted",
        "passes deleted",
        "pass expired",
        "link revoked",
        "link expired",
        "token revoked",
        "token narrowed",
        "token expired",
        "app removed",
        "app removed on a full disk",
        "apps deleted",
        "sign-in required",
    ];
    for ending in endings {
        let (server, app, owner) = scene().await;
        let home = &server.home;
        let inside = match ending.split(' ').next().unwrap() {
            "link" => owner.guest_with_apps(&["web"]).await.enter("web").await.unwrap(),
            "token" => server.script(&["script", "--can", "apps:use"]).at_app("web"),
            "sign-in" => {
                home.run(&["config", "set", "AUTH_DISABLED", "true"]).ok();
                server.stranger().enter("web").await.unwrap()
            }
            _ => owner.enter("web").await.unwrap(),
        };
        let (mut events, mut socket) = (inside.listen().await, inside.try_socket("/echo").await.unwrap());
        app.until_open(2).await;
        match ending {
            "sign-out" => _ = owner.delete("/api/auth").await.expect(200),
            "all others" => _ = server.owner().await.delete("/api/devices").await.expect(200),
            "new proof" => _ = owner.login(&server.password).await.expect(200),
            "password" => _ = home.run(&["password", "rotate"]).ok(),
            "sign-ins deleted" => _ = home.bash("rm .porthole/sign-ins.json"),
            "passes deleted" => _ = home.bash("rm .porthole/app-passes.json"),
            "pass expired" => server.expire_in("app-passes.json", 300),
            "link revoked" => _ = owner.delete("/api/guest-links").await.expect(200),
            "link expired" => server.expire_in("guest-links.json", 300),
            "token revoked" => _ = home.run(&["token", "revoke", "script"]).ok(),
            "token narrowed" => _ = home.run(&["token", "update", "script", "--can", "files:read"]).ok(),
            "token expired" => server.expire_in("api-tokens.json", 300),
            "app removed" => _ = owner.delete("/api/apps/web").await.expect(200),
            "apps deleted" => _ = home.bash("rm .porthole/apps.json"),
            "sign-in required" => _ = home.run(&["config", "set", "AUTH_DISABLED", "false"]).ok(),
            _ => {
                home.bash("mkdir .porthole/write.tmp");
                home.run(&["app", "remove", "web"]).ok();
            }
        }
        socket.closed().await;
        let mut rest = Vec::new();
        let _ = tokio::time::timeout(EVENT_TIMEOUT, events.read_to_end(&mut rest)).await.expect(ending);
        assert!(rest.is_empty(), "{ending}: a stream that is cut must not look whole");
        app.until_open(0).await;
        assert!(matches!(inside.get("/").await.status, 401 | 403 | 404) && app.requests() == 2, "{ending}");
    }
}

#[tokio::test]
async fn a_guests_connections_count_while_they_are_idle_too() {
    let (_server, _app, owner) = scene().await;
    let inside = owner.guest_with_apps(&["web"]).await.enter("web").await.unwrap();
    let (mut stream, mut idle) = (inside.listen().await, Vec::new());
    for _ in 1..250 {
        idle.push(inside.read_until("/", "]}").await);
    }
    inside.get("/").await.refused(429, "250");
    assert!(owner.enter("web").await.unwrap().echoes().await);
    owner.delete("/api/guest-links").await.expect(200);
    let _ = tokio::time::timeout(EVENT_TIMEOUT, stream.read_to_end(&mut Vec::new())).await.unwrap();
}

#[tokio::test]
async fn a_pass_outlasts_a_restart_and_reaches_no_later_app_of_its_name() {
    let (mut server, app, mut owner) = scene().await;
    let mut guest = owner.guest_with_apps(&["WEB", "web"]).await;
    assert_eq!(owner.get("/api/guest-links").await.expect(200)[0]["apps"], json!(["web"]));
    let mut insiders = [owner.enter("web").await.unwrap(), guest.enter("web").await.unwrap()];
    assert!(!server.home.read(".porthole/app-passes.json").contains(&insiders[0].cookie("_wt_app")));
    server.crash().await;
    server.start();
    insiders.iter_mut().chain([&mut owner, &mut guest]).for_each(|client| client.port = server.port);
    assert!(insiders[0].echoes().await && insiders[1].echoes().await);

    server.home.run(&["app", "remove", "web"]).ok();
    server.publish("web", app.port);
    assert!(!insiders[0].echoes().await && !insiders[1].echoes().await);
    assert_eq!(guest.enter("web").await.err(), Some(404));
    server.home.bash("mkdir .porthole/write.tmp");
    assert!(owner.enter("web").await.unwrap().echoes().await, "on a full disk too");
}

#[tokio::test]
async fn a_link_has_only_apps_that_exist_and_none_if_it_is_watch_only() {
    let (_server, app, owner) = scene().await;
    let new =
        |watch_only, app| json!({ "name": "Ada", "sessionIds": [], "watchOnly": watch_only, "apps": [app] });
    for (mut link, status, words) in
        [(new(true, "web"), 400, "watch-only"), (new(false, "none"), 404, "none")]
    {
        link["sessionIds"] = json!([owner.new_terminal().await]);
        owner.post("/api/guest-links", link).await.refused(status, words);
    }
    let told = owner.guest_with_apps(&["other"]).await.sync().await.message("apps").await;
    let url = format!("http://other.localhost:{}/", owner.port);
    assert_eq!(
        [&told["apps"], &told["ports"]],
        [&json!([{ "name": "other", "port": app.port, "url": url }]), &json!([])]
    );
}

#[tokio::test]
async fn an_app_that_was_asked_for_before_a_revocation_is_not_added_after_it() {
    let (server, _app, owner) = scene().await;
    let lock = server.lock_state();
    let adding =
        tokio::spawn(
            async move { owner.post("/api/apps", json!({ "name": "late", "port": 1 })).await.status },
        );
    lock.until_awaited().await;
    server.home.bash("rm .porthole/sign-ins.json");
    drop(lock);
    assert_eq!(adding.await.unwrap(), 401);
    assert!(!server.home.run(&["app", "list"]).ok().contains("late"));
}

#[tokio::test]
async fn a_stranger_cannot_tell_which_apps_exist_and_is_limited() {
    let server = Home::new().with("RATE_LIMIT_GLOBAL_MAX", "9").start();
    server.publish("web", free_port());
    let at = |name: &str| server.stranger().with("host", &format!("{name}.localhost:{}", server.port));
    for (header, value) in
        [("accept", "*/*"), ("accept", "text/html"), ("authorization", "Bearer porthole_x")]
    {
        for path in ["/", "/.porthole/start", "/.porthole/enter?ticket=x", "/.porthole/x"] {
            let ask = async |name| {
                let answer = at(name).with(header, value).get(path).await;
                (answer.status, answer.text.len(), answer.header("location").len(), answer.headers.len())
            };
            assert_eq!(ask("web").await, ask("not").await, "{value} {path}");
        }
    }
    let statuses =
        futures_util::future::join_all((0..9).map(async |it| at(&format!("x{it}")).get("/").await.status))
            .await;
    assert!(statuses.contains(&401) && statuses.contains(&429), "{statuses:?}");
}

#[tokio::test]
async fn a_tunnel_ends_with_its_browser_though_the_app_stays() {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    let (server, listener) =
        (Home::new().start(), tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap());
    server.publish("web", listener.local_addr().unwrap().port());
    let script =
        server.script(&["a", "--can", "apps:use"]).with("host", &format!("web.localhost:{}", server.port));
    let app = async {
        let (mut stream, mut head) = (listener.accept().await.unwrap().0, [0; 4096]);
        let length = stream.read(&mut head).await.unwrap();
        let head = String::from_utf8_lossy(&head[..length]);
        let key = head.lines().find_map(|line| line.strip_prefix("sec-websocket-key:")).unwrap();
        let accept = tokio_tungstenite::tungstenite::handshake::derive_accept_key(key.trim().as_bytes());
        let answer = format!(
            "HTTP/1.1 101 OK\r\nconnection: upgrade\r\nupgrade: websocket\r\nsec-websocket-accept: {accept}\r\n\r\n"
        );
        stream.write_all(answer.as_bytes()).await.unwrap();
        stream
    };
    let (socket, _stream) = tokio::join!(script.try_socket("/socket"), app);
    let descriptors =
        || std::fs::read_dir(format!("/proc/{}/fd", server.home.pid("server"))).unwrap().count();
    let before = descriptors();
    drop(socket.ok().unwrap());
    eventually("both ends are closed", async || descriptors() <= before - 2).await;
}
