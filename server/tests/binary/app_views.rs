//! The address that an app is told it has, and apps that speak only HTTPS.

use std::process::Stdio;

use serde_json::{Value, json};
use tokio::process::{Child, Command};

use crate::support::*;

async fn addresses(inside: &Client, origin: &str) -> Value {
    let seen = inside.copy().with("origin", origin).with("referer", &format!("{origin}/a")).seen("/").await;
    ["host", "x-forwarded-host", "x-forwarded-proto", "origin", "referer"]
        .map(|name| seen[name][0].clone())
        .into()
}

fn all_saying(scheme: &str, host: &str) -> Value {
    json!([host, host, scheme, format!("{scheme}://{host}"), format!("{scheme}://{host}/a")])
}

async fn started(home: &Home, line: &str, port: u16) -> Child {
    let mut command = Command::from(home.program("sh"));
    let child =
        command.args(["-c", line]).stdout(Stdio::null()).stderr(Stdio::null()).kill_on_drop(true).spawn();
    until_listening(port).await;
    child.unwrap()
}

#[tokio::test]
async fn every_header_names_one_address_and_the_owner_chooses_which() {
    let (server, app) = (Home::new().start(), WebApp::start().await);
    let (owner, public) = (server.owner().await, format!("web.localhost:{}", server.port));
    server.publish("web", app.port);
    let (inside, origin) = (owner.enter("web").await.unwrap(), format!("http://{public}"));
    let local = all_saying("http", &format!("localhost:{}", app.port));
    assert_eq!(addresses(&inside, &origin).await, local);

    server.home.run(&["app", "add", "web", &app.port.to_string(), "--public-host"]).ok();
    assert_eq!(addresses(&inside, &origin).await, all_saying("http", &public));
    let again = owner.post("/api/apps", json!({ "name": "web", "port": app.port })).await.expect(200);
    assert_eq!(again["publicHost"], true);
    owner
        .post("/api/apps", json!({ "name": "web", "port": app.port, "publicHost": false }))
        .await
        .expect(200);
    assert_eq!(addresses(&inside, &origin).await, local);
}

#[tokio::test]
async fn an_app_that_speaks_only_https_is_reached() {
    let (server, app) = (Home::new().start(), WebApp::start().await);
    let (home, owner) = (&server.home, server.owner().await);
    home.certify("own", "elsewhere.test", 1);
    // Node hangs up on plain HTTP, and Caddy, like all of Go's servers, answers 400.
    let node = "exec node -e \"const fs = require('fs'), to = s => s.pipe(require('net').connect(APP, '127.0.0.1')).pipe(s);
        require('tls').createServer({ cert: fs.readFileSync('own.crt'), key: fs.readFileSync('own.key') }, to).listen(PORT, '127.0.0.1')\"";
    let caddy = "printf '{\\nadmin off\\nauto_https off\\n}\\nhttps://:PORT {\\nbind 127.0.0.1\\ntls own.crt own.key\\n\
        reverse_proxy 127.0.0.1:APP\\n}\\n' >Caddyfile; exec caddy run";
    for (name, line, first_body) in [("node", node, ""), ("caddy", caddy, ""), ("posted", node, "abc")] {
        let port = free_port();
        let _front = started(
            home,
            &line.replace("PORT", &port.to_string()).replace("APP", &app.port.to_string()),
            port,
        )
        .await;
        server.publish(name, port);
        let inside = owner.enter(name).await.unwrap();
        let seen = inside.send("PUT", "/", first_body).await.expect(200);
        assert_eq!(seen[":length"], json!([first_body.len().to_string()]), "{name}");
        let origin = format!("http://{name}.localhost:{}", server.port);
        assert_eq!(addresses(&inside, &origin).await, all_saying("https", &format!("localhost:{port}")));
        assert!(inside.echoes().await, "{name}");
    }
}

#[test]
fn caddy_is_given_no_public_wildcard() {
    let home = Home::new().with("PUBLIC_URL", "https://shell.example.com").with("APPS_DOMAIN", "example.com");
    let adapted = || {
        home.write("Caddyfile", home.run(&["setup", "caddy"]).ok());
        home.bash("caddy adapt")
    };
    assert!(!adapted().contains("*."));
    home.run(&["app", "add", "web", "8000"]).ok();
    assert!(adapted().contains("\"web.example.com\"") && !adapted().contains("*."));
}

#[test]
fn nginx_waits_as_long_as_a_run_may_take() {
    let site = Home::new().run(&["setup", "nginx"]).ok();
    assert!(
        site.split("location ")
            .skip(1)
            .filter(|it| it.contains("proxy_pass"))
            .all(|it| it.contains("proxy_read_timeout 1d;")),
        "{site}"
    );
}
