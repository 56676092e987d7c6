//! Where a browser may have us send: a sign-in must not be able to aim the server at its own network.

use std::net::IpAddr;

use ipnet::IpNet;
use porthole_protocol::{ApiResult, ErrorCode};
use url::{Host, Url};

const MOST_BYTES: usize = 2048;
/// What IANA has set aside, of IPv4 and within IPv6's global range.
const NOT_PUBLIC: [&str; 17] = [
    "0.0.0.0/8",
    "10.0.0.0/8",
    "100.64.0.0/10",
    "127.0.0.0/8",
    "169.254.0.0/16",
    "172.16.0.0/12",
    "192.0.0.0/24",
    "192.0.2.0/24",
    "192.168.0.0/16",
    "198.18.0.0/15",
    "198.51.100.0/24",
    "203.0.113.0/24",
    "224.0.0.0/3",
    "2001::/23",
    "2001:db8::/32",
    "2002::/16",
    "3fff::/20",
];
const PRIVATE_ENDINGS: [&str; 5] = ["localhost", "local", "internal", "lan", "arpa"];

fn is_public(address: IpAddr) -> bool {
    match address.to_canonical() {
        IpAddr::V6(address) => match address.segments() {
            // A network without IPv4 reaches it so.
            [0x64, 0xff9b, 0, 0, 0, 0, ..] => is_public(IpAddr::V4((address.to_bits() as u32).into())),
            [0x2000..0x4000, ..] => is_unreserved(address.into()),
            _ => false,
        },
        address => is_unreserved(address),
    }
}

fn is_unreserved(address: IpAddr) -> bool {
    NOT_PUBLIC.iter().all(|network| network.parse::<IpNet>().is_ok_and(|network| !network.contains(&address)))
}

/// Whether an endpoint's host may be at this address. It is asked at each sending, as a name can change its mind.
pub fn may_be_at(endpoint: &Url, address: IpAddr) -> bool {
    if endpoint.scheme() == "https" { is_public(address) } else { address.is_loopback() }
}

/// Whether a name can be one of the internet's.
pub fn is_public_name(name: &str) -> bool {
    name.trim_end_matches('.').rsplit_once('.').is_some_and(|(_, ending)| !PRIVATE_ENDINGS.contains(&ending))
}

pub fn checked(text: &str) -> ApiResult<Url> {
    let is_allowed = |url: &Url| match (url.scheme(), url.host()) {
        ("http" | "https", Some(Host::Ipv4(address))) => may_be_at(url, address.into()),
        ("http" | "https", Some(Host::Ipv6(address))) => may_be_at(url, address.into()),
        ("http", Some(Host::Domain(name))) => name == "localhost",
        ("https", Some(Host::Domain(name))) => is_public_name(name),
        _ => false,
    };
    let is_plain =
        |url: &Url| text.len() <= MOST_BYTES && url.username().is_empty() && url.password().is_none();
    Url::parse(text).ok().filter(|url| is_plain(url) && is_allowed(url)).ok_or_else(|| {
        ErrorCode::BadRequest
            .because("An endpoint must be a public https:// address, or http:// on loopback.")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_endpoint_is_public_https_or_http_on_loopback() {
        for good in [
            "https://push.example.com/a?b",
            "https://1.1.1.1/",
            "https://[2606:4700::1]/",
            "https://[64:ff9b::101:101]/",
            "http://127.0.0.1:8/",
            "http://LocalHost/",
            "http://[::1]/",
        ] {
            assert!(checked(good).is_ok(), "{good}");
        }
        for bad in [
            "http://push.example.com/",
            "http://10.0.0.1/",
            "http://localhost.example.com/",
            "https://localhost/",
            "https://a.localhost./",
            "https://intranet/",
            "https://a.internal/",
            "https://127.0.0.1/",
            "https://0x7f000001/",
            "https://169.254.0.9/",
            "https://100.64.0.1/",
            "https://[::1]/",
            "https://[::ffff:10.0.0.1]/",
            "https://[fd00::1]/",
            "https://[64:ff9b::a00:1]/",
            "https://[2002:a00:1::]/",
            "https://a:b@push.example.com/",
            "ftp://1.1.1.1/",
            "file:///etc/passwd",
            "",
        ] {
            assert!(checked(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn a_name_may_not_lead_where_its_address_could_not() {
        let [public, local] =
            ["https://push.example.com/", "http://localhost/"].map(|it| checked(it).unwrap());
        for (address, expected) in
            [("1.1.1.1", [true, false]), ("127.0.0.1", [false, true]), ("192.168.1.1", [false, false])]
        {
            assert_eq!(
                [&public, &local].map(|url| may_be_at(url, address.parse().unwrap())),
                expected,
                "{address}"
            );
        }
    }
}
