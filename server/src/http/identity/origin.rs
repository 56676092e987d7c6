//! Whether a request is addressed to us and comes from our own page, and from which address.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use axum::http::header::{HOST, ORIGIN, UPGRADE, USER_AGENT};
use axum::http::{HeaderMap, Method};
use porthole_protocol::{ApiResult, ErrorCode};
use url::{Host, Url};

use super::{fetch, user_agent};
use crate::apps::address;
use crate::config::Settings;
use crate::http::transport::base_path::Prefix;

/// The other end of a request.
#[derive(Clone)]
pub struct Peer {
    pub address: IpAddr,
    pub browser: String,
    /// The address by which it reached us, down to the base path.
    pub site: Url,
}

impl Peer {
    pub fn host(&self) -> &str {
        self.site.host_str().unwrap_or_default().trim_matches(['[', ']'])
    }
}

/// Checks `Host` and `Origin`, and says who is at the other end.
pub fn inspect(
    settings: &Settings,
    socket: IpAddr,
    prefix: Prefix,
    method: &Method,
    headers: &HeaderMap,
    has_secure_cookie: impl Fn() -> bool,
) -> ApiResult<Peer> {
    let text = |name: &str| headers.get(name).map(|value| value.to_str().unwrap_or_default());
    let forwarded_https = is_forwarded_https(settings, socket, headers);
    let host = text(HOST.as_str()).filter(|_| headers.get_all(HOST).iter().count() == 1);
    let https = forwarded_https || settings.tls.is_on();
    let mut own = host.and_then(|host| own_url(settings, host, https)).ok_or_else(|| {
        ErrorCode::Forbidden.because(
            "This host name is not allowed. The owner can add it to ALLOWED_HOSTS, or set PUBLIC_URL.",
        )
    })?;
    if prefix != Prefix::Absent {
        own.set_path(settings.base_path());
    }

    let public = settings.public_url.as_ref();
    let is_rewritten = public.is_some()
        && forwarded_https
        && own.host().is_some_and(|host| !settings.allowed_hosts.contains(&host.to_owned()));
    let ours = [Some(&own).filter(|_| !is_rewritten), public];
    let origin = text(ORIGIN.as_str()).map(|origin| {
        let origin = Url::parse(origin).ok()?.origin();
        ours.into_iter().flatten().find(|url| url.origin() == origin)
    });
    let is_app = |origin: Url| origin.domain().is_some_and(|host| address::name_in(settings, host).is_some());
    let is_from_app = || text(ORIGIN.as_str()).and_then(|origin| Url::parse(origin).ok()).is_some_and(is_app);
    // Where a browser does not say what a read is for, a foreign page may send one. It cannot see the answer.
    let is_foreign =
        origin == Some(None) && (headers.contains_key(UPGRADE) || !method.is_safe() || is_from_app());
    if is_foreign || fetch::is_intrusion(method, headers) {
        return Err(ErrorCode::Forbidden.because(
            "This request comes from another origin. Behind a proxy, set PUBLIC_URL to the address in the browser.",
        ));
    }
    // A proxy that puts our own address into `Host` still stands for the public one. Unless it says so, or an `Origin`
    // does, only a cookie that was set over HTTPS gives it away.
    let claimed = origin.flatten().unwrap_or(&own);
    let site = public.filter(|_| is_rewritten || claimed.scheme() == "http" && has_secure_cookie());
    Ok(Peer {
        address: client_address(settings, socket, headers),
        browser: user_agent::describe(text(USER_AGENT.as_str()).unwrap_or_default()),
        site: site.unwrap_or(claimed).clone(),
    })
}

pub fn is_forwarded_https(settings: &Settings, socket: IpAddr, headers: &HeaderMap) -> bool {
    let is_https =
        headers.get("x-forwarded-proto").is_some_and(|it| it.as_bytes().eq_ignore_ascii_case(b"https"));
    is_https && is_trusted(settings, socket)
}

/// The root of a `Host`.
pub fn as_url(authority: &str, https: bool) -> Option<Url> {
    if authority.contains(['@', '/', '\\', '?', '#', '%', ' ', '\t']) {
        return None;
    }
    Url::parse(&format!("{}://{authority}", if https { "https" } else { "http" })).ok()
}

/// Our address as this request spells it, if its host is allowed.
pub fn own_url(settings: &Settings, authority: &str, https: bool) -> Option<Url> {
    let url = as_url(authority, https)?;
    let host = url.host()?.to_owned();
    if let Some(public) = settings.public_url.as_ref().filter(|public| public.host() == url.host()) {
        // Proxies often drop the port. That must not make port 80 of this host one of ours.
        let port = authority.rsplit_once(':').and_then(|(_, port)| port.parse().ok());
        return Some(if port.is_none() || port == public.port_or_known_default() {
            public.clone()
        } else {
            url
        });
    }
    let is_local = match &host {
        Host::Domain(name) => name == "localhost",
        Host::Ipv4(address) => {
            *address == Ipv4Addr::LOCALHOST || *address == settings.host && !address.is_unspecified()
        }
        Host::Ipv6(address) => {
            *address == Ipv6Addr::LOCALHOST || *address == settings.host && !address.is_unspecified()
        }
    };
    (is_local || settings.allowed_hosts.contains(&host)).then_some(url)
}

fn is_trusted(settings: &Settings, address: IpAddr) -> bool {
    settings.trusted_proxies.iter().any(|network| network.contains(&address.to_canonical()))
}

/// Walks `X-Forwarded-For` from the right, for as long as a trusted proxy vouches for the next hop.
pub fn client_address(settings: &Settings, socket: IpAddr, headers: &HeaderMap) -> IpAddr {
    let lines = headers.get_all("x-forwarded-for").into_iter().rev();
    let mut hops = lines.flat_map(|line| line.as_bytes().rsplit(|&byte| byte == b','));
    let mut address = socket;
    while is_trusted(settings, address) {
        let hop = hops.next().and_then(|hop| str::from_utf8(hop).ok()).unwrap_or_default().trim();
        let Ok(next) = hop.parse().or_else(|_| hop.parse::<SocketAddr>().map(|socket| socket.ip())) else {
            break;
        };
        address = next;
    }
    address.to_canonical()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Key;

    fn post(settings: &Settings, headers: &[(&'static str, &str)]) -> ApiResult<Peer> {
        let headers =
            headers.iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect();
        inspect(settings, Ipv4Addr::LOCALHOST.into(), Prefix::Absent, &Method::POST, &headers, || false)
    }

    #[test]
    fn hosts_compare_by_meaning_and_lookalikes_fail() {
        let settings = Settings::with(&[(Key::AllowedHosts, "Shell.Example.com:443, 2001:db8::1")]);
        for host in ["LOCALHOST:5174", "127.0.0.1", "[::1]:5174", "shell.example.COM", "[2001:DB8:0::1]:1"] {
            assert!(post(&settings, &[("host", host)]).is_ok(), "{host}");
        }
        for host in [
            "",
            "localhost.example.com",
            "localhost@example.com",
            "example.com@localhost",
            "0.0.0.0",
            "localhost:x",
        ] {
            assert!(post(&settings, &[("host", host)]).is_err(), "{host}");
        }
        assert!(post(&settings, &[]).is_err());
    }

    #[test]
    fn an_origin_must_match_in_scheme_host_and_port() {
        let settings = Settings::with(&[]);
        let from = |origin| post(&settings, &[("host", "localhost:5174"), ("origin", origin)]).is_ok();
        assert!(from("http://localhost:5174") && from("HTTP://LocalHost:5174"));
        for origin in [
            "http://localhost:5175",
            "https://localhost:5174",
            "http://localhost",
            "http://127.0.0.1:5174",
            "null",
            "",
        ] {
            assert!(!from(origin), "{origin}");
        }
    }

    #[test]
    fn behind_a_proxy_the_public_url_is_the_origin() {
        let settings = Settings::with(&[(Key::PublicUrl, "https://shell.example.com:8443/")]);
        let from = |host, origin| {
            post(&settings, &[("host", host), ("origin", origin)])
                .map(|peer| peer.site.scheme() == "https")
                .ok()
        };
        assert_eq!(from("shell.example.com", "https://shell.example.com:8443"), Some(true));
        assert_eq!(from("127.0.0.1:5174", "https://shell.example.com:8443"), Some(true));
        assert_eq!(from("localhost:5174", "http://localhost:5174"), Some(false));
        assert_eq!(from("shell.example.com", "http://shell.example.com"), None);
        assert_eq!(from("shell.example.com:8443", "http://shell.example.com:8443"), None);
    }

    #[test]
    fn a_proxy_that_rewrites_the_host_and_the_path_still_stands_for_the_public_url() {
        let settings = Settings::with(&[
            (Key::PublicUrl, "https://example.com/term"),
            (Key::TrustedProxies, "127.0.0.1"),
        ]);
        let peer = post(&settings, &[("host", "127.0.0.1:5174"), ("x-forwarded-proto", "https")]).unwrap();
        assert_eq!(peer.site.as_str(), "https://example.com/term/");
    }

    #[test]
    fn a_default_port_and_letter_case_make_no_difference() {
        let settings = Settings::with(&[(Key::PublicUrl, "HTTPS://Shell.Example.com:443/term")]);
        for host in ["shell.example.com", "SHELL.example.com:443"] {
            for origin in ["https://shell.example.com", "https://Shell.Example.com:443"] {
                let site = post(&settings, &[("host", host), ("origin", origin)]).unwrap().site;
                assert_eq!(site.as_str(), "https://shell.example.com/term/");
            }
        }
        let settings = Settings::with(&[(Key::PublicUrl, "http://[::1]:5174")]);
        assert!(post(&settings, &[("host", "[0:0::1]:5174"), ("origin", "http://[::1]:5174")]).is_ok());
        assert!(post(&settings, &[("host", "[::1]:5174"), ("origin", "http://[::1]:5175")]).is_err());
    }

    #[test]
    fn forwarded_addresses_count_only_from_trusted_proxies() {
        let address = |proxies, chain| {
            let headers = [("host", "localhost"), ("x-forwarded-for", chain)];
            post(&Settings::with(&[(Key::TrustedProxies, proxies)]), &headers).unwrap().address.to_string()
        };
        assert_eq!(address("", "192.0.2.1"), "127.0.0.1");
        assert_eq!(address("127.0.0.1", "192.0.2.9, 192.0.2.1"), "192.0.2.1");
        assert_eq!(
            address("127.0.0.1,198.51.100.0/24", "192.0.2.9, 192.0.2.1:77, 198.51.100.4"),
            "192.0.2.1"
        );
        assert_eq!(address("127.0.0.1", "192.0.2.9, nonsense"), "127.0.0.1");
    }
}
