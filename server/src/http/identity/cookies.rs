//! The cookies that carry a caller's rights. All are HttpOnly, and Secure over HTTPS.
//!
//! Cookies belong to a host and not to a port. So the page's are sealed with its key where they cannot be Secure, and have
//! the port in their names wherever they might take the place of another server's.

use std::time::Duration;

use axum::http::header::{COOKIE, SET_COOKIE};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue};
use cookie::{Cookie, SameSite};
use parking_lot::Mutex;
use porthole_protocol::page_key::HEADER;
use url::Url;

use super::page_key::{PageKey, is_sealed};
use crate::auth::secret::Secret;

#[derive(Clone, Copy)]
pub struct Kind {
    name: &'static str,
    same_site: SameSite,
}

pub const SESSION: Kind = Kind { name: "_wt_session", same_site: SameSite::Strict };

/// A sign-in that is under way.
pub const TEMP: Kind = Kind { name: "_wt_temp", same_site: SameSite::Strict };
/// A browser that has signed in before.
pub const KNOWN: Kind = Kind { name: "_wt_known", same_site: SameSite::Strict };

/// Lax, so that a guest who comes back by a link in a chat is still one.
pub const GUEST: Kind = Kind { name: "_wt_guest", same_site: SameSite::Lax };

/// Those that the page has sealed.
pub const SEALED: [Kind; 4] = [SESSION, TEMP, GUEST, KNOWN];

/// Lets a browser use the app on whose host it is. Lax, as the way there is a redirect from another site.
pub fn app_pass(is_https: bool) -> Kind {
    Kind { name: if is_https { "__Host-_wt_app" } else { "_wt_app" }, same_site: SameSite::Lax }
}

/// Marks the browser that has asked for a ticket.
pub fn app_asker(is_https: bool) -> Kind {
    Kind { name: if is_https { "__Host-_wt_asker" } else { "_wt_asker" }, same_site: SameSite::Lax }
}

/// Whether a `name=value` is, or could pass for, a cookie of ours. One with no name is sent as its value alone.
pub fn is_ours(pair: &[u8]) -> bool {
    let pair = pair.trim_ascii_start();
    let pair = pair.strip_prefix(b"=").unwrap_or(pair).trim_ascii_start();
    ["_wt_", "__Host-_wt_", "__Secure-_wt_"]
        .iter()
        .any(|start| pair.get(..start.len()).is_some_and(|own| own.eq_ignore_ascii_case(start.as_bytes())))
}

/// The names and values of the cookies that a request has brought.
fn pairs(headers: &HeaderMap) -> impl Iterator<Item = (String, String)> {
    let lines = headers.get_all(COOKIE).into_iter().map(|line| String::from_utf8_lossy(line.as_bytes()));
    let cookies = lines.flat_map(Cookie::split_parse).flatten();
    cookies.map(|cookie| (cookie.name().to_owned(), cookie.value_trimmed().to_owned()))
}

impl Kind {
    /// With any port, as a proxy may show us another than the browser uses.
    fn has_name(self, name: &str) -> bool {
        name.strip_prefix(self.name).is_some_and(|rest| rest.is_empty() || rest.starts_with('_'))
    }

    /// Every value of this kind: another program on the same host can set one beside ours.
    pub fn values(self, headers: &HeaderMap) -> impl Iterator<Item = String> {
        pairs(headers).filter(move |(name, _)| self.has_name(name)).map(|(_, value)| value)
    }
}

/// A cookie of a request.
struct Brought {
    name: String,
    value: String,
    /// Its token is one that this server has given out.
    is_own: bool,
}

/// The cookies that a request has brought, and those that its answer will set.
pub struct Jar {
    site: Url,
    is_for_page: bool,
    key: Option<PageKey>,
    brought: Mutex<Vec<Brought>>,
    cookies: Mutex<Vec<Cookie<'static>>>,
}

impl Jar {
    /// One that only sets cookies.
    pub fn new(site: &Url) -> Self {
        Self {
            site: site.clone(),
            is_for_page: false,
            key: None,
            brought: Mutex::default(),
            cookies: Mutex::default(),
        }
    }

    pub fn of(site: &Url, request: &Parts) -> Self {
        let ours = pairs(&request.headers).filter(|(name, _)| is_ours(name.as_bytes()));
        let brought: Vec<_> = ours.map(|(name, value)| Brought { name, value, is_own: false }).collect();
        let is_for_page = request.headers.contains_key(HEADER);
        Self { is_for_page, key: PageKey::of(request), brought: brought.into(), ..Self::new(site) }
    }

    /// What `look_up` makes of each token of this kind. It gives `None` for one that is not this server's.
    pub fn recognise<T>(&self, kind: Kind, look_up: impl Fn(&str) -> Option<T>) -> Vec<T> {
        let judge = |cookie: &mut Brought| {
            let found = match is_sealed(&cookie.value) {
                true => look_up(&self.key.as_ref()?.unseal(&cookie.value)?),
                false => look_up(&cookie.value),
            };
            found.inspect(|_| cookie.is_own = true)
        };
        self.brought.lock().iter_mut().filter(|it| kind.has_name(&it.name)).filter_map(judge).collect()
    }

    /// Whether a cookie of these kinds is sealed and the key has not come, as when a browser opens a page.
    pub fn lacks_key_for(&self, kinds: &[Kind]) -> bool {
        let is_closed =
            |it: &Brought| is_sealed(&it.value) && kinds.iter().any(|kind| kind.has_name(&it.name));
        self.key.is_none() && self.brought.lock().iter().any(is_closed)
    }

    /// If the page's key has come: each token that is not sealed, and the one that should replace it.
    pub fn unsealed(&self, kind: Kind) -> Vec<(String, Secret)> {
        let brought = self.brought.lock();
        let open = brought.iter().filter(|it| kind.has_name(&it.name) && !is_sealed(&it.value));
        open.filter_map(|it| Some((it.value.clone(), self.key.as_ref()?.successor(&it.value)))).collect()
    }

    /// Sets `new`, and goes on as if the request had brought that in the place of `old`.
    pub fn replace(&self, kind: Kind, old: &str, new: Secret, life: Duration) {
        let Some(sealed) = self.key.as_ref().map(|key| key.seal(new)) else { return };
        for cookie in self.brought.lock().iter_mut().filter(|it| kind.has_name(&it.name) && it.value == old) {
            (cookie.value, cookie.is_own) = (sealed.clone(), true);
        }
        self.put(kind, sealed, life);
    }

    pub fn set(&self, kind: Kind, token: Secret, life: Duration) {
        let value = match &self.key {
            Some(key) => key.seal(token),
            None => token.reveal(),
        };
        self.put(kind, value, life);
    }

    pub fn clear(&self, kind: Kind) {
        self.put(kind, String::new(), Duration::ZERO);
    }

    fn put(&self, kind: Kind, value: String, life: Duration) {
        let brought = self.brought.lock();
        let own: Vec<_> =
            brought.iter().filter(|it| it.is_own && kind.has_name(&it.name)).map(|it| &it.name).collect();
        let with_port = format!("{}_{}", kind.name, self.site.port_or_known_default().unwrap_or_default());
        let name = match own.first() {
            _ if self.key.is_some() => with_port,
            Some(&name) => name.clone(),
            None if self.is_for_page && brought.iter().any(|it| it.name == kind.name) => with_port,
            None => kind.name.to_owned(),
        };
        let mut cookies = self.cookies.lock();
        cookies.retain(|cookie| !kind.has_name(cookie.name()));
        let replaced = own.into_iter().filter(|old| **old != name);
        cookies.extend(replaced.map(|old| self.cookie(kind, old.clone(), String::new(), Duration::ZERO)));
        // The last one set goes first: the sign-in, for clients that read only one.
        cookies.insert(0, self.cookie(kind, name, value, life));
    }

    fn cookie(&self, kind: Kind, name: String, value: String, life: Duration) -> Cookie<'static> {
        let cookie = Cookie::build((name, value)).path(self.site.path().to_owned()).http_only(true);
        let cookie = cookie.secure(self.site.scheme() == "https").same_site(kind.same_site);
        cookie.max_age(life.try_into().unwrap_or_default()).build()
    }

    pub fn empty_into(&self, headers: &mut HeaderMap) {
        for cookie in self.cookies.lock().drain(..) {
            if let Ok(value) = HeaderValue::try_from(cookie.to_string()) {
                headers.append(SET_COOKIE, value);
            }
        }
    }
}
