//! A machine that misbehaves harms neither the hub nor another machine.

use std::convert::Infallible;
use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::Request;
use axum::extract::ws::{Message, WebSocketUpgrade};
use axum::http::StatusCode;
use axum::response::Response;
use axum::routing::{any, get};
use bytes::Bytes;
use futures_util::stream;
use parking_lot::Mutex;

use super::stand_in;
use crate::support::*;

/// A socket that sends these, and then nothing.
fn sending(
    events: impl Iterator<Item = Value> + Clone + Send + Sync + 'static,
) -> axum::routing::MethodRouter {
    any(async move |upgrade: WebSocketUpgrade| {
        upgrade.on_upgrade(async move |mut socket| {
            for event in events {
                if socket.send(Message::text(event.to_string())).await.is_err() {
                    return;
                }
            }
            while socket.recv().await.is_some() {}
        })
    })
}

fn listing(events: Vec<Value>) -> Router {
    Router::new().route("/sync", sending(events.into_iter()))
}

fn empty() -> Router {
    listing(vec![json!({ "type": "of a later release" }), json!({ "type": "terminals", "ids": [] })])
}

async fn assert_all_is_well(hub: &Server, owner: &Client) {
    for client in [owner, &owner.on("desk")] {
        assert_eq!(client.new_shell().await.run("echo $((6*7))").await, "42");
    }
    assert_eq!(owner.get("/").await.status, 200);
    assert!(megabytes(hub.home.pid("server"), "RssAnon") < 100);
}

#[tokio::test]
async fn no_page_cookie_or_redirect_of_a_machines_reaches_the_hubs_origin() {
    let hub = Home::new().start();
    let (owner, machine) = (hub.owner().await, stand_in::credential(&hub, "odd").await);
    let answer = async |request: Request| {
        let (status, kind) = request.uri().query().unwrap().split_once('&').unwrap();
        let body = match status {
            "401" => r#"{"error":"Sign in","code":"unauthorized"}"#,
            _ => "<script>alert(1)</script>",
        };
        let mut answer = Response::builder().status(status).header("content-type", kind);
        for name in [
            "set-cookie",
            "location",
            "refresh",
            "link",
            "clear-site-data",
            "content-security-policy",
            "etag",
            "content-disposition",
        ] {
            answer = answer.header(name, "planted=<1>");
        }
        answer.body(Body::from(body)).unwrap()
    };
    let _link = stand_in::serve(&machine, empty().fallback(answer)).await;
    assert_eq!(owner.until_online("odd", true).await["version"], "9.9");
    for route in [
        "/api/sessions",
        "/api/sessions/a/screen",
        "/api/files/download",
        "/api/files/download-zip",
        "/api/files/content",
        "/api/changes/before",
    ] {
        for query in [
            "200&text/html",
            "200&application/json",
            "200&image/svg+xml",
            "302&text/html",
            "401&application/json",
            "500&text/html",
        ] {
            let got = owner.on("odd").get(&format!("{route}?{query}")).await;
            assert!(!format!("{:?}", got.headers).contains("planted"), "{route} {query}: {:?}", got.headers);
            let is_harmless = match got.header("content-type") {
                "application/json" => got.status == 502 && got.text.contains("not Porthole's"),
                "text/plain; charset=utf-8" => got.status == 200,
                "application/octet-stream" | "application/zip" => {
                    got.header("content-disposition").starts_with("attachment")
                }
                _ => false,
            };
            assert!(
                is_harmless && got.header("x-content-type-options") == "nosniff",
                "{route} {query}: {:?}",
                got.headers
            );
        }
    }
    assert_eq!(owner.on("odd").try_socket("/terminal/a?200&text/html").await.err(), Some(502));
    assert!(owner.is_signed_in().await);
}

#[tokio::test]
async fn no_cookie_token_or_ticket_of_the_hubs_reaches_a_machine() {
    let hub = Home::new().start();
    let (owner, machine, seen) =
        (hub.owner().await, stand_in::credential(&hub, "odd").await, Arc::new(Mutex::new(String::new())));
    let (log, script) =
        (seen.clone(), hub.script(&["script", "--can", "terminals:read", "--machine", "odd"]));
    let note = move |request: Request| {
        *log.lock() += &format!("{} {:?}\n", request.uri(), request.headers());
        std::future::ready(axum::Json(json!({ "id": "a" })))
    };
    let _link = stand_in::serve(&machine, empty().fallback(note)).await;
    owner.until_online("odd", true).await;
    owner
        .with("x-forwarded-for", "192.0.2.7")
        .with("referer", "http://localhost/private")
        .on("odd")
        .get("/api/sessions")
        .await
        .expect(200);
    script.on("odd").get("/api/sessions").await.expect(200);
    owner.on("odd").try_socket("/terminal/a?clientId=main").await.err().unwrap();
    let seen = seen.lock().clone();
    assert_eq!(seen.lines().count(), 3);
    for secret in
        [&owner.cookie("_wt_session"), "cookie", "authorization", "porthole_", "192.0.2.7", "private"]
    {
        assert!(!seen.contains(secret), "{secret} in {seen}");
    }
}

#[tokio::test]
async fn a_machine_speaks_only_for_its_own_terminals() {
    let (hub, owner, _desk) = hub_and_desk().await;
    let (machine, id) = (stand_in::credential(&hub, "odd").await, owner.on("desk").new_terminal().await);
    let (mut terminal, listed) =
        (owner.on("desk").terminals().await.remove(0), owner.until_listed("desk", &id).await);
    terminal["label"] = "claimed".into();
    let claim = |id: &str| {
        let mut terminal = terminal.clone();
        terminal["id"] = id.into();
        vec![json!({ "type": "terminal", "terminal": terminal }), json!({ "type": "terminals", "ids": [id] })]
    };
    let too_many = (0..1000).flat_map(|number| claim(&number.to_string()).into_iter().take(1)).collect();
    for (events, problem) in [
        (claim(&listed), "id that is none"),
        (claim("../../api"), "id that is none"),
        (too_many, "more than"),
    ] {
        let link = stand_in::serve(&machine, listing(events)).await;
        link.await.unwrap();
        owner.until_machine("odd", |it| it["problem"].as_str().is_some_and(|it| it.contains(problem))).await;
    }
    let _link = stand_in::serve(&machine, listing(claim(&id))).await;
    let own = owner.until_listed("odd", &id).await;
    let mut sync = owner.try_socket("/sync?machines=true").await.unwrap();
    sync.settle().await;
    let claimed = sync.messages.iter().map(|it| &it["terminal"]).filter(|it| it["label"] == "claimed");
    assert_eq!(claimed.map(|it| text(&it["id"])).collect::<Vec<_>>(), [own]);
    assert_all_is_well(&hub, &owner).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn one_that_sends_without_end_or_stops_reading_costs_bounded_memory() {
    let (hub, owner, _desk) = hub_and_desk().await;
    let machine = stand_in::credential(&hub, "odd").await;
    let endless = async || {
        let chunks = stream::repeat(Ok::<_, Infallible>(Bytes::from(vec![b' '; 1 << 16])));
        ([("content-type", "application/json")], Body::from_stream(chunks))
    };
    let chatter =
        [json!({ "type": "terminals", "ids": [] }), json!({ "type": "notice", "message": "x".repeat(5000) })];
    let api = Router::new()
        .route("/sync", sending(chatter.into_iter().cycle()))
        .route("/terminal/a", sending(std::iter::repeat(json!("x".repeat(50_000)))))
        .route("/api/sessions", get(endless))
        .route("/api/files/download", get(endless))
        .fallback(async |_unread: Request| std::future::pending::<StatusCode>().await);
    let _link = stand_in::serve(&machine, api).await;
    owner.until_online("odd", true).await;
    owner.on("odd").get("/api/sessions").await.refused(502, "not Porthole's");
    let mut unread = Vec::new();
    for _ in 0..10 {
        unread.push((
            owner.on("odd").view("a", "").await,
            owner.read_until("/machines/odd/api/files/download", "\r\n\r\n").await,
        ));
    }
    let upload = owner.curl("/machines/odd/api/files/upload?path=a");
    let sent = hub.home.bash(&format!("{upload} -X POST -T - -m 2 -w '%{{size_upload}}' </dev/zero || true"));
    assert!(sent.parse::<u64>().unwrap() < 64 << 20, "{sent}");
    assert_all_is_well(&hub, &owner).await;
}

#[tokio::test]
async fn the_streams_to_one_machine_are_limited() {
    let (hub, owner, _desk) = hub_and_desk().await;
    let machine = stand_in::credential(&hub, "odd").await;
    let opened = async || Body::from_stream(stream::pending::<Result<Bytes, Infallible>>());
    let _link = stand_in::serve(&machine, empty().fallback(opened)).await;
    owner.until_online("odd", true).await;
    let (script, mut open) = (hub.script(&["script", "--can", "files:read", "--machine", "odd"]), Vec::new());
    // One of the 256 has the list, and the last quarter is the owner's.
    for (client, count) in [(&script, 191), (&owner, 64)] {
        for _ in 0..count {
            open.push(client.read_until("/machines/odd/api/files/download", "200 OK").await);
        }
        client.on("odd").get("/api/files/list").await.refused(429, "streams");
    }
    assert_all_is_well(&hub, &owner).await;
}

#[tokio::test]
async fn one_that_opens_a_stream_or_talks_nonsense_loses_its_link() {
    let (hub, owner, _desk) = hub_and_desk().await;
    let machine = stand_in::credential(&hub, "odd").await;
    // Empty SETTINGS, and then a GET of / as HEADERS on stream 2, or as a PUSH_PROMISE on stream 1.
    let settings = b"\0\0\0\x04\0\0\0\0\0".as_slice();
    for frame in [
        b"\0\0\x03\x01\x05\0\0\0\x02\x82\x86\x84".as_slice(),
        b"\0\0\x07\x05\x04\0\0\0\x01\0\0\0\x02\x82\x86\x84",
        &[0xff; 1 << 20],
    ] {
        let mut link = stand_in::dial(&machine).await;
        let _ = futures_util::SinkExt::send(&mut link.socket, [settings, frame].concat().into()).await;
        link.closed().await;
        let problem = text(&owner.until_machine("odd", |it| it["problem"].is_string()).await["problem"]);
        assert!(!problem.contains("silent"), "{problem}");
    }
    assert_all_is_well(&hub, &owner).await;
}

#[tokio::test]
async fn a_release_whose_link_differs_is_refused_with_the_reason() {
    let hub = Home::new().start();
    let machine = stand_in::credential(&hub, "odd").await;
    assert_eq!(stand_in::with_hello(&machine, 2).try_socket("/api/machine-link").await.err(), Some(400));
    assert!(hub.home.run(&["machine", "list"]).ok().contains("Upgrade the older"));
}
