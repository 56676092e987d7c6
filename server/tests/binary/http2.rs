//! HTTP/2, where one connection carries several hosts' and several callers' requests.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::future::join_all;
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::client::conn::http2::{SendRequest, handshake};
use hyper::{Request, Response};
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::net::TcpStream;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{ClientConfig, RootCertStore, crypto};

use crate::support::*;

struct Connection {
    sender: SendRequest<Full<Bytes>>,
    port: u16,
}

impl Connection {
    /// With the client certificate in that file, if any.
    async fn to(server: &Server, identity: Option<&str>) -> Self {
        let mut roots = RootCertStore::empty();
        roots.add(CertificateDer::from_pem_file(server.home.path("ca.crt")).unwrap()).unwrap();
        let config = ClientConfig::builder_with_provider(crypto::aws_lc_rs::default_provider().into());
        let config = config.with_safe_default_protocol_versions().unwrap().with_root_certificates(roots);
        let mut config = match identity.map(|name| server.home.path(name)) {
            Some(file) => {
                let chain = vec![CertificateDer::from_pem_file(&file).unwrap()];
                config.with_client_auth_cert(chain, PrivateKeyDer::from_pem_file(&file).unwrap()).unwrap()
            }
            None => config.with_no_client_auth(),
        };
        config.alpn_protocols = vec![b"h2".to_vec()];
        let stream = TcpStream::connect(("127.0.0.1", server.port)).await.unwrap();
        let connector = tokio_rustls::TlsConnector::from(Arc::new(config));
        let stream = connector.connect("localhost".try_into().unwrap(), stream).await.unwrap();
        let (sender, connection) = handshake(TokioExecutor::new(), TokioIo::new(stream)).await.unwrap();
        tokio::spawn(connection);
        Self { sender, port: server.port }
    }

    /// `line` is a method, a host and a path, with spaces between.
    async fn begin(&self, line: &str, headers: &[(&str, &str)], body: &str) -> Option<Response<Incoming>> {
        let [method, host, path] = line.split(' ').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let request = Request::builder().method(method).uri(format!("https://{host}:{}{path}", self.port));
        let request = headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
        self.sender.clone().send_request(request.body(body.to_owned().into()).unwrap()).await.ok()
    }

    async fn send(&self, line: &str, headers: &[(&str, &str)], body: &str) -> Answer {
        let (head, body) = self.begin(line, headers, body).await.expect(line).into_parts();
        let text = String::from_utf8_lossy(&body.collect().await.unwrap().to_bytes()).into_owned();
        Answer { status: head.status.as_u16(), headers: head.headers, text }
    }

    async fn until_cut(&self) {
        eventually("the connection is cut", async || self.sender.is_closed()).await;
    }
}

fn with_tls() -> Home {
    let home = Home::new().with("TLS_CERT", "site.crt").with("TLS_KEY", "site.key");
    home.certify("site", "localhost", 30);
    home
}

fn bearer(server: &Server, name: &str, can: &str) -> String {
    format!("Bearer {}", server.home.run(&["token", "create", name, "--can", can]).ok().trim())
}

#[tokio::test]
async fn no_request_inherits_what_another_on_its_connection_was_admitted_to() {
    let (server, app) = (with_tls().start(), WebApp::start().await);
    server.publish("web", app.port);
    let (connection, token) = (Connection::to(&server, None).await, bearer(&server, "script", "apps:use"));
    let login = connection
        .send("POST localhost /api/auth/login", &[], &json!({ "password": server.password }).to_string())
        .await;
    let session = login.set_cookie("_wt_session").unwrap().split(';').next().unwrap();
    let (owner, script) =
        ([("cookie", "a=1"), ("cookie", session), ("cookie", "b=2")], [("authorization", &*token)]);
    let cases: [(_, &[_], _); 9] = [
        ("GET web.localhost /", &script, 200),
        ("GET web.localhost /", &[], 401),
        ("GET web.localhost /", &owner, 401),
        ("GET other.localhost /", &script, 404),
        ("GET localhost /api/sessions", &owner, 200),
        ("GET localhost /api/sessions", &script, 403),
        ("GET localhost /api/sessions", &[], 401),
        ("GET evil.example /api/sessions", &owner, 403),
        ("POST localhost /api/sessions", &[owner[1], ("origin", "https://evil.example")], 403),
    ];
    for _ in 0..2 {
        let answers = join_all(
            cases.iter().cycle().take(45).map(|(line, headers, _)| connection.send(line, headers, "")),
        )
        .await;
        for (answer, (line, headers, status)) in answers.iter().zip(cases.iter().cycle()) {
            assert_eq!(answer.status, *status, "{line} {headers:?}");
        }
    }
    assert_eq!(app.requests(), 10);

    let seen =
        connection.send("POST web.localhost /a?b", &[&owner[..], &script].concat(), "body").await.expect(200);
    assert_eq!(
        [&seen[":target"], &seen[":length"], &seen["cookie"]],
        [&json!(["POST /a?b"]), &json!(["4"]), &json!(["a=1; b=2"])]
    );
    for (line, other) in
        [("GET localhost /api/sessions", "web.localhost"), ("GET web.localhost /api/sessions", "localhost")]
    {
        let host = format!("{other}:{}", server.port);
        assert_eq!(connection.send(line, &[owner[1], ("host", &host)], "").await.status, 403, "{line}");
    }
}

#[tokio::test]
async fn a_revocation_ends_its_open_streams_and_spares_the_others() {
    let (server, app) = (with_tls().start(), WebApp::start().await);
    server.publish("web", app.port);
    let connection = Connection::to(&server, None).await;
    let [idle, busy, other] = ["idle", "busy", "other"].map(|name| bearer(&server, name, "apps:use"));
    connection.send("GET web.localhost /", &[("authorization", &idle)], "").await.expect(200);
    server.home.run(&["token", "revoke", "idle"]).ok();
    connection.send("GET web.localhost /", &[("authorization", &idle)], "").await.expect(401);

    let events = async |token| {
        connection.begin("GET web.localhost /events", &[("authorization", token)], "").await.unwrap()
    };
    let (revoked, _spared) = (events(&busy).await, events(&other).await);
    app.until_open(2).await;
    server.home.run(&["token", "revoke", "busy"]).ok();
    app.until_open(1).await;
    assert!(revoked.into_body().collect().await.is_err());
    connection.send("GET web.localhost /", &[("authorization", &other)], "").await.expect(200);
}

#[tokio::test]
async fn bodies_that_wait_their_turn_hold_up_no_other() {
    let server = with_tls().start();
    let (connection, token) =
        (Connection::to(&server, None).await, bearer(&server, "script", "files:read,files:write"));
    let (headers, text) = ([("authorization", &*token)], "x".repeat(1_900_000));
    let body = json!({ "text": text }).to_string();
    let save = async |name| {
        connection
            .send(&format!("PUT localhost /api/files/content?path={name}"), &headers, &body)
            .await
            .expect(200)
    };
    tokio::time::timeout(EVENT_TIMEOUT, join_all((0..24).map(save))).await.unwrap();
    assert!((0..24).all(|name| server.home.read(&name.to_string()) == text));
}

#[tokio::test]
async fn each_stream_counts_among_a_tokens_connections() {
    let mut server = Server { home: with_tls(), port: 0, password: String::new() };
    server.restart_by(&format!("ulimit -n 256; '{}' start --port 0", server.home.binary()), &mut []);
    server.home.bash("truncate -s 1G large");
    let (connection, token) = (Connection::to(&server, None).await, bearer(&server, "script", "files:read"));
    let headers = [("authorization", &*token)];
    let open = join_all(
        (0..40).map(|_| connection.begin("GET localhost /api/files/download?path=large", &headers, "")),
    )
    .await;
    let count = |status: u16| open.iter().flatten().filter(|it| it.status() == status).count();
    assert_eq!([count(200), count(429)], [16, 24]);
}

#[tokio::test]
async fn a_client_certificate_is_required_and_its_revocation_ends_the_connection() {
    let home = with_tls();
    let password = after(&home.run(&["cert", "issue", "phone"]).ok(), "Password: ").unwrap();
    home.bash(&format!(
        "openssl pkcs12 -in phone.p12 -passin 'pass:{password}' -nodes -clcerts -out phone.pem"
    ));
    let server = home.with("TLS_CLIENT_CERTS", "true").start_at(free_port());
    let phone = Connection::to(&server, Some("phone.pem")).await;
    phone.send("GET localhost /api/sessions", &[], "").await.expect(401);
    let without = |flags: &str| {
        server.home.bash(&format!("curl -sk {flags} -o /dev/null -w '%{{http_version}} %{{http_code}}' https://localhost:{}/healthz || true", server.port))
    };
    assert!(without("--http2").ends_with(" 000"));
    server.invite_machine("desk");
    assert_eq!(without("--http2"), "1.1 403");
    server.home.run(&["cert", "issue", "other"]).ok();
    server.home.run(&["cert", "revoke", "phone"]).ok();
    phone.until_cut().await;
}

#[tokio::test]
async fn a_connection_that_asks_nothing_is_closed() {
    let server = with_tls().start();
    let connection = Connection::to(&server, None).await;
    connection.send("GET localhost /healthz", &[], "").await.expect(200);
    connection.until_cut().await;
}
