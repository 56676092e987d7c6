//! `TLS=acme`, against Pebble with real validation.

use crate::support::*;

const YEAR: u64 = 365 * 86_400;

async fn until_status(server: &Server, words: &str) -> String {
    eventually(words, async || server.home.run(&["status"]).ok().contains(words)).await;
    server.home.run(&["status"]).ok()
}

#[tokio::test]
async fn our_host_and_each_apps_get_a_certificate_once_and_no_other_name_does() {
    let mut pebble = Pebble::prepare().await;
    pebble.run(pebble.server_port, YEAR).await;
    let home = pebble.customer().with("ALLOWED_HOSTS", "other.test");
    home.run(&["cert", "issue", "desk"]).ok();
    let server = home.with("TLS_CLIENT_CERTS", "true").start_at(pebble.server_port);
    server.publish("web", 1);
    let serials = [pebble.until_issued("shell.test").await, pebble.until_issued("web.shell.test").await];
    for host in ["none.shell.test", "other.test", "example.com", "localhost"] {
        assert_eq!(pebble.serial_at(host), None, "{host}");
    }
    let as_authority = format!(
        "openssl s_client -quiet -alpn acme-tls/1 -servername shell.test -connect 127.0.0.1:{}",
        server.port
    );
    assert_eq!(
        server.home.bash(&format!(
            "printf 'GET /healthz HTTP/1.0\\r\\nhost: shell.test\\r\\n\\r\\n' | {as_authority} || true"
        )),
        ""
    );

    server.home.run(&["restart"]).ok();
    server.home.run(&["app", "remove", "web"]).ok();
    server.publish("web", 2);
    server.publish("last", 1);
    pebble.until_issued("last.shell.test").await;
    assert_eq!(["shell.test", "web.shell.test"].map(|host| pebble.serial_at(host)), serials.map(Some));
    assert_eq!(pebble.orders(), 3);
    assert!(server.home.run(&["doctor"]).out.contains("ok       the certificate is good until"));
}

#[tokio::test]
async fn a_renewal_drops_nobody_and_a_failure_keeps_the_old_certificate_and_says_why() {
    let mut pebble = Pebble::prepare().await;
    pebble.run(pebble.server_port, 6).await;
    let server = pebble.customer().start_at(pebble.server_port);
    let first = pebble.until_issued("shell.test").await;
    let login = format!(
        "curl -ski --json '{}' https://localhost:{}/api/auth/login",
        json!({ "password": server.password }),
        server.port
    );
    let mut socket = server.tls_socket(&server.home.bash(&login), &["-servername", "shell.test"]).await;
    eventually("a renewal", async || pebble.serial_at("shell.test").is_some_and(|serial| serial != first))
        .await;

    pebble.stop().await;
    assert!(until_status(&server, "was not renewed").await.contains("cannot reach https://localhost"));
    assert!(receives(&mut socket, "certificate").await);
    let issuer = format!(
        "openssl s_client -connect 127.0.0.1:{} -servername shell.test </dev/null | openssl x509 -noout -issuer",
        server.port
    );
    assert!(server.home.bash(&issuer).contains("Pebble"));

    // The new one does not know the account.
    pebble.run(pebble.server_port, YEAR).await;
    pebble.until_issued("shell.test").await;
    assert!(!server.home.run(&["status"]).ok().contains("certificate"));
}

#[tokio::test]
async fn a_failed_validation_shows_its_cause_and_restarts_keep_to_the_limit() {
    let mut pebble = Pebble::prepare().await;
    pebble.run(free_port(), YEAR).await;
    let server = pebble.customer().start_at(pebble.server_port);
    let failures = || {
        let ledger: Value = serde_json::from_str(&server.home.read(".porthole/acme.json")).unwrap();
        ledger["setbacks"]["shell.test"]["refused"].clone()
    };
    assert!(until_status(&server, "There is no certificate for shell.test").await.contains("port 443"));
    let doctor = server.home.run(&["doctor"]);
    assert!(
        doctor.code == 1
            && doctor.out.contains("FAULT    There is no certificate for shell.test: the authority says"),
        "{}",
        doctor.out
    );
    for count in 2..=4 {
        server.home.run(&["restart"]).ok();
        eventually("another try", async || failures() == count).await;
    }
    server.home.run(&["restart"]).ok();
    // Orders go one at a time, oldest need first.
    server.publish("web", 1);
    until_status(&server, "There is no certificate for web.shell.test").await;
    assert_eq!((pebble.orders(), failures()), (5, json!(4)));
}

#[tokio::test]
async fn an_order_that_a_restart_cuts_short_counts_against_the_limit() {
    let mut pebble = Pebble::prepare().await;
    // As behind a firewall, a validation waits for an answer that never comes.
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    pebble.run(silent.local_addr().unwrap().port(), YEAR).await;
    let server = pebble.customer().start_at(pebble.server_port);
    let is_open = async |host: &str| {
        let ledger = std::fs::read(server.home.path(".porthole/acme.json")).unwrap_or_default();
        serde_json::from_slice::<Value>(&ledger).is_ok_and(|it| it["open_order"]["host"] == host)
    };
    for count in 1..=4 {
        let refused = || {
            serde_json::from_str::<Value>(&server.home.read(".porthole/acme.json")).unwrap()["setbacks"]["shell.test"]["refused"].as_u64()
        };
        eventually("an order", async || is_open("shell.test").await && refused().unwrap_or(0) == count - 1)
            .await;
        server.home.run(&["restart"]).ok();
    }
    server.publish("web", 1);
    eventually("the app's order", async || is_open("web.shell.test").await).await;
    assert_eq!(pebble.orders(), 5);
    assert!(server.home.run(&["status"]).ok().contains("stopped during the order"));
}

#[tokio::test]
async fn under_a_private_authority_a_key_outlasts_its_certificate() {
    let mut pebble = Pebble::prepare().await;
    pebble.run(pebble.server_port, YEAR).await;
    let server = pebble.customer().start_at(pebble.server_port);
    let first = pebble.until_issued("shell.test").await;
    server.home.run(&["stop"]).ok();

    // A long time has passed, and an app that has no certificate yet is first in line.
    let mut ledger: Value = serde_json::from_str(&server.home.read(".porthole/acme.json")).unwrap();
    let own = &mut ledger["certificates"]["shell.test"];
    server.home.write("old.pem", text(&own["pem"]));
    own["pem"] = server
        .home
        .bash("openssl x509 -in old.pem -signkey old.pem -days -1; openssl pkey -in old.pem")
        .into();
    own["renewAt"] = 1.into();
    server.home.write(".porthole/acme.json", ledger.to_string());
    server.publish("web", 1);
    server.home.run(&["start", "--port", &server.port.to_string()]).ok();

    assert_ne!(pebble.until_issued("shell.test").await, first);
    let served =
        format!("openssl s_client -connect 127.0.0.1:{} -servername shell.test </dev/null", server.port);
    assert_eq!(
        server.home.bash(&format!("{served} | openssl x509 -noout -pubkey")),
        server.home.bash("openssl pkey -in old.pem -pubout")
    );
}

#[test]
fn it_needs_a_host_name_and_a_service_keeps_its_flags() {
    let home = Home::new();
    for url in ["", "http://shell.example.com", "https://192.0.2.1"] {
        home.run(&["start", "--tls", "ACME", "--public-url", url]).fails_with(&["host name", "PUBLIC_URL"]);
    }
    home.run(&["config", "set", "ACME_DIRECTORY", "http://localhost/dir"]).fails_with(&["https://"]);
    home.run(&["config", "set", "ACME_EMAIL", "a@example.com,b@example.com"]).fails_with(&["one address"]);
    let unit = home
        .run(&[
            "setup",
            "systemd",
            "--tls",
            "acme",
            "--public-url",
            "https://shell.example.com",
            "--port",
            "443",
        ])
        .ok();
    assert!(
        unit.contains("--port=443 --public-url=https://shell.example.com --tls=acme")
            && unit.contains("CAP_NET_BIND_SERVICE"),
        "{unit}"
    );
}

/// Debian's Pebble has no renewal information, so this serves its directory with that added. Each file in `windows`
/// is the answer for the certificate whose identifier is its name.
const ADVISER: &str = r#"
const [fs, https, [own, pebble]] = [require("fs"), require("https"), process.argv.slice(1)];
https.createServer({ cert: fs.readFileSync("pebble.crt"), key: fs.readFileSync("pebble.key") }, async (request, answer) => {
  if (request.url === "/dir") {
    const directory = await (await fetch(`https://localhost:${pebble}/dir`)).json();
    return answer.end(JSON.stringify({ ...directory, renewalInfo: `https://localhost:${own}/windows` }));
  }
  fs.appendFileSync("asked", `${request.url}\n`);
  answer.statusCode = fs.existsSync(`.${request.url}`) ? 200 : 404;
  answer.setHeader("retry-after", "21600").end(answer.statusCode === 200 ? fs.readFileSync(`.${request.url}`) : "{}");
}).listen(own, "127.0.0.1");
"#;

#[tokio::test]
async fn a_certificate_is_renewed_when_its_authority_says_so() {
    let (mut pebble, port) = (Pebble::prepare().await, free_port());
    pebble.run(pebble.server_port, YEAR).await;
    let mut adviser = tokio::process::Command::from(pebble.home.program("node"));
    adviser
        .args(["-e", ADVISER, &port.to_string(), &pebble.port.to_string()])
        .env("NODE_EXTRA_CA_CERTS", "ca.crt");
    let _adviser = adviser.kill_on_drop(true).spawn().unwrap();
    until_listening(port).await;
    let home = pebble.customer().with("ACME_DIRECTORY", &format!("https://localhost:{port}/dir"));
    let server = home.start_at(pebble.server_port);
    let first = pebble.until_issued("shell.test").await;
    eventually("a question", async || pebble.home.bash("cat asked 2>/dev/null || true").ends_with('\n'))
        .await;
    assert_eq!(pebble.orders(), 1);

    let revoked =
        json!({ "suggestedWindow": { "start": "2020-01-01T00:00:00Z", "end": "2020-01-02T00:00:00Z" } });
    pebble.home.write(pebble.home.read("asked").trim().trim_start_matches('/'), revoked.to_string());
    server.home.run(&["restart"]).ok();
    eventually("a renewal", async || pebble.serial_at("shell.test").is_some_and(|serial| serial != first))
        .await;
}
