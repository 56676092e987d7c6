//! How a browser gets a pass for an app.
//!
//! 1. `/.porthole/start`, or any page without a pass, marks the browser with a cookie and sends its hash to `/apps/NAME`.
//! 2. That checks the sign-in, and makes a ticket for the browser with that cookie.
//! 3. `/.porthole/enter` trades ticket and cookie for the pass.

use std::net::IpAddr;
use std::time::Duration;

use axum::http::{HeaderMap, Method, Request};
use axum::response::{IntoResponse, Redirect, Response};
use percent_encoding::percent_decode_str;
use porthole_protocol::{ApiResult, ErrorCode};
use porthole_system::clock;
use url::{Host, Position, Url, form_urlencoded};

use crate::app::App;
use crate::apps::{PASS_LIFE, address};
use crate::auth::secret::{Fingerprint, Secret};
use crate::http::identity::app_host::AppHost;
use crate::http::identity::cookies::{self, Jar};
use crate::http::identity::origin;

const ASKER_LIFE: Duration = Duration::from_secs(10 * 60);

/// Whether an app could take this path for one below `/.porthole/`.
pub fn is_reserved(path: &str) -> bool {
    let (path, mut depth) = (percent_decode_str(path).decode_utf8_lossy(), 0usize);
    for name in path.split(['/', '\\']) {
        match name {
            "" | "." => {}
            ".." => depth = depth.saturating_sub(1),
            _ if depth == 0 && name.eq_ignore_ascii_case(".porthole") => return true,
            _ => depth += 1,
        }
    }
    false
}

pub fn answer<B>(server: &App, host: &AppHost, request: &Request<B>) -> ApiResult<Response> {
    let argument = |name: &str| {
        let mut pairs = form_urlencoded::parse(request.uri().query()?.as_bytes());
        pairs.find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
    };
    let (headers, wanted) = (request.headers(), argument("to").unwrap_or_default());
    match (request.method(), request.uri().path()) {
        (&Method::GET, "/.porthole/start") => begin(server, host, headers, argument("from"), &wanted),
        (&Method::GET, "/.porthole/enter") => {
            enter(server, host, headers, &argument("ticket").unwrap_or_default(), &wanted)
        }
        _ => Err(ErrorCode::NotFound.because("There is nothing at this address.")),
    }
}

/// Where the browser's sign-in is: `from` if that is an address of ours.
fn home(server: &App, host: &AppHost, from: Option<String>) -> Option<Url> {
    let settings = server.settings();
    let named = from.and_then(|from| Url::parse(&from).ok()).and_then(|from| {
        let is_public = settings.public_url.as_ref().is_some_and(|public| public.host() == from.host());
        origin::own_url(&settings, &from[Position::BeforeHost..Position::AfterPort], from.scheme() == "https")
            .filter(|_| !is_public)
    });
    named.or_else(|| settings.public_url.clone()).or_else(|| {
        let mut url = host.url.clone();
        let is_ours = |name: &&str| origin::own_url(&settings, name, false).is_some();
        // Only a browser on this machine finds an app below `localhost`, and no other finds us there.
        let elsewhere = || {
            let bound = (!settings.host.is_unspecified() && !settings.host.is_loopback()).then(|| {
                match settings.host {
                    IpAddr::V4(address) => Host::Ipv4(address),
                    IpAddr::V6(address) => Host::Ipv6(address),
                }
            });
            let own = settings.allowed_hosts.first().cloned().or(bound);
            own.filter(|_| !address::is_local(&settings)).map(|own| own.to_string())
        };
        let name = settings.apps_domain.as_deref().filter(is_ours).map(str::to_owned).or_else(elsewhere);
        url.set_host(Some(name.as_deref().unwrap_or("localhost"))).ok()?;
        Some(url)
    })
}

pub fn begin(
    server: &App,
    host: &AppHost,
    headers: &HeaderMap,
    from: Option<String>,
    wanted: &str,
) -> ApiResult<Response> {
    let kind = cookies::app_asker(host.is_https());
    // Several tabs may be on their way at once, as when a browser restores them.
    let asker = kind.values(headers).find_map(Secret::given_back).unwrap_or_else(Secret::generate);
    let mut next =
        home(server, host, from).and_then(|home| home.join(&format!("apps/{}", host.name)).ok()).ok_or_else(
            || ErrorCode::Internal.because("Porthole's own address is not known. Set PUBLIC_URL."),
        )?;
    next.query_pairs_mut().append_pair("browser", &asker.fingerprint().as_key()).append_pair("to", wanted);
    let jar = Jar::new(&host.url);
    jar.set(kind, asker, ASKER_LIFE);
    Ok(redirect(&next, &jar))
}

fn enter(
    server: &App,
    host: &AppHost,
    headers: &HeaderMap,
    ticket: &str,
    wanted: &str,
) -> ApiResult<Response> {
    let lapsed = || {
        ErrorCode::Lapsed.because("This address works once, for half a minute, in the browser that asked for it. That must take cookies.")
    };
    let now = clock::now();
    let ticket = server.apps.tickets.take(&Fingerprint::of(ticket).as_key(), now).ok_or_else(lapsed)?;
    let is_asker =
        cookies::app_asker(host.is_https()).values(headers).any(|it| Fingerprint::of(&it) == ticket.browser);
    if !is_asker || ticket.admission.app.name != host.name || server.lets_use(&ticket.admission, now).is_err()
    {
        return Err(lapsed());
    }
    let cookie = server.writing(|writer| {
        server
            .apps
            .passes
            .issue(&writer.lenient(), ticket.admission, now, |it| server.lets_use(it, now).is_ok())
    })?;
    let jar = Jar::new(&host.url);
    jar.set(cookies::app_pass(host.is_https()), cookie, PASS_LIFE);
    let next = host
        .url
        .join(wanted)
        .ok()
        .filter(|next| next[..Position::BeforePath] == host.origin && !is_reserved(next.path()));
    Ok(redirect(next.as_ref().unwrap_or(&host.url), &jar))
}

fn redirect(to: &Url, jar: &Jar) -> Response {
    let mut response = Redirect::to(to.as_str()).into_response();
    jar.empty_into(response.headers_mut());
    response
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_exchange_is_ours_however_its_path_is_spelt() {
        for path in [
            "/.porthole",
            "/.porthole/x",
            "//.PortHole/",
            "/%2eporthole%2Fx",
            "/a/../.porthole/",
            "/./.porthole\\x",
        ] {
            assert!(is_reserved(path), "{path}");
        }
        for path in ["/", "/.portholes", "/files/.porthole/x", "/porthole"] {
            assert!(!is_reserved(path), "{path}");
        }
    }
}
