//! A real ACME authority on loopback, whose DNS leads every name here.

use std::fs::File;

use tokio::process::{Child, Command};

use super::*;

pub struct Pebble {
    pub home: Home,
    pub port: u16,
    management: u16,
    dns: u16,
    /// Where it validates.
    pub server_port: u16,
    _names: Child,
    authority: Option<Child>,
}

impl Pebble {
    /// It does not run yet.
    pub async fn prepare() -> Self {
        let (home, [port, management, dns, control, server_port]) =
            (Home::new(), [(); 5].map(|()| free_port()));
        home.certify("pebble", "localhost", 90);
        let mut names = Command::from(home.program("pebble-challtestsrv"));
        names.args(["-http01=", "-https01=", "-tlsalpn01=", "-defaultIPv6="]);
        names.args([format!("-dns01=127.0.0.1:{dns}"), format!("-management=127.0.0.1:{control}")]);
        let names = names.stdout(Stdio::null()).stderr(Stdio::null()).kill_on_drop(true).spawn();
        let names = names.expect("Pebble is missing; `make test` installs it");
        until_listening(dns).await;
        Self { home, port, management, dns, server_port, _names: names, authority: None }
    }

    /// Starts it afresh, with no accounts and a new root. Its certificates last so many seconds.
    pub async fn run(&mut self, validates_at: u16, seconds: u64) {
        self.stop().await;
        let config = json!({ "pebble": {
            "listenAddress": format!("127.0.0.1:{}", self.port),
            "managementListenAddress": format!("127.0.0.1:{}", self.management),
            "certificate": "pebble.crt", "privateKey": "pebble.key",
            "httpPort": 1, "tlsPort": validates_at, "certificateValidityPeriod": seconds,
        }});
        self.home.write("pebble.json", config.to_string());
        let mut command = Command::from(self.home.program("pebble"));
        command.args(["-config", "pebble.json", "-dnsserver", &format!("127.0.0.1:{}", self.dns)]);
        command.envs([
            ("PEBBLE_VA_NOSLEEP", "1"),
            ("PEBBLE_WFE_NONCEREJECT", "0"),
            ("PEBBLE_AUTHZREUSE", "0"),
        ]);
        command.stdout(File::create(self.home.path("log")).unwrap()).stderr(Stdio::null()).kill_on_drop(true);
        self.authority = Some(command.spawn().unwrap());
        until_listening(self.port).await;
        until_listening(self.management).await;
        self.home.bash(&format!(
            "curl -sf --cacert ca.crt https://localhost:{}/roots/0 >root.crt",
            self.management
        ));
    }

    pub async fn stop(&mut self) {
        if let Some(mut authority) = self.authority.take() {
            authority.kill().await.unwrap();
        }
    }

    /// With the settings of a server at shell.test that orders here.
    pub fn customer(&self) -> Home {
        Home::new()
            .with("TLS", "acme")
            .with("PUBLIC_URL", &format!("https://shell.test:{}", self.server_port))
            .with("ACME_DIRECTORY", &format!("https://localhost:{}/dir", self.port))
            .with("ACME_CA", &self.home.path("ca.crt").display().to_string())
            .with("ACME_EMAIL", "owner@example.com")
    }

    /// Since it was started.
    pub fn orders(&self) -> usize {
        self.home.read("log").matches("Added order").count()
    }

    /// The serial number of the certificate at this host, if it is for that and this authority has issued it.
    pub fn serial_at(&self, host: &str) -> Option<String> {
        let connect = format!(
            "openssl s_client -connect 127.0.0.1:{} -servername {host} -verify_hostname {host}",
            self.server_port
        );
        let line = format!(
            "{connect} -CAfile root.crt -verify_return_error </dev/null | openssl x509 -noout -serial || true"
        );
        Some(self.home.bash(&line)).filter(|serial| !serial.is_empty())
    }

    pub async fn until_issued(&self, host: &str) -> String {
        let mut serial = None;
        eventually(host, async || {
            serial = self.serial_at(host);
            serial.is_some()
        })
        .await;
        serial.unwrap()
    }
}
