//! Where an invitation leads, and by which key the server is known there.

use anyhow::{Context, Result, ensure};
use porthole_protocol::ErrorCode;
use porthole_system::store::Store;
use url::Url;

use crate::auth::secret::Fingerprint;
use crate::config::{self, Settings};
use crate::tls;

/// Where another machine finds this server. `seen_at` is where the owner's browser does.
pub fn address(settings: &Settings, seen_at: Option<&Url>) -> Result<Url> {
    let mut url = Url::parse(&settings.url())?;
    let is_unnamed = settings.public_url.is_none() && settings.host.is_unspecified() && settings.tls.is_on();
    if let Some(host) = settings.allowed_hosts.first().filter(|_| is_unnamed) {
        url.set_host(Some(&host.to_string()))?;
    }
    let url = seen_at
        .filter(|it| settings.public_url.is_none() && !config::is_loopback(it))
        .cloned()
        .unwrap_or(url);
    let plain =
        "over plain HTTP anyone on the network could read the invitation; set TLS, or an https PUBLIC_URL";
    ensure!(!config::is_plain_and_remote(&url), ErrorCode::Conflict.because(plain));
    Ok(url)
}

/// `None` where the other machine is sure to know the authority, or the certificate is a proxy's.
pub fn server_key(store: &Store, settings: &Settings) -> Result<Option<Fingerprint>> {
    if !settings.tls.is_on() || settings.tls.acme().is_some_and(|acme| acme.is_lets_encrypt()) {
        return Ok(None);
    }
    let none =
        ErrorCode::Conflict.because("the server has no certificate yet; start it, and see `porthole status`");
    Ok(tls::inspect(store, settings)?.context(none)?.pin())
}
