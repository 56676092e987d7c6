//! HTTPS. Each connection is set up from the files and settings as they are then, so nothing needs a restart.

mod acme;
pub mod clients;
mod identity;
pub mod pinned;
mod self_signed;
mod template;
mod verifier;

use std::sync::Arc;

use acme::AcmeTask;
use anyhow::Result;
use parking_lot::Mutex;
use porthole_protocol::Timestamp;
use porthole_system::clock;
use porthole_system::store::{Stamp, Store, Table};
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::server::{ClientHello, NoServerSessionStorage};
use tokio_rustls::rustls::sign::SingleCertAndKey;

use crate::apps::{Published, address};
use crate::auth::rights::{FOR_GOOD, Standing};
use crate::config::{Certificate, Settings};
use crate::net::http_client::provider;
use acme::Acme;
use clients::Welcome;
use identity::Pem;
use verifier::Trust;

pub use identity::{COMMON_KEYS, Identity};

/// The hosts that a public authority can vouch for: `PUBLIC_URL`'s, and the apps'.
pub fn public_hosts(settings: &Settings, apps: &[Published]) -> Vec<String> {
    let apps =
        apps.iter().filter(|_| !address::is_local(settings)).map(|app| address::host(settings, &app.name));
    settings.public_host().map(str::to_owned).into_iter().chain(apps).collect()
}

/// The certificate of Porthole's own host as it is on disk; `None` if there is no HTTPS, or none has been made yet.
/// Fails for each file that [`Tls::start`] would fail for.
pub fn inspect(store: &Store, settings: &Settings) -> Result<Option<Arc<Identity>>> {
    let Some(certificate) = settings.tls.certificate()? else { return Ok(None) };
    let acme = Acme::load(store)?;
    Ok(match certificate {
        Certificate::Acme => {
            self_signed::load(store)?;
            acme.identity(settings.public_host().unwrap_or_default())
        }
        Certificate::SelfSigned => self_signed::load(store)?.map(Arc::new),
        Certificate::Files { cert, key } => Some(Identity::parse(&Pem::read(&cert, &key)?)?.into()),
    })
}

/// A sentence for each of these hosts whose latest order has failed, by what is on disk.
pub fn recorded_troubles(store: &Store, settings: &Settings, hosts: &[String]) -> Result<Vec<String>> {
    settings.tls.acme().map_or(Ok(Vec::new()), |acme| Ok(Acme::load(store)?.troubles(acme, hosts)))
}

/// All that decides which certificate there is. While it stays the same, no file needs reading.
#[derive(PartialEq)]
enum Source {
    SelfSigned { file: Stamp, hosts: Vec<String>, has_expired: bool },
    Files { cert: Stamp, key: Stamp },
}

#[derive(Default)]
struct LastLook {
    /// `None` after a failure to read, which may pass with no change to the files.
    source: Option<Source>,
    complaint: Option<String>,
}

pub const HTTP2: &[u8] = b"h2";
const PROTOCOLS: &[&[u8]] = &[HTTP2, b"http/1.1"];

pub struct Tls {
    store: Store,
    last_look: Mutex<LastLook>,
    /// The last certificate that would do. Every request looks at it, and must not wait for the disk.
    identity: Mutex<Arc<Identity>>,
    trust: Trust,
    apps: Table<Published>,
    acme: Acme,
}

/// How one connection goes on.
pub enum Handshake {
    Visit(Arc<ServerConfig>),
    /// An authority looks at a challenge's certificate, and gets nothing else.
    Validation(Arc<ServerConfig>),
}

/// With ACME, the self-signed certificate stands in for a host that has no other.
fn read(store: &Store, hosts: Vec<String>, certificate: &Certificate) -> Result<Pem> {
    match certificate {
        Certificate::Acme | Certificate::SelfSigned => self_signed::fitting(store, hosts, clock::now()),
        Certificate::Files { cert, key } => Pem::read(cert, key),
    }
}

impl Tls {
    /// `None` for plain HTTP.
    pub fn start(store: &Store, settings: &Settings) -> Result<Option<Self>> {
        let Some(certificate) = settings.tls.certificate()? else { return Ok(None) };
        let apps = Table::new(store);
        let pem = read(store, self_signed::hosts(settings, &apps.all()), &certificate)?;
        Ok(Some(Self {
            store: store.clone(),
            last_look: Mutex::default(),
            identity: Arc::new(Identity::parse(&pem)?).into(),
            trust: Trust::default(),
            apps,
            acme: Acme::load(store)?,
        }))
    }

    fn ordered(&self, settings: &Settings, host: &str) -> Option<Arc<Identity>> {
        settings.tls.acme().and_then(|_| self.acme.identity(host))
    }

    /// Whether a browser at this host gets a certificate that it must be told to accept.
    pub fn is_self_signed_at(&self, settings: &Settings, host: &str) -> bool {
        self.ordered(settings, host).is_none() && self.identity().is_self_signed
    }

    /// Whether this host's first certificate has yet to come.
    pub fn awaits(&self, settings: &Settings, host: &str) -> bool {
        self.hosts_to_order(settings).iter().any(|it| it == host) && self.ordered(settings, host).is_none()
    }

    /// They come from the settings and the list of apps, and never from a request.
    fn hosts_to_order(&self, settings: &Settings) -> Vec<String> {
        settings.tls.acme().map(|_| public_hosts(settings, &self.apps.all())).unwrap_or_default()
    }

    /// How long the authority need not be asked for anything, or else what is due.
    pub fn next_task(&self, settings: &Settings, now: Timestamp) -> Standing<(AcmeTask, String)> {
        let due = |host: String| Some((self.acme.due(settings.tls.acme()?, &host), host));
        match self.hosts_to_order(settings).into_iter().filter_map(due).min_by_key(|((at, _), _)| *at) {
            Some(((at, task), host)) if at <= now => Err((task, host)),
            next => Ok(next.map_or(FOR_GOOD, |((at, _), _)| at.since(now))),
        }
    }

    pub async fn perform(&self, settings: &Settings, (task, host): (AcmeTask, String)) {
        let Some(acme) = settings.tls.acme() else { return };
        match task {
            AcmeTask::Order => self.acme.order(acme, &host, &self.hosts_to_order(settings)).await,
            AcmeTask::AskWhenToRenew => self.acme.ask_when_to_renew(acme, &host).await,
        }
    }

    pub fn troubles(&self, settings: &Settings) -> Vec<String> {
        settings
            .tls
            .acme()
            .map(|acme| self.acme.troubles(acme, &self.hosts_to_order(settings)))
            .unwrap_or_default()
    }

    /// The certificate that was last presented, other than those from ACME.
    pub fn identity(&self) -> Arc<Identity> {
        self.identity.lock().clone()
    }

    /// Reads the files again if they have changed. A renewal that is half written leaves the old certificate in use.
    pub fn renewed(&self, settings: &Settings) -> Arc<Identity> {
        let Ok(Some(certificate)) = settings.tls.certificate() else { return self.identity() };
        let (mut last, hosts) = (self.last_look.lock(), self_signed::hosts(settings, &self.apps.all()));
        let source = Some(match &certificate {
            Certificate::Acme | Certificate::SelfSigned => Source::SelfSigned {
                file: Stamp::of(&self.store.path(self_signed::FILE.name)),
                hosts: hosts.clone(),
                has_expired: self.identity().expires_at <= clock::now(),
            },
            Certificate::Files { cert, key } => Source::Files { cert: Stamp::of(cert), key: Stamp::of(key) },
        });
        if source != last.source {
            let pem = read(&self.store, hosts, &certificate);
            let source = source.filter(|_| pem.is_ok());
            let renewal = pem.and_then(|pem| Identity::parse(&pem));
            let complaint = renewal.map(|fresh| *self.identity.lock() = Arc::new(fresh)).err();
            let complaint = complaint.map(|error| format!("{error:#}"));
            if let Some(why) = complaint.as_ref().filter(|_| complaint != last.complaint) {
                tracing::warn!("the old certificate stays in use: {why}");
            }
            *last = LastLook { source, complaint };
        }
        self.identity()
    }

    /// For one connection. `welcome` is called only if client certificates are required. No session is resumed, as
    /// that would skip their check.
    pub fn handshake(
        &self,
        settings: &Settings,
        hello: &ClientHello,
        welcome: impl FnOnce() -> Welcome,
    ) -> Result<Handshake> {
        let host = hello.server_name().unwrap_or_default().to_ascii_lowercase();
        let is_authority = hello.alpn().is_some_and(|offered| offered.eq([acme::PROTOCOL]));
        let challenge = self.acme.challenge(&host).filter(|_| is_authority);
        let builder =
            ServerConfig::builder_with_provider(provider()).with_safe_default_protocol_versions()?;
        let welcome = (settings.tls.client_certs && challenge.is_none()).then(welcome);
        // One who comes without a certificate gets a single request, which HTTP/1.1 can promise.
        let skipped = usize::from(welcome.as_ref().is_some_and(|it| it.has_open_invitation));
        let builder = match welcome {
            Some(welcome) => builder.with_client_cert_verifier(self.trust.verifier(&self.store, welcome)?),
            None => builder.with_no_client_auth(),
        };
        let (key, protocols, kind): (_, &[&[u8]], fn(_) -> _) = match challenge {
            Some(key) => (key, &[acme::PROTOCOL], Handshake::Validation),
            None => {
                let identity = self.ordered(settings, &host).unwrap_or_else(|| self.renewed(settings));
                (identity.key.clone(), &PROTOCOLS[skipped..], Handshake::Visit)
            }
        };
        let mut config = builder.with_cert_resolver(Arc::new(SingleCertAndKey::from(key)));
        config.session_storage = Arc::new(NoServerSessionStorage {});
        config.send_tls13_tickets = 0;
        config.alpn_protocols = protocols.iter().map(|it| it.to_vec()).collect();
        Ok(kind(Arc::new(config)))
    }
}
