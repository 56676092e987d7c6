//! All that requests share.

use std::sync::Arc;

use anyhow::Result;
use parking_lot::Mutex;
use porthole_app::protocol::{ApiError, ApiResult, ErrorCode};
use tokio::sync::watch;

use super::call::CLOCK_CHECK;
use super::files::download::Selections;
use super::socket::Places;
use crate::auth::expiring::Expiring;
use crate::auth::flows::Flows;
use crate::auth::guests::{self, Link};
use crate::auth::hasher::Hasher;
use crate::auth::known_browsers;
use crate::auth::limiter::Limiter;
use crate::auth::secret::Fingerprint;
use crate::auth::sign_ins::{self, SignIns};
use crate::auth::tokens::{self, TICKET_LIFE, Ticket, Token};
use crate::clock;
use crate::config::{Flags, Given, Settings};
use crate::files::{self, Files};
use crate::hub::Hub;
use crate::store::{Cached, Store, Writer};
use crate::tls::Tls;
use crate::tls::clients::{self, Issued};

pub struct App {
    pub flags: Flags,
    pub hub: Arc<Hub>,
    pub store: Store,
    pub flows: Flows,
    pub limiter: Limiter,
    /// `None` for plain HTTP.
    pub tls: Option<Tls>,
    settings: Mutex<Arc<Settings>>,
    pub(super) sign_ins: SignIns,
    pub(super) known_browsers: Cached<Fingerprint>,
    pub(super) links: Cached<Link>,
    pub(super) tokens: Cached<Token>,
    client_certs: Cached<Issued>,
    pub(super) tickets: Expiring<Ticket>,
    /// Wakes every open socket to check that its caller's rights still stand.
    pub(super) rights: watch::Sender<()>,
    pub(super) hasher: Hasher,
    pub(super) sockets: Places,
    pub(super) selections: Selections,
}

impl App {
    /// `settings` has the address that is really bound.
    pub fn new(store: Store, settings: Settings, flags: Flags, hub: Arc<Hub>) -> Result<Self> {
        let app = Self {
            tls: Tls::start(&store, &settings)?,
            client_certs: Cached::new(clients::FILE),
            settings: Arc::new(settings).into(),
            sockets: Places::default(),
            selections: Selections::default(),
            known_browsers: Cached::new(known_browsers::FILE),
            links: Cached::new(guests::FILE),
            tokens: Cached::new(tokens::FILE),
            tickets: Expiring::new(TICKET_LIFE),
            rights: watch::Sender::default(),
            sign_ins: SignIns::default(),
            limiter: Limiter::default(),
            hasher: Hasher::default(),
            flows: Flows::default(),
            flags,
            hub,
            store,
        };
        app.reload(&app.store.writer()?, false)?;
        Ok(app)
    }

    pub fn settings(&self) -> Arc<Settings> {
        self.settings.lock().clone()
    }

    /// Ends when a connection that showed this client certificate, or none, may no longer stay.
    pub(super) async fn shuts_out(&self, certificate: Option<Fingerprint>) {
        let mut changes = self.rights.subscribe();
        loop {
            if !self.settings().tls.client_certs {
                let _ = changes.changed().await;
                continue;
            }
            let is_it =
                |issued: &Issued| Some(issued.fingerprint) == certificate && issued.is_live(clock::now());
            if !self.client_certs.all().iter().any(is_it) {
                return;
            }
            let _ = tokio::time::timeout(CLOCK_CHECK, changes.changed()).await;
        }
    }

    /// Opened for each request, as the setting and the folder may both change.
    pub(super) fn files(&self) -> files::Result<Files> {
        Files::open(&self.settings().files_root, self.store.folder())
    }

    /// Takes in what has changed in the state folder. Settings that are in error leave the old ones in force.
    ///
    /// A command has signed everyone out already; doing so again catches who came in before this.
    pub fn reload(&self, writer: &Writer, sign_out: bool) -> Result<()> {
        if sign_out {
            self.flows.clear();
            sign_ins::revoke_all(writer)?;
        }
        let fresh = Given::load(writer, &self.flags)
            .and_then(|given| Settings::parse(&given)?.listening_as(&self.settings()));
        let settings = fresh.map(|settings| *self.settings.lock() = Arc::new(settings));
        // All are read, whichever fails.
        let loads = [
            self.sign_ins.reload(writer, self.settings().idle_timeout, clock::now()),
            self.known_browsers.load(writer),
            self.links.load(writer),
            self.tokens.load(writer),
            self.client_certs.load(writer),
            settings,
        ];
        self.rights.send_replace(());
        loads.into_iter().collect()
    }

    /// Runs `work` with the right to write the state folder, away from the other requests' threads.
    pub fn writing<T>(&self, work: impl FnOnce(&Writer) -> Result<T>) -> ApiResult<T> {
        let outcome = tokio::task::block_in_place(|| work(&self.store.writer()?));
        self.rights.send_replace(());
        outcome.map_err(for_caller)
    }

    /// The same for a revocation, which must not wait for a full disk: if `work` fails, `in_memory` does it.
    pub(super) fn revoking<T>(
        &self,
        work: impl FnOnce(&Writer) -> Result<T>,
        in_memory: impl FnOnce(),
    ) -> ApiResult<T> {
        self.writing(work).map_err(|error| {
            if error.code != ErrorCode::Internal {
                return error;
            }
            in_memory();
            self.rights.send_replace(());
            ErrorCode::Internal.because(
                "That has ended, but a restart would bring it back: the server cannot use its state folder. Its log has the cure.",
            )
        })
    }

    /// Ends every sign-in that `doomed` picks by id, and says how many those were.
    pub(super) fn revoke_sign_ins(&self, doomed: impl Fn(&str) -> bool) -> ApiResult<usize> {
        self.revoking(
            |writer| self.sign_ins.revoke(writer, clock::now(), &doomed),
            || self.sign_ins.strike(&doomed),
        )
    }
}

/// A refusal as it is. Any other error names paths, so it goes to the log and not to a stranger.
pub fn for_caller(error: anyhow::Error) -> ApiError {
    error.downcast().unwrap_or_else(|error| {
        tracing::error!("{error:#}");
        ErrorCode::Internal
            .because("The server cannot use its state folder. Its log names the file and the cure.")
    })
}
