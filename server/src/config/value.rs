//! Understands the text of one setting. An error is the words after "set it to".

use std::fmt::Display;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, ToSocketAddrs};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use ipnet::IpNet;
use porthole_keeper::Restore;
use porthole_protocol::is_dns_label;
use url::{Host, Url};

type Parsed<T> = Result<T, String>;

/// Straight quotes, and the curly ones that word processors put in their place.
pub const QUOTES: [(char, char); 4] = [('"', '"'), ('\'', '\''), ('“', '”'), ('‘', '’')];

/// A value without the spaces and quotes around it, or the byte-order mark of the file that it was read from.
pub fn tidy(text: &str) -> &str {
    unquoted(text.trim_start_matches('\u{feff}').trim()).trim()
}

fn unquoted(text: &str) -> &str {
    QUOTES.iter().find_map(|&(open, close)| text.strip_prefix(open)?.strip_suffix(close)).unwrap_or(text)
}

pub fn boolean(text: &str) -> Parsed<bool> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "1" | "yes" | "on" => Ok(true),
        "false" | "0" | "no" | "off" => Ok(false),
        _ => Err("true or false".to_owned()),
    }
}

pub fn number<T: FromStr + PartialOrd + Display>(text: &str, range: RangeInclusive<T>) -> Parsed<T> {
    let number = text.parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| format!("a whole number from {} to {}, in digits alone", range.start(), range.end()))
}

pub fn optional<T>(parse: impl Fn(&str) -> Parsed<T>) -> impl Fn(&str) -> Parsed<Option<T>> {
    move |text| if text.is_empty() { Ok(None) } else { parse(text).map(Some) }
}

pub fn list<T>(parse: impl Fn(&str) -> Parsed<T>) -> impl Fn(&str) -> Parsed<Vec<T>> {
    move |text| {
        let items = text.split(|c: char| c == ',' || c == ';' || c.is_whitespace());
        items.map(unquoted).filter(|item| !item.is_empty()).map(&parse).collect()
    }
}

pub fn listen_address(text: &str) -> Parsed<IpAddr> {
    if text.eq_ignore_ascii_case("localhost") {
        return Ok(Ipv4Addr::LOCALHOST.into());
    }
    let name = text.trim_start_matches('[').trim_end_matches(']');
    let found = (name, 0).to_socket_addrs().ok().and_then(|mut addresses| addresses.next());
    found
        .map(|address| address.ip())
        .ok_or_else(|| "an address of this machine, such as 127.0.0.1 or 0.0.0.0".to_owned())
}

pub fn web_url(text: &str) -> Parsed<Url> {
    let plain = |url: &Url| url.username().is_empty() && url.query().is_none() && url.fragment().is_none();
    let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https") && plain(url));
    url.ok_or_else(|| "a URL such as https://shell.example.com".to_owned())
}

/// The path ends with a slash. Host and path go into cookies and other programs' configuration, so they are plain.
pub fn public_url(text: &str) -> Parsed<Url> {
    let mut url = web_url(text)?;
    let is_plain = |text: &str| text.chars().all(|c| c.is_ascii_alphanumeric() || "-._~/".contains(c));
    if !is_plain(url.path()) || !url.domain().is_none_or(is_plain) {
        return Err("a URL whose host and path have only letters, digits and - . _ ~".to_owned());
    }
    let folders: String =
        url.path().split('/').filter(|it| !it.is_empty()).flat_map(|it| [it, "/"]).collect();
    url.set_path(&format!("/{folders}"));
    Ok(url)
}

/// Who makes the certificate, where no files are given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Issuer {
    Acme,
    Ourselves,
}

pub fn issuer(text: &str) -> Parsed<Option<Issuer>> {
    match text.to_ascii_lowercase().replace(['-', '_', ' '], "").as_str() {
        "acme" => Ok(Some(Issuer::Acme)),
        "selfsigned" => Ok(Some(Issuer::Ourselves)),
        other if boolean(other) == Ok(false) => Ok(None),
        _ => {
            Err("acme, self-signed or off; for a certificate of your own, set TLS_CERT and TLS_KEY"
                .to_owned())
        }
    }
}

pub fn webhook(text: &str) -> Parsed<Url> {
    let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.ok_or_else(|| "a URL such as https://ntfy.example.com/topic".to_owned())
}

pub fn acme_directory(text: &str) -> Parsed<Url> {
    let url = web_url(text).ok().filter(|url| url.scheme() == "https");
    url.ok_or_else(|| "the URL of an ACME directory, which starts with https://".to_owned())
}

pub fn email(text: &str) -> Parsed<String> {
    let address = text.trim_start_matches("mailto:").trim_matches(['<', '>']);
    let is_plain =
        |part: &str| !part.is_empty() && part.chars().all(|c| c.is_ascii_graphic() && !"@,?<>".contains(c));
    let is_one = address.split_once('@').is_some_and(|(user, host)| is_plain(user) && is_plain(host));
    is_one.then(|| address.to_owned()).ok_or_else(|| "one address, such as you@example.com".to_owned())
}

/// A name to put labels before. It may be written as its DNS record is: `*.apps.example.com.`
pub fn domain(text: &str) -> Parsed<String> {
    match host(text.replace("*.", "").trim_matches('.')) {
        Ok(Host::Domain(name)) if name.split('.').all(is_dns_label) => Ok(name),
        _ => Err("a host name such as apps.example.com, and not an address".to_owned()),
    }
}

/// A relative path would depend on where the server was started.
pub fn path(text: &str) -> Parsed<PathBuf> {
    let path = porthole_system::store::expand_home(Path::new(text)).ok().filter(|path| path.is_absolute());
    path.ok_or_else(|| "a path that starts with / or ~/".to_owned())
}

/// The home folder unless one is given.
pub fn folder(text: &str) -> Parsed<PathBuf> {
    if text.is_empty() {
        return Ok(porthole_system::store::home_folder().unwrap_or_default());
    }
    Some(path(text)?).filter(|path| path.is_dir()).ok_or_else(|| "a folder that exists".to_owned())
}

/// A host name or address. A scheme or a port around it is dropped.
pub fn host(text: &str) -> Parsed<Host> {
    if let Ok(address) = text.parse::<Ipv6Addr>() {
        return Ok(Host::Ipv6(address));
    }
    let url = if text.contains("://") { Url::parse(text) } else { Url::parse(&format!("http://{text}")) };
    let host =
        url.ok().and_then(|url| url.host().map(|host| host.to_owned())).filter(|_| !text.contains('*'));
    host.ok_or_else(|| {
        "whole host names with commas between them, such as shell.example.com,192.0.2.7".to_owned()
    })
}

pub fn network(text: &str) -> Parsed<IpNet> {
    let network = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
    network.map_err(|_| {
        "addresses or networks with commas between them, such as 127.0.0.1,10.0.0.0/8".to_owned()
    })
}

/// What a generated password looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PasswordStyle {
    Words(usize),
    Characters(usize),
}

pub fn log_filter(text: &str) -> Parsed<String> {
    let filter = Some(text.to_owned()).filter(|text| porthole_system::log::is_filter(text));
    filter.ok_or_else(|| {
        "error, warn, info, debug or off, or a filter such as info,porthole_keeper=debug".to_owned()
    })
}

pub fn restore(text: &str) -> Parsed<Restore> {
    match text.to_ascii_lowercase().as_str() {
        "history" => Ok(Restore::History),
        "folder" | "folders" => Ok(Restore::Folder),
        _ if boolean(text) == Ok(false) => Ok(Restore::Off),
        _ => Err("history, folder or off".to_owned()),
    }
}

pub fn password_type(text: &str) -> Parsed<PasswordStyle> {
    match text.to_ascii_lowercase().as_str() {
        "xkcd" => Ok(PasswordStyle::Words(4)),
        "random" => Ok(PasswordStyle::Characters(16)),
        _ => Err("xkcd or random".to_owned()),
    }
}

impl PasswordStyle {
    /// The ranges keep every generated password within the limits on passwords.
    pub(super) fn with_length(self, text: &str) -> Parsed<Self> {
        match self {
            _ if text.is_empty() => Ok(self),
            Self::Words(_) => number(text, 3..=64).map(Self::Words),
            Self::Characters(_) => number(text, 10..=1024).map(Self::Characters),
        }
    }
}
