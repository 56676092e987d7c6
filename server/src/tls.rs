//! HTTPS. Each connection is set up from the files and settings as they are then, so nothing needs a restart.

pub mod clients;
mod identity;
mod mint;
mod self_signed;
mod verifier;

use std::sync::Arc;

use anyhow::{Context, Result};
use parking_lot::Mutex;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::crypto::{CryptoProvider, ring};
use tokio_rustls::rustls::server::NoServerSessionStorage;
use tokio_rustls::rustls::sign::SingleCertAndKey;

use crate::clock;
use crate::config::{Certificate, Settings};
use crate::store::Store;
pub use identity::Identity;
use identity::Pem;

#[expect(deprecated, reason = "the provider with post-quantum key exchange adds minutes of C to each build")]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(ring::default_provider())
}

/// The certificate as it is on disk; `None` if there is no HTTPS, or no self-signed certificate yet.
pub fn inspect(store: &Store, settings: &Settings) -> Result<Option<Identity>> {
    match settings.tls.certificate()? {
        None => Ok(None),
        Some(Certificate::SelfSigned) => self_signed::load(store),
        Some(Certificate::Files { cert, key }) => Identity::parse(&Pem::read(&cert, &key)?).map(Some),
    }
}

pub struct Tls {
    store: Store,
    /// The files as they were last read.
    seen: Mutex<Result<Pem, String>>,
    /// The last certificate that would do. Every request looks at it, and must not wait for the disk.
    identity: Mutex<Arc<Identity>>,
}

impl Tls {
    /// `None` for plain HTTP.
    pub fn start(store: &Store, settings: &Settings) -> Result<Option<Self>> {
        let Some(certificate) = settings.tls.certificate()? else { return Ok(None) };
        let pem = match certificate {
            Certificate::SelfSigned => self_signed::fitting(store, settings, clock::now())?,
            Certificate::Files { cert, key } => Pem::read(&cert, &key)?,
        };
        let identity = Arc::new(Identity::parse(&pem)?);
        Ok(Some(Self { store: store.clone(), seen: Mutex::new(Ok(pem)), identity: Mutex::new(identity) }))
    }

    /// The certificate that was last presented.
    pub fn identity(&self) -> Arc<Identity> {
        self.identity.lock().clone()
    }

    /// Reads the files again. A renewal that is half written leaves the old certificate in use.
    pub fn renewed(&self, settings: &Settings) -> Arc<Identity> {
        let read = || match settings.tls.certificate()?.context("HTTPS is off")? {
            Certificate::SelfSigned => self_signed::fitting(&self.store, settings, clock::now()),
            Certificate::Files { cert, key } => Pem::read(&cert, &key),
        };
        let mut seen = self.seen.lock();
        let pem = read().map_err(|error| format!("{error:#}"));
        if pem != *seen {
            *seen = pem.clone();
            match pem.and_then(|pem| Identity::parse(&pem).map_err(|error| format!("{error:#}"))) {
                Ok(fresh) => *self.identity.lock() = Arc::new(fresh),
                Err(why) => tracing::warn!("the old certificate stays in use: {why}"),
            }
        }
        self.identity()
    }

    /// For one connection. No session is resumed, as that would skip the check of a client's certificate.
    pub fn config(&self, settings: &Settings) -> Result<Arc<ServerConfig>> {
        let builder =
            ServerConfig::builder_with_provider(provider()).with_safe_default_protocol_versions()?;
        let builder = match settings.tls.client_certs {
            true => builder.with_client_cert_verifier(verifier::of(&self.store, clock::now())?),
            false => builder.with_no_client_auth(),
        };
        let key = SingleCertAndKey::from(self.renewed(settings).key.clone());
        let mut config = builder.with_cert_resolver(Arc::new(key));
        config.session_storage = Arc::new(NoServerSessionStorage {});
        config.send_tls13_tickets = 0;
        config.alpn_protocols = vec![b"http/1.1".to_vec()];
        Ok(Arc::new(config))
    }
}
