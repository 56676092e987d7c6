//! Whether a request is for an app's host, and whose it is there.

use std::net::IpAddr;
use std::sync::LazyLock;

use axum::http::header::{AUTHORIZATION, HOST, ORIGIN, VIA};
use axum::http::{HeaderMap, HeaderValue, Method};
use porthole_protocol::{ApiResult, Capability, ErrorCode, Timestamp};
use url::Url;

use super::caller::by_bearer;
use super::refusals::{lacks, sign_in_first};
use super::{cookies, fetch, origin};
use crate::app::App;
use crate::apps::published::no_such_app;
use crate::apps::{Admission, Grantee, Visit, address};
use crate::auth::secret::{Fingerprint, public_id};
use crate::config::Settings;
use crate::http::transport::request::ConnectionInfo;
use crate::http::transport::request::Way;

/// On every request that this server passes to an app.
pub static VIA_US: LazyLock<String> = LazyLock::new(|| format!("1.1 porthole-{}", public_id()));

/// Whether a request that we passed to an app has come back, as it does if the app's port is a proxy in front of us.
pub fn has_looped(headers: &HeaderMap) -> bool {
    headers.get_all(VIA).iter().any(|via| String::from_utf8_lossy(via.as_bytes()).contains(&*VIA_US))
}

pub struct AppHost {
    /// No app need have it.
    pub name: String,
    /// Its root, as the browser has it.
    pub url: Url,
    /// The same without the slash.
    pub origin: String,
    pub visitor: IpAddr,
}

pub fn find(settings: &Settings, connection_info: &ConnectionInfo, headers: &HeaderMap) -> Option<AppHost> {
    let is_taken = matches!(connection_info.way, Way::Network) && headers.get_all(HOST).iter().count() == 1;
    let authority = headers.get(HOST).filter(|_| is_taken)?.to_str().ok()?.to_ascii_lowercase();
    let name = address::name_in(settings, authority.split(':').next()?)?.to_owned();
    let is_https =
        settings.tls.is_on() || origin::is_forwarded_https(settings, connection_info.address, headers);
    let url = address::url(settings, &name, &origin::as_url(&authority, is_https)?)?;
    let visitor = origin::client_address(settings, connection_info.address, headers);
    Some(AppHost { name, origin: url.origin().ascii_serialization(), url, visitor })
}

impl AppHost {
    pub fn is_https(&self) -> bool {
        self.url.scheme() == "https"
    }

    pub fn is_origin(&self, origin: &HeaderValue) -> bool {
        let parsed = || Url::parse(origin.to_str().ok()?).ok();
        *origin == self.origin || parsed().is_some_and(|url| url.origin() == self.url.origin())
    }

    /// Porthole's page and every other app are strangers here.
    pub fn check_source(&self, method: &Method, headers: &HeaderMap) -> ApiResult<()> {
        // A page that hides its address from referrers posts its own forms with a null origin.
        let is_hidden = |origin: &HeaderValue| origin == "null" && fetch::is_own(headers) == Some(true);
        let is_own = headers.get_all(ORIGIN).iter().all(|origin| self.is_origin(origin) || is_hidden(origin));
        match is_own && !fetch::is_intrusion(method, headers) {
            true => Ok(()),
            false => {
                Err(ErrorCode::Forbidden.because("This request comes from another origin than the app's."))
            }
        }
    }

    /// The first pass that the request brings and that stands for this app. Another app can plant one beside the real one.
    fn by_pass(&self, server: &App, headers: &HeaderMap, now: Timestamp) -> Option<Visit> {
        cookies::app_pass(self.is_https()).values(headers).find_map(|cookie| {
            let pass = Fingerprint::of(&cookie);
            let (Admission { app, grantee }, _) = server.apps.passes.find(pass, now)?;
            let admission = Admission { app: server.apps.current(&app)?, grantee };
            let stands = admission.app.name == self.name && server.lets_use(&admission, now).is_ok();
            stands.then_some(Visit { admission, pass: Some(pass) })
        })
    }

    /// A request that brings a token has its rights and no others.
    pub fn admit(&self, server: &App, headers: &HeaderMap, now: Timestamp) -> ApiResult<Visit> {
        match headers.get_all(AUTHORIZATION).iter().find_map(|value| by_bearer(server, value, now)) {
            None => self.by_pass(server, headers, now).ok_or_else(sign_in_first),
            Some(None) => Err(sign_in_first()),
            Some(Some(token)) if token.grant.can.contains(&Capability::AppsUse) => {
                let app = server
                    .apps
                    .named(&self.name)
                    .filter(|app| app.is_within(&token.grant))
                    .ok_or_else(no_such_app)?;
                Ok(Visit { admission: Admission { app, grantee: Grantee::Token(token.info.id) }, pass: None })
            }
            Some(Some(_)) => Err(lacks(Capability::AppsUse)),
        }
    }
}
