//! Real proxies with what `porthole setup` prints, in the cases that the browser tests cannot make.

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::support::*;

#[tokio::test]
async fn the_refusal_of_a_large_body_arrives_directly_and_through_either_proxy() {
    let server = Home::new().start();
    server.home.bash("truncate -s 64M large");
    let (_nginx, nginx) = in_front_of(&server, "nginx", "").await;
    let (_caddy, caddy) = in_front_of(&server, "caddy", "").await;
    let (mut owner, mut stranger) = (server.owner().await, server.stranger());
    for port in [server.port, nginx, caddy] {
        (owner.port, stranger.port) = (port, port);
        for (client, path, status) in [
            (&owner, "/api/files/upload?path=large", "409"),
            (&stranger, "/api/files/upload?path=new", "401"),
            (&stranger, "/api/auth/login", "413"),
        ] {
            let upload = client.curl(path) + " -H expect: -X POST -T large -o answer -w '%{http_code} '";
            let statuses = server.home.bash(&format!("for _ in {{1..10}}; do {upload} || true; done"));
            assert_eq!(statuses, format!("{status} ").repeat(10), "{path} at {port}");
            assert!(server.home.read("answer").contains("\"error\""));
        }
    }
}

#[tokio::test]
async fn nginx_names_the_host_and_its_port_for_a_request_without_a_host_header() {
    let server = Home::new().start();
    let (_nginx, port) = in_front_of(&server, "nginx", "").await;
    // As under HTTP/3, the name is in the request's target alone.
    let (site, body) =
        (format!("http://localhost:{port}"), json!({ "password": server.password }).to_string());
    let head =
        format!("POST {site}/api/auth/login HTTP/1.0\r\norigin: {site}\r\ncontent-length: {}", body.len());
    let (mut stream, mut answer) = (TcpStream::connect(("127.0.0.1", port)).await.unwrap(), String::new());
    stream.write_all(format!("{head}\r\n\r\n{body}").as_bytes()).await.unwrap();
    stream.read_to_string(&mut answer).await.unwrap();
    assert!(answer.starts_with("HTTP/1.1 200"), "{answer}");
    assert!(server.home.read("nginx.conf").contains(&format!("Host $host:{port};")));
}

#[tokio::test]
async fn an_app_works_through_either_proxy_and_never_leads_back_to_us() {
    let (server, app) = (Home::new().start(), WebApp::start().await);
    server.publish("web", app.port);
    for program in ["nginx", "caddy"] {
        let (_proxy, port) = in_front_of(&server, program, "").await;
        let mut owner = server.owner().await;
        owner.port = port;
        let inside = owner.enter("web").await.unwrap();
        assert_eq!(inside.seen("/").await["x-forwarded-host"], json!([format!("localhost:{}", app.port)]));
        assert!(inside.echoes().await);

        server.publish(program, port);
        owner.enter(program).await.unwrap().get("/api/auth-status").await.refused(403, "leads back");
    }
}

#[test]
fn caddy_gives_an_idle_connection_up_before_we_do() {
    for tls in ["off", "self-signed"] {
        let home = Home::new().with("TLS", tls);
        home.write("Caddyfile", home.run(&["setup", "caddy"]).ok());
        let adapted = home.bash("caddy adapt").replace([',', '}'], " ");
        let idle = after(&adapted, "\"idle_timeout\":").unwrap().parse().unwrap();
        assert!(std::time::Duration::from_nanos(idle).as_secs() < 15, "{adapted}");
        assert_eq!(adapted.contains("insecure_skip_verify"), tls != "off");
    }
}
