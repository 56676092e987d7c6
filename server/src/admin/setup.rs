//! Other programs' configuration for this instance. The texts are the files beside this one.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use porthole_system::account;
use porthole_system::store::{HOME_VARIABLE, Store};
use url::{Host, Url};

use crate::apps::Published;
use crate::apps::address;
use crate::config::{self, Flags, Settings};

/// A path as text that no configuration file could take for a second line.
fn one_line(path: &Path) -> Result<String> {
    let path = std::path::absolute(path)?;
    let text = path.to_str().filter(|text| !text.contains(char::is_control));
    text.map(str::to_owned)
        .with_context(|| format!("{path:?} cannot be written in a configuration file; rename it"))
}

fn quoted(text: &str) -> String {
    let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-=:,".contains(c));
    if is_plain {
        text.to_owned()
    } else {
        format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
    }
}

/// A reverse proxy on this machine.
pub struct Proxy {
    public: Url,
    pub backend: SocketAddr,
    backend_scheme: &'static str,
    /// The wildcard name.
    apps: String,
    /// No public authority is asked for the apps' certificates.
    are_apps_local: bool,
}

impl Proxy {
    pub fn of(settings: &Settings) -> Result<Self> {
        ensure!(
            !settings.tls.client_certs,
            "client certificates cannot pass through a proxy; turn TLS_CLIENT_CERTS off, or do without the proxy"
        );
        let host = match settings.host {
            host if !host.is_unspecified() => host,
            IpAddr::V4(_) => Ipv4Addr::LOCALHOST.into(),
            IpAddr::V6(_) => Ipv6Addr::LOCALHOST.into(),
        };
        let public =
            settings.public_url.clone().map_or_else(|| Url::parse("https://shell.example.com"), Ok)?;
        let mut settings = settings.clone();
        settings.public_url = Some(public.clone());
        Ok(Self {
            public,
            apps: address::host(&settings, "*"),
            are_apps_local: address::is_local(&settings)
                || settings.public_url.as_ref().is_some_and(|it| it.scheme() == "http"),
            backend: SocketAddr::new(host, settings.port),
            backend_scheme: settings.scheme(),
        })
    }

    /// The address to listen on, if only this machine can reach the public one.
    fn loopback(&self) -> Option<IpAddr> {
        config::is_loopback(&self.public).then(|| match self.public.host() {
            Some(Host::Ipv4(address)) => address.into(),
            Some(Host::Ipv6(address)) => address.into(),
            _ => Ipv4Addr::LOCALHOST.into(),
        })
    }

    fn port_suffix(&self) -> String {
        self.public.port().map(|port| format!(":{port}")).unwrap_or_default()
    }

    pub fn nginx(&self, cert: Option<PathBuf>, key: Option<PathBuf>) -> Result<String> {
        let (host, is_https) = (self.public.host_str().unwrap_or_default(), self.public.scheme() == "https");
        let port = self.public.port_or_known_default().unwrap_or_default();
        let everywhere = || vec![Ipv4Addr::UNSPECIFIED.into(), Ipv6Addr::UNSPECIFIED.into()];
        let mut listen = String::new();
        for address in self.loopback().map_or_else(everywhere, |address| vec![address]) {
            listen += &format!(
                "    listen {}{};\n",
                SocketAddr::new(address, port),
                if is_https { " ssl" } else { "" }
            );
        }
        if is_https {
            let file = |given: Option<PathBuf>, name: &str| {
                one_line(&given.unwrap_or_else(|| ["/etc/letsencrypt/live", host, name].iter().collect()))
            };
            listen += &format!(
                "    ssl_certificate {};\n    ssl_certificate_key {};\n    ssl_protocols TLSv1.2 TLSv1.3;\n",
                quoted(&file(cert, "fullchain.pem")?),
                quoted(&file(key, "privkey.pem")?)
            );
        }
        Ok(format!(
            include_str!("setup/nginx.conf"),
            listen = listen,
            host = host,
            apps = self.apps,
            // `$host` has no port, and `$http_host`, which has, is empty under HTTP/3.
            port = self.port_suffix(),
            path = self.public.path(),
            backend = format!("{}://{}", self.backend_scheme, self.backend),
        ))
    }

    /// A public wildcard's certificate takes a DNS provider. Caddy 2.10 and later wait for it, and get none for any
    /// name that it covers, so the apps are named one by one.
    pub fn caddy(&self, apps: &[Published]) -> String {
        let site_of = |name: &str| {
            let host = self.apps.replacen('*', name, 1);
            format!("{}://{host}{}", self.public.scheme(), self.port_suffix())
        };
        let names =
            if self.are_apps_local { vec!["*"] } else { apps.iter().map(|app| app.name.as_str()).collect() };
        let sites =
            names.into_iter().map(|name| format!("\n{} {{\n\timport porthole_app\n}}\n", site_of(name)));
        let bind = self.loopback().map(|address| format!("\tbind {address}\n")).unwrap_or_default();
        let mut site = bind.clone();
        let path = self.public.path().trim_end_matches('/');
        if !path.is_empty() {
            site += &format!("\tredir {path} {path}/ 308\n");
        }
        // On one connection of HTTP/2, the end of one visitor's rights would cut the others off.
        let insecure = if self.backend_scheme == "https" {
            "\t\t\ttls_insecure_skip_verify\n\t\t\tversions 1.1\n"
        } else {
            ""
        };
        format!(
            include_str!("setup/Caddyfile"),
            origin = self.public.origin().ascii_serialization(),
            site = site,
            example = site_of("NAME"),
            wildcard = site_of("*"),
            apps = sites.collect::<String>(),
            bind = bind,
            path = path,
            backend = format!("{}://{}", self.backend_scheme, self.backend),
            insecure = insecure,
        )
    }
}

pub fn fail2ban(store: &Store, settings: &Settings) -> Result<String> {
    let log = one_line(&store.path("audit.log"))?;
    // fail2ban reads the path as a pattern, and takes what follows a space for an option.
    let log = log.replace(['[', '*', ' ', '%', ';'], "?");
    let port = settings.public_url.as_ref().and_then(Url::port_or_known_default).unwrap_or(settings.port);
    Ok(format!(include_str!("setup/fail2ban.conf"), log = log, port = port))
}

/// Whether logind keeps this user's runtime folder and services while they are not logged in.
pub fn is_lingering() -> bool {
    Path::new("/var/lib/systemd/linger").join(account::name()).exists()
}

pub fn systemd(store: &Store, settings: &Settings, overrides: &Flags, is_users: bool) -> Result<String> {
    let word = |text: &str| quoted(text).replace('%', "%%");
    let mut command = format!("{} serve", word(&one_line(&std::env::current_exe()?)?));
    for (key, value) in overrides {
        ensure!(!value.contains(char::is_control), "{} has a line break or a control character", key.name());
        command += &format!(" {}", word(&key.as_argument(value)).replace('$', "$$"));
    }
    let environment = word(&format!("{HOME_VARIABLE}={}", one_line(store.folder())?));
    if is_users {
        let is_low = settings.serves_page && (1..1024).contains(&settings.port);
        ensure!(
            !is_low,
            "a user's unit cannot listen on a port below 1024; choose another, or leave --user out"
        );
        return Ok(format!(
            include_str!("setup/porthole-user.service"),
            environment = environment,
            command = command
        ));
    }
    Ok(format!(
        include_str!("setup/porthole.service"),
        user = account::name(),
        uid = nix::unistd::geteuid(),
        environment = environment,
        command = command,
        low_port = if (1..1024).contains(&settings.port) {
            "AmbientCapabilities=CAP_NET_BIND_SERVICE\n"
        } else {
            ""
        },
    ))
}
