//! `porthole ls` and `new --detach`, on this host and on another.

use crate::support::*;

#[tokio::test]
async fn on_the_host_they_need_no_sign_in() {
    let home = Home::new();
    home.run(&["ls"]).fails_with(&["not running", "porthole start"]);
    let server = home.start();
    assert_eq!(server.home.run(&["ls", "--json"]).ok(), "[]\n");
    let id = server.home.run(&["new", "my build", "--detach"]).ok();
    let (owner, id) = (server.owner().await, id.trim());
    owner.until_shown(id, PROMPT).await;
    let listed = || serde_json::from_str::<Vec<Value>>(&server.home.run(&["ls", "--json"]).ok()).unwrap();
    eventually("both agree", async || listed() == owner.terminals().await).await;
    assert_eq!(server.home.run(&["ls"]).ok(), format!("my build  {id}  80x24    shell\n"));

    server.home.run(&["attach"]).fails_with(&["needs a terminal"]);
    server.home.run(&["new"]).fails_with(&["nothing was opened", "--detach"]);
    server.home.run(&["new", "--detach", "my build"]).ok();
    let console = server.home.console(200, 24).await;
    for (name, why) in [("'my build'", "several terminals"), ("other", "no such terminal")] {
        console.start(&format!("clear; porthole attach {name}"));
        console.shows(why).await;
    }
    assert_eq!(listed().len(), 2);
}

#[test]
fn neither_https_nor_client_certificates_nor_a_base_path_stand_in_their_way_there() {
    let home = Home::new().with("TLS", "self-signed");
    home.run(&["cert", "issue", "laptop"]).ok();
    let server = home.with("TLS_CLIENT_CERTS", "true").with("PUBLIC_URL", "https://localhost:1/api").start();
    let id = server.home.run(&["new", "--detach"]).ok();
    assert!(server.home.run(&["ls"]).ok().contains(id.trim()));
}

#[test]
fn another_host_takes_a_token_and_a_certificate_that_is_trusted() {
    let home = Home::new().with("TLS_CERT", "one.crt").with("TLS_KEY", "one.key");
    home.certify("one", "localhost", 90);
    let server = home.start();
    let token = |name, can| server.home.run(&["token", "create", name, "--can", can]).ok();
    let (reader, manager) = (token("reader", "terminals:read"), token("manager", "terminals:manage"));
    let (url, ca) =
        (format!("https://localhost:{}", server.port), server.home.path("ca.crt").display().to_string());
    let trusting = |token: &str| Home::new().with("PORTHOLE_TOKEN", token).with("SSL_CERT_FILE", &ca);

    let id = trusting(&manager).run(&["new", "far", "--detach", "--on", &url]).ok();
    assert!(
        trusting(&format!("\u{feff} '{}'\r\n", reader.trim()))
            .run(&["ls", "--on", &url])
            .ok()
            .contains(id.trim())
    );
    trusting(&reader).run(&["new", "--detach", "--on", &url]).fails_with(&["terminals:manage"]);
    trusting("").run(&["ls", "--on", &url]).fails_with(&["PORTHOLE_TOKEN"]);
    trusting(&reader[..20]).run(&["ls", "--on", &url]).fails_with(&["does not take the token"]);
    let by_address = format!("https://127.0.0.1:{}", server.port);
    trusting(&reader)
        .run(&["ls", "--on", &by_address])
        .fails_with(&["no trusted connection", "not valid for name"]);
    let other = Home::new().with("PORTHOLE_TOKEN", &reader).with("SSL_CERT_FILE", "ca.crt");
    other.certify("other", "localhost", 90);
    other.run(&["ls", "--on", &url]).fails_with(&["no trusted connection"]);
}
