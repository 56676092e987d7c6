//! What an app may learn of a request, and what its answer may tell the browser.

use axum::http::header::*;
use url::{Position, Url};

use crate::apps::Published;
use crate::auth::grants::tokens;
use crate::http::identity::app_host::{AppHost, VIA_US};
use crate::http::identity::cookies;

/// They are about one connection.
const HOP_BY_HOP: [&str; 9] = [
    "connection",
    "keep-alive",
    "proxy-authenticate",
    "proxy-authorization",
    "proxy-connection",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
];
/// How proxies name the caller. Only we know that.
const FORWARDING: [&str; 4] = ["forwarded", "x-forwarded-", "x-real-ip", "x-original-"];
/// They reach beyond the app's own origin, open it to others, or steer a proxy in front of us.
const NOT_THE_APPS_TO_SAY: [&str; 7] = [
    "access-control-allow-",
    "alt-svc",
    "clear-site-data",
    "set-cookie2",
    "strict-transport-security",
    "timing-allow-origin",
    "x-accel-redirect",
];
static ISOLATION: [(HeaderName, HeaderValue); 3] = [
    (HeaderName::from_static("cross-origin-resource-policy"), HeaderValue::from_static("same-origin")),
    // Without it, two apps could share one origin through `document.domain`.
    (HeaderName::from_static("origin-agent-cluster"), HeaderValue::from_static("?1")),
    (HeaderName::from_static("cdn-cache-control"), HeaderValue::from_static("no-store")),
];
/// To a request, and to its answer.
const ADDED_HEADERS: usize = 5;
/// Ample for what comes before the address in a `Refresh`.
const REFRESH_START: usize = 32;

/// By one look at each name, which costs less than a search for each that might be there.
fn remove_where(headers: &mut HeaderMap, is_doomed: impl Fn(&str) -> bool) {
    for name in headers.keys().filter(|name| is_doomed(name.as_str())).cloned().collect::<Vec<_>>() {
        headers.remove(name);
    }
}

/// Some servers read `_` in a name as `-`.
fn starts_as(name: &str, starts: &[&str]) -> bool {
    let is_alike = |(own, theirs): (u8, u8)| own == theirs || (own, theirs) == (b'_', b'-');
    starts.iter().any(|start| name.len() >= start.len() && name.bytes().zip(start.bytes()).all(is_alike))
}

/// Replaces each line of a header with what `change` makes of it, if anything.
fn rewrite(headers: &mut HeaderMap, name: HeaderName, change: impl Fn(&[u8]) -> Option<Vec<u8>>) {
    let Entry::Occupied(entry) = headers.entry(&name) else { return };
    let lines: Vec<_> = entry.remove_entry_mult().1.collect();
    for line in lines.iter().filter_map(|line| HeaderValue::try_from(change(line.as_bytes())?).ok()) {
        headers.append(&name, line);
    }
}

fn set(headers: &mut HeaderMap, name: HeaderName, value: &str) {
    match HeaderValue::try_from(value) {
        Ok(value) => headers.insert(name, value),
        Err(_) => headers.remove(name),
    };
}

fn parts(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(|&byte| byte == b';').map(<[u8]>::trim_ascii).filter(|part| !part.is_empty())
}

/// No other upgrade passes: after one to HTTP/2, requests would go by unread.
pub fn is_websocket(headers: &HeaderMap) -> bool {
    headers.get(UPGRADE).is_some_and(|to| to.as_bytes().eq_ignore_ascii_case(b"websocket"))
}

/// Removes what is about one connection, and all whose names have one of these starts.
fn end_hop(headers: &mut HeaderMap, is_upgrade: bool, starts: &[&str]) {
    let lines: Vec<_> = headers.get_all(CONNECTION).iter().cloned().collect();
    let is_named = |name: &str| {
        let mut named = lines.iter().filter_map(|line| line.to_str().ok()).flat_map(|line| line.split(','));
        named.any(|each| each.trim().eq_ignore_ascii_case(name))
    };
    if headers.contains_key(TRANSFER_ENCODING) {
        headers.remove(CONTENT_LENGTH);
    }
    remove_where(headers, |name| HOP_BY_HOP.contains(&name) || starts_as(name, starts) || is_named(name));
    if is_upgrade {
        set(headers, CONNECTION, "Upgrade");
        set(headers, UPGRADE, "websocket");
    }
}

fn is_token(line: &[u8]) -> bool {
    line.split(|byte| b" \t,=\"'".contains(byte)).any(|word| word.starts_with(tokens::PREFIX.as_bytes()))
}

pub fn has_token(headers: &HeaderMap) -> bool {
    headers.get_all(AUTHORIZATION).iter().any(|line| is_token(line.as_bytes()))
}

/// All headers name one address, as frameworks compare them: `localhost`, unless the app is to know its public one.
pub fn to_app(headers: &mut HeaderMap, host: &AppHost, app: &Published, is_tls: bool) {
    let (scheme, authority) = match app.public_host {
        true => (host.url.scheme(), host.url[Position::BeforeHost..Position::AfterPort].to_owned()),
        false => (if is_tls { "https" } else { "http" }, format!("localhost:{}", app.port)),
    };
    let (is_upgrade, origin) = (is_websocket(headers), format!("{scheme}://{authority}"));
    let is_chunked = headers.contains_key(TRANSFER_ENCODING);
    end_hop(headers, is_upgrade, &FORWARDING);
    if is_chunked {
        set(headers, TRANSFER_ENCODING, "chunked");
    }
    headers.remove(EXPECT);
    rewrite(headers, AUTHORIZATION, |line| (!is_token(line)).then(|| line.to_vec()));
    rewrite(headers, COOKIE, |line| {
        let kept = parts(line).filter(|pair| !cookies::is_ours(pair)).collect::<Vec<_>>().join(&b"; "[..]);
        Some(kept).filter(|kept| !kept.is_empty())
    });
    // Of any other page the app learns the origin alone.
    rewrite(headers, REFERER, |line| match line.strip_prefix(host.origin.as_bytes()) {
        Some(path) if path.starts_with(b"/.porthole") => None,
        Some(path) if path.starts_with(b"/") => Some([origin.as_bytes(), path].concat()),
        _ => Some(
            format!("{}/", Url::parse(str::from_utf8(line).ok()?).ok()?.origin().ascii_serialization())
                .into(),
        ),
    });
    if headers.get(ORIGIN).is_some_and(|origin| host.is_origin(origin)) {
        set(headers, ORIGIN, &origin);
    }
    headers.reserve(ADDED_HEADERS);
    set(headers, HOST, &authority);
    set(headers, VIA, &VIA_US);
    set(headers, const { HeaderName::from_static("x-forwarded-for") }, &host.visitor.to_string());
    set(headers, const { HeaderName::from_static("x-forwarded-host") }, &authority);
    set(headers, const { HeaderName::from_static("x-forwarded-proto") }, scheme);
}

pub fn from_app(headers: &mut HeaderMap, host: &AppHost, port: u16, is_upgrade: bool) {
    end_hop(headers, is_upgrade, &NOT_THE_APPS_TO_SAY);
    rewrite(headers, SET_COOKIE, |line| {
        let is_domain = |part: &[u8]| {
            part.split(|&byte| byte == b'=')
                .next()
                .is_some_and(|name| name.trim_ascii().eq_ignore_ascii_case(b"domain"))
        };
        let pair = line.split(|&byte| byte == b';').next().filter(|pair| !cookies::is_ours(pair))?;
        let attributes = parts(&line[pair.len()..]).filter(|part| !is_domain(part));
        Some([pair].into_iter().chain(attributes).collect::<Vec<_>>().join(&b"; "[..]))
    });
    rewrite(headers, REFRESH, |line| {
        // The pause, perhaps `url=`, and the address, perhaps in quotes.
        let is_start = |&at: &usize| {
            line[at..].starts_with(b"//") || line[at..].to_ascii_lowercase().starts_with(b"http")
        };
        let (start, rest) = line.split_at((0..line.len().min(REFRESH_START)).find(is_start).unwrap_or(0));
        let is_whole = start.last().is_some_and(|byte| b"=;,'\" ".contains(byte))
            && !start.contains(&b'/')
            && !start.contains(&b'?');
        let end = rest.iter().position(|byte| b"'\"".contains(byte) && start.last() == Some(byte));
        let (address, end) = rest.split_at(end.unwrap_or(rest.len()));
        let public = public_form(address, host, port).filter(|_| is_whole);
        Some([start, public.as_ref().map_or(address, String::as_bytes), end].concat())
    });
    for name in [LOCATION, CONTENT_LOCATION] {
        rewrite(headers, name, |line| {
            Some(public_form(line, host, port).map_or(line.to_vec(), String::into_bytes))
        });
    }
}

/// `None` unless this is a whole address of the app on loopback.
fn public_form(address: &[u8], host: &AppHost, port: u16) -> Option<String> {
    let url = host.url.join(str::from_utf8(address).ok()?).ok()?;
    let is_loopback = matches!(url.host_str()?, "localhost" | "127.0.0.1" | "[::1]" | "0.0.0.0" | "[::]");
    // Some frameworks put the forwarded host before their own port. A relative address has ours.
    let is_loopback = is_loopback || url.host() == host.url.host() && url.origin() != host.url.origin();
    (is_loopback && url.port_or_known_default() == Some(port))
        .then(|| format!("{}{}", host.origin, &url[Position::BeforePath..]))
}

/// On every answer: no other origin may embed or frame it, and no shared cache may keep it.
pub fn isolate(headers: &mut HeaderMap) {
    headers.reserve(ADDED_HEADERS);
    // A second policy can only narrow the app's own.
    headers.append(CONTENT_SECURITY_POLICY, const { HeaderValue::from_static("frame-ancestors 'self'") });
    for (name, value) in ISOLATION.clone() {
        headers.insert(name, value);
    }
}
