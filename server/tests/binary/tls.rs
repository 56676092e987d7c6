//! HTTPS and client certificates, as curl and openssl see them.

use crate::support::*;

fn with_files() -> Home {
    let home = Home::new().with("TLS_CERT", "one.crt").with("TLS_KEY", "one.key");
    home.certify("one", "localhost", 90);
    home
}

impl Server {
    /// The answer with its head, or `None` if there is none.
    fn curl(&self, options: &str, path: &str) -> Option<String> {
        let line = format!("curl -si {options} https://localhost:{}{path} || true", self.port);
        Some(self.home.bash(&line)).filter(|answer| !answer.is_empty())
    }

    fn curl_login(&self, options: &str) -> String {
        let json = json!({ "password": self.password });
        let origin = format!("-H 'origin: https://localhost:{}'", self.port);
        self.curl(&format!("{options} {origin} --json '{json}'"), "/api/auth/login").unwrap()
    }

    fn presented(&self, what: &str) -> String {
        let connect = format!("openssl s_client -connect 127.0.0.1:{} </dev/null", self.port);
        self.home.bash(&format!("{connect} | openssl x509 -noout {what}"))
    }
}

#[tokio::test]
async fn a_renewed_certificate_is_picked_up_and_nobody_is_dropped() {
    let server = with_files().start();
    let login = server.curl_login("--cacert ca.crt -c jar");
    assert!(login.contains("strict-transport-security: max-age=31536000"), "{login}");
    assert!(login.lines().filter(|line| line.starts_with("set-cookie")).all(|line| line.contains("Secure")));
    let mut socket = server.tls_socket(&login, &[]).await;

    server.home.certify("two", "localhost", 90);
    server.home.bash("cp two.crt one.crt");
    assert!(server.presented("-subject").ends_with("one\n"), "half a renewal leaves the old one");
    server.home.bash("cp two.key one.key");
    assert!(server.presented("-subject").ends_with("two\n"));
    server.curl(r#"--cacert ca.crt -b jar --json '{"label":"after"}'"#, "/api/sessions").unwrap();
    assert!(receives(&mut socket, "after").await);

    let plain = server.stranger().get("/").await;
    plain.refused(400, "https://");
}

#[test]
fn a_self_signed_certificate_is_announced_kept_and_sent_without_hsts() {
    let home = Home::new();
    let printed = home.run(&["start", "--port", "0", "--tls", "Self-Signed"]).ok();
    let port = after(&printed, "https://localhost:").unwrap().parse().unwrap();
    let server = Server { home, port, password: after(&printed, "Password: ").unwrap() };
    let fingerprint = after(&server.presented("-fingerprint -sha256"), "=").unwrap();
    assert!(fingerprint.len() == 95 && printed.contains(&fingerprint), "{printed}");
    let login = server.curl_login("--cacert .porthole/self-signed.pem");
    assert!(login.contains("; Secure") && !login.contains("strict-transport"), "{login}");
    assert!(server.home.run(&["restart"]).ok().contains(&fingerprint));
}

#[test]
fn files_that_will_not_do_are_named() {
    let home = with_files();
    home.certify("two", "localhost", 90);
    for (flag, value, words) in [
        ("--tls-key", "two.key", "does not go with"),
        ("--tls-key", "one.crt", "no private key"),
        ("--tls-cert", "one.key", "no certificate"),
        ("--tls-cert", "missing.crt", "missing.crt"),
        ("--tls", "self-signed", "choose one"),
        ("--tls-client-certs", "true", "porthole cert issue"),
    ] {
        home.run(&["start", flag, value]).fails_with(&[words]);
    }
    Home::new().run(&["start", "--tls-client-certs"]).fails_with(&["needs HTTPS"]);
    home.bash(r"for file in one.*; do sed -i '1s/^/\xef\xbb\xbf/; s/$/\r/' $file; done");
    home.run(&["start", "--port", "0"]).ok();
}

#[test]
fn a_key_that_fits_is_never_called_a_mismatch_and_one_that_browsers_refuse_is_named() {
    let with_key = |kind: &str| {
        let home = Home::new().with("TLS_CERT", "crt").with("TLS_KEY", "key");
        home.bash(&format!("openssl req -x509 -subj /CN=localhost -newkey {kind} -keyout key -out crt"));
        home
    };
    let curve = |name| format!("ec -pkeyopt ec_paramgen_curve:{name} -nodes");
    for (kind, warning) in [
        (curve("P-384"), None),
        ("rsa:2048 -nodes".to_owned(), None),
        (curve("P-521"), Some("a P-521 key")),
        ("ed25519 -nodes".to_owned(), Some("an Ed25519 key")),
    ] {
        let home = with_key(&kind);
        let started = home.run(&["start", "--port", "0"]);
        assert!(warning.map_or(started.err.is_empty(), |it| started.err.contains(it)), "{}", started.err);
        assert_eq!(home.run(&["doctor"]).out.contains("Chrome"), warning.is_some());
        let port = after(&started.ok(), "localhost:").unwrap();
        home.bash(&format!("curl -f --cacert crt https://localhost:{port}/healthz"));
    }
    for (kind, words) in [
        (&*curve("secp256k1"), "unsupported kind"),
        ("ed448 -nodes", "unsupported kind"),
        ("rsa:1024 -nodes", "unsupported kind"),
        ("ed25519 -passout pass:secret", "passphrase"),
    ] {
        with_key(kind).run(&["start", "--port", "0"]).fails_with(&[words]);
    }
}

#[test]
fn no_file_is_read_for_a_connection_until_it_has_changed() {
    let server = with_files().start();
    let home = &server.home;
    let password = after(&home.run(&["cert", "issue", "laptop"]).ok(), "Password: ").unwrap();
    home.run(&["config", "set", "TLS_CLIENT_CERTS", "true"]).ok();
    // Padding makes a read of any of them stand out.
    home.bash("yes '' | head -c 1M | tee -a one.crt one.key .porthole/client-{ca.pem,certs.json} || true");
    let megabytes_read = || {
        let options = format!("--cacert ca.crt --cert-type P12 --cert laptop.p12:{password}");
        server.curl(&options, "/healthz").unwrap();
        let io = std::fs::read_to_string(format!("/proc/{}/io", home.pid("server"))).unwrap();
        after(&io, "rchar: ").unwrap().parse::<u64>().unwrap() >> 20
    };
    let before = megabytes_read();
    assert!(before >= 4);
    let after_ten = (0..10).map(|_| megabytes_read()).max().unwrap();
    // The server's own look at the changed list may come late.
    assert!(after_ten - before < 10, "{before} MB, then {after_ten}");
}

#[test]
fn a_renewal_by_moving_links_is_picked_up() {
    let home = with_files().with("TLS_CERT", "live.crt").with("TLS_KEY", "live.key");
    home.certify("two", "localhost", 90);
    home.bash("ln -s one.crt live.crt; ln -s one.key live.key");
    let server = home.start();
    for name in ["one", "two", "one"] {
        server.home.bash(&format!("ln -sf {name}.crt live.crt; ln -sf {name}.key live.key"));
        assert!(server.presented("-subject").ends_with(&format!("{name}\n")));
    }
}

#[tokio::test]
async fn required_client_certificates_are_judged_in_the_handshake() {
    let server = with_files().start();
    let home = &server.home;
    let issue = |arguments: &[&str]| {
        after(&home.run(&[&["cert", "issue"], arguments].concat()).ok(), "Password: ").unwrap()
    };
    let (laptop, phone) = (issue(&["laptop"]), issue(&["Zoë's phone", "--legacy", "--out", "phone.p12"]));
    home.run(&["cert", "issue", "LAPTOP"]).fails_with(&["already"]);
    home.run(&["cert", "issue", "other", "--out", "phone.p12"]).fails_with(&["phone.p12", "--out"]);
    assert_eq!(
        home.bash("stat -c %a phone.p12; openssl pkcs12 -in phone.p12 -passin pass: || echo no"),
        "600\nno\n"
    );
    home.bash(&format!("openssl pkcs12 -in phone.p12 -passin pass:{phone} -nodes -out phone.pem"));
    let laptop = format!("--cert-type P12 --cert laptop.p12:{laptop}");

    let mut earlier = server.tls_socket(&server.curl_login("--cacert ca.crt"), &[]).await;
    home.run(&["config", "set", "TLS_CLIENT_CERTS", "true"]).ok();
    assert!(!receives(&mut earlier, "never").await);
    let gets_in = |options: &str| {
        let answers = ["--tls-max 1.2", "--tlsv1.3"].map(|version| {
            server.curl(&format!("--cacert ca.crt {version} {options}"), "/healthz").is_some()
        });
        assert_eq!(answers[0], answers[1]);
        answers[0]
    };
    assert_eq!(["", "--cert one.crt --key one.key", &laptop].map(gets_in), [false, false, true]);
    let as_phone = "--cacert ca.crt --cert phone.pem";
    assert!(server.curl(as_phone, "/api/sessions").unwrap().starts_with("HTTP/2 401"));

    let mut socket =
        server.tls_socket(&server.curl_login(&format!("{as_phone} -c jar")), &["-cert", "phone.pem"]).await;
    home.run(&["cert", "revoke", "zoë's PHONE"]).ok();
    server
        .curl(&format!(r#"--cacert ca.crt {laptop} -b jar --json '{{"label":"after"}}'"#), "/api/sessions")
        .unwrap();
    assert!(!receives(&mut socket, "after").await);
    let refusal = home
        .bash(&format!("curl -sS --tls-max 1.2 {as_phone} https://localhost:{} 2>&1 || true", server.port));
    assert!(refusal.contains("certificate revoked"), "{refusal}");
    let list = home.run(&["cert", "list"]).ok();
    assert!(list.lines().map(|line| line.contains("revoked")).eq([false, true]), "{list}");

    home.write(".porthole/client-certs.json", "[{");
    assert!(!gets_in(&laptop), "a damaged list lets nobody in");
}

#[tokio::test]
async fn plain_http_off_loopback_is_warned_of_at_the_start_and_on_the_page() {
    let home = Home::new().with("ALLOWED_HOSTS", "shell.example.com");
    let started = home.run(&["start", "--port", "0"]);
    assert_eq!(started.err, "");
    let client = Client::new(after(&started.out, "localhost:").unwrap().parse().unwrap());
    assert!(!client.get("/").await.text.contains("not encrypted"));
    assert!(client.with("host", "shell.example.com").get("/").await.text.contains("not encrypted"));
    assert!(home.run(&["restart", "--public-url", "http://shell.example.com"]).err.contains("WARNING"));
}
