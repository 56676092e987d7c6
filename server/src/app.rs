//! All that a running server has: what requests and commands share.

mod expiry;
pub mod inviting;
pub mod machine_watch;
pub mod notifier;

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use parking_lot::Mutex;
use porthole_protocol::{ApiError, ApiResult, ErrorCode, Role, Timestamp};
use porthole_protocol::{Terminal, TerminalId};
use porthole_system::clock;
use porthole_system::log;
use porthole_system::store::{Entry, Store, Table, Version, Writer};
use tokio::task::block_in_place;

use crate::apps::{Admission, Apps, Ended};
use crate::auth::expiring::Expiring;
use crate::auth::factors;
use crate::auth::flows::Flows;
use crate::auth::grants::tokens::{TICKET_LIFE, Ticket};
use crate::auth::grants::{self, Grants};
use crate::auth::guessing::hasher::Hasher;
use crate::auth::guessing::limiter::Limiter;
use crate::auth::rights::{FOR_GOOD, Rights, Standing};
use crate::auth::secret::Fingerprint;
use crate::config::launch::Launch;
use crate::config::{Flags, Given, Settings};
use crate::files::{self, Files, Selections, Uploads};
use crate::files::{Order, pasted};
use crate::hub::{Hub, Joined};
use crate::machine_link::messages::DEVICE_PREFIX;
use crate::machines::{Machine, Machines};
use crate::net::socket_quota::SocketQuota;
use crate::notices::subscriptions::Subscription;
use crate::terminals::Terminals;
use crate::tls::Tls;
use crate::tls::clients::{self, Issued};

/// How soon an open socket follows a file that was changed by hand, and a failed write is tried again.
const FILE_CHECK: Duration = Duration::from_secs(1);

/// How soon an abandoned upload is cleared, once its time is up.
const UPLOAD_CHECK: Duration = Duration::from_secs(60);

/// The device of all commands on this host, in locks and among viewers.
pub const LOCAL_DEVICE: &str = "local";

/// A connection lacks a client certificate that counts.
pub struct ShutOut;

/// Who is signed out when the settings are read again.
#[derive(Clone, Copy, PartialEq)]
pub enum SignOut {
    /// The owner has changed them in the page, which has signed the other browsers out.
    Nobody,
    /// Everyone, if they now ask for a second factor that they did not.
    IfStricter,
    /// A command has done that already; doing so again catches who came in before this.
    Everyone,
}

pub struct App {
    pub launch: Launch,
    pub flags: Flags,
    pub terminals: Arc<Terminals>,
    pub store: Store,
    pub flows: Flows,
    pub limiter: Limiter,
    /// `None` for plain HTTP.
    pub tls: Option<Tls>,
    settings: Mutex<Arc<Settings>>,
    pub grants: Grants,
    pub apps: Apps,
    /// Those that have joined this hub, and the hub that this machine has joined.
    pub machines: Machines,
    pub hub: Hub,
    pub subscriptions: Table<Subscription>,
    client_certs: Table<Issued>,
    pub tickets: Expiring<Ticket>,
    pub rights: Rights,
    pub hasher: Hasher,
    pub sockets: SocketQuota,
    /// Each with a line and a column. The owner's pages listen.
    pub files_to_show: tokio::sync::broadcast::Sender<(porthole_protocol::FilePath, u32, u32)>,
    pub selections: Selections,
    pub uploads: Uploads,
}

impl App {
    /// `settings` has the address that is really bound.
    pub fn new(store: Store, settings: Settings, launch: Launch, terminals: Arc<Terminals>) -> Result<Self> {
        let app = Self {
            tls: Tls::start(&store, &settings)?,
            client_certs: Table::new(&store),
            grants: Grants::new(&store, settings.idle_timeout),
            apps: Apps::new(&store),
            machines: Machines::new(&store),
            hub: Hub::new(&store),
            subscriptions: Table::new(&store),
            settings: Arc::new(settings).into(),
            sockets: SocketQuota::default(),
            files_to_show: tokio::sync::broadcast::Sender::new(4),
            selections: Selections::default(),
            uploads: Uploads::load(&store),
            tickets: Expiring::new(TICKET_LIFE),
            rights: Rights::default(),
            limiter: Limiter::default(),
            hasher: Hasher::default(),
            flows: Flows::default(),
            flags: launch.flags(),
            launch,
            terminals,
            store,
        };
        app.reload(&app.store.writer()?, SignOut::IfStricter)?;
        app.evict_the_revoked();
        Ok(app)
    }

    /// Locks pass through a restart, and their holders' rights may have ended in between.
    fn evict_the_revoked(&self) {
        for lock in self.terminals.list().into_iter().map(|terminal| terminal.lock) {
            for who in lock.controller().into_iter().chain(lock.requests.iter().map(|request| &request.guest))
            {
                let is_unchecked =
                    who.role == Role::Owner && (self.settings().auth_disabled || who.device == LOCAL_DEVICE);
                // The hub evicts its own.
                let is_hubs = who.device.starts_with(DEVICE_PREFIX) && !self.hub.joined.all().is_empty();
                if !is_unchecked && !is_hubs && !self.grants.is_live(&who.device, clock::now()) {
                    self.terminals.evict(&who.device);
                }
            }
        }
    }

    pub fn settings(&self) -> Arc<Settings> {
        self.settings.lock().clone()
    }

    fn client_certs(&self, now: Timestamp) -> impl Iterator<Item = Issued> + use<> {
        let all = clients::together(self.client_certs.all().to_vec(), &self.grants.tokens.all());
        all.into_iter().filter(move |issued| issued.is_live(now))
    }

    /// Who gets through a handshake at this moment, if client certificates are required.
    pub fn welcome(&self) -> clients::Welcome {
        let now = clock::now();
        clients::Welcome {
            certificates: self
                .client_certs(now)
                .map(|issued| issued.fingerprint)
                .chain(self.machines.records.all().iter().map(|it| it.certificate))
                .collect(),
            has_open_invitation: self.grants.invites.all().iter().any(|invite| invite.is_open(now)),
        }
    }

    pub fn is_machines(&self, certificate: Option<Fingerprint>) -> bool {
        certificate.is_some_and(|shown| self.machines.records.all().iter().any(|it| it.certificate == shown))
    }

    /// Those terminals of this host and of its machines, in the list's order and each once; fails if one is not there. A
    /// machine's may lack its machine's name, if no other has that id.
    pub fn existing_terminals(&self, ids: &[TerminalId]) -> ApiResult<Vec<TerminalId>> {
        let all: Vec<_> = self.all_terminals().into_iter().map(|it| it.id).collect();
        let find = |id: &TerminalId| match all.iter().filter(|it| it.parts().1 == id.0).collect::<Vec<_>>()[..]
        {
            _ if all.contains(id) => Ok(id.clone()),
            [only] => Ok(only.clone()),
            [] => Err(ApiError::no_such_terminal()),
            _ => Err(ErrorCode::Conflict
                .because("Several machines have a terminal with that id. Give it as MACHINE.ID.")),
        };
        let found = ids.iter().map(find).collect::<ApiResult<Vec<_>>>()?;
        Ok(all.into_iter().filter(|id| found.contains(id)).collect())
    }

    /// This host's, and then its machines'.
    pub fn all_terminals(&self) -> Vec<Terminal> {
        [self.terminals.list(), self.machines.terminals()].concat()
    }

    pub fn terminal(&self, id: &TerminalId) -> Option<Terminal> {
        self.terminals.get(id).ok().or_else(|| self.machines.terminal(id))
    }

    /// Whether a connection that showed this client certificate, or none, may stay.
    pub fn admits(&self, certificate: Option<Fingerprint>, now: Timestamp) -> Standing<ShutOut> {
        if !self.settings().tls.client_certs || self.is_machines(certificate) {
            return Ok(FOR_GOOD);
        }
        let issued = self.client_certs(now).find(|issued| Some(issued.fingerprint) == certificate);
        issued.map(|issued| issued.expires_at.0.since(now)).ok_or(ShutOut)
    }

    /// Whether someone may go on using an app.
    pub fn lets_use(&self, admission: &Admission, now: Timestamp) -> Standing<Ended> {
        self.apps.current(&admission.app).ok_or(Ended)?;
        admission.standing(&self.grants, &self.settings(), now)
    }

    /// The subscriptions whose sign-ins stand.
    pub fn subscribers(&self) -> Vec<Subscription> {
        let (all, settings, now) = (self.subscriptions.all(), self.settings(), clock::now());
        all.iter().filter(|it| it.stands(&self.grants, &settings, now)).cloned().collect()
    }

    /// A sentence for each host whose certificate could not be had or renewed.
    pub fn certificate_troubles(&self) -> Vec<String> {
        self.tls.as_ref().map(|tls| tls.troubles(&self.settings())).unwrap_or_default()
    }

    /// Orders each certificate when it is due, and asks the authority when that is.
    pub async fn keep_certificates(self: Arc<Self>) {
        let Some(tls) = &self.tls else { return };
        loop {
            let task = self.rights.until(|now| tls.next_task(&self.settings(), now)).await;
            tls.perform(&self.settings(), task).await;
            self.rights.changed();
        }
    }

    /// Opened for each request, as the setting and the folder may both change.
    pub fn files(&self) -> files::Result<Files> {
        Files::open(&self.settings().files_root, self.store.folder())
    }

    /// Runs `work` on them, away from the other requests' threads.
    pub fn with_files<T>(&self, work: impl FnOnce(&Files) -> files::Result<T>) -> ApiResult<T> {
        Ok(block_in_place(|| work(&self.files()?))?)
    }

    /// The same for the folder that an upload goes to.
    pub fn with_files_for<T>(
        &self,
        order: &Order,
        work: impl FnOnce(&Files) -> files::Result<T>,
    ) -> ApiResult<T> {
        if !order.is_pasted {
            return self.with_files(work);
        }
        Ok(block_in_place(|| work(&Files::open(&pasted::folder()?, self.store.folder())?))?)
    }

    pub async fn clear_uploads(self: Arc<Self>) {
        loop {
            block_in_place(|| self.uploads.sweep(clock::now()));
            block_in_place(|| pasted::sweep(clock::now()));
            tokio::time::sleep(UPLOAD_CHECK).await;
        }
    }

    /// Takes in what has changed in the state folder. Settings that are in error leave the old ones in force.
    pub fn reload(&self, writer: &Writer, sign_out: SignOut) -> Result<()> {
        if sign_out == SignOut::Everyone {
            self.sign_everyone_out(writer)?;
        }
        let fresh = Given::load(writer, &self.flags)
            .and_then(|given| Settings::parse(&given)?.listening_as(&self.settings()));
        let settings = fresh.map(|settings| *self.settings.lock() = Arc::new(settings));
        log::set_filter(&self.settings().log);
        self.store.outdate_copies();
        let timeout =
            self.grants.sign_ins.set_idle_timeout(writer, self.settings().idle_timeout, clock::now());
        let factors = self.follow_factor_settings(writer, sign_out);
        let _ = self.catch_up(writer);
        self.rights.changed();
        let mut faults = self
            .grants
            .faults()
            .chain(self.apps.faults())
            .chain(self.client_certs.read().err())
            .chain(self.machines.records.read().err())
            .chain(self.hub.joined.read().err());
        faults.next().map_or(timeout.and(factors).and(settings), Err)
    }

    fn sign_everyone_out(&self, writer: &Writer) -> Result<()> {
        self.flows.clear();
        grants::sign_everyone_out(writer)
    }

    /// A second factor can be turned on in the environment or in `.env`, where no command sees it happen.
    fn follow_factor_settings(&self, writer: &Writer, sign_out: SignOut) -> Result<()> {
        let (new, now) = (factors::factor_settings(&self.settings()), clock::now());
        let mut old = self.grants.sign_ins.factor_settings(now);
        old.retain(|old| *old != Some(new));
        // A damaged file may hide a factor.
        let is_weaker = |&old: &_| factors::asks_for_more(writer, old, new).unwrap_or(true);
        if sign_out == SignOut::IfStricter && old.iter().flatten().any(is_weaker) {
            tracing::info!("a second factor has been turned on, so every browser is signed out");
            self.sign_everyone_out(writer)
        } else if old.is_empty() {
            Ok(())
        } else {
            self.grants.sign_ins.change_all(&writer.lenient(), now, |it| it.factor_settings = Some(new))
        }
    }

    /// Writes all that could not be written before.
    pub fn catch_up(&self, writer: &Writer) -> Result<()> {
        if !self.settings().auth_disabled {
            // A file that cannot be read grants nothing, and its repair brings us here again.
            let _ = self.grants.end_unchecked_links(writer, clock::now());
        }
        [
            self.grants.catch_up(writer),
            self.apps.catch_up(writer),
            self.subscriptions.catch_up(writer),
            self.machines.records.catch_up(writer),
            self.hub.joined.catch_up(writer),
            self.client_certs.catch_up(writer),
            writer.catch_up(),
        ]
        .into_iter()
        .collect()
    }

    /// Has open sockets follow the files, and the files catch up, when no request or command does.
    pub async fn follow_files(&self) {
        let versions = || -> Vec<Version> {
            let files = Grants::FILES.into_iter().chain(Apps::FILES).chain([
                Issued::FILE,
                Machine::FILE,
                Joined::FILE,
            ]);
            files.map(|file| self.store.version(file)).collect()
        };
        let (mut seen, mut is_behind) = (Vec::new(), false);
        loop {
            let now = versions();
            if is_behind || now != seen {
                self.rights.changed();
                is_behind = block_in_place(|| self.catch_up(&self.store.writer()?)).is_err();
            }
            seen = now;
            let _ = self.apply_changes().await;
            tokio::time::sleep(FILE_CHECK).await;
        }
    }

    /// Carries changes of the state folder over to the terminals: it notes where the output stands for each new guest and
    /// token, and passes the settings on. Whoever has made a change awaits this before answering.
    pub async fn apply_changes(&self) -> Result<()> {
        // While this fails, those guests and tokens get snapshots.
        if let Some(unstarted) = self.grants.unstarted(clock::now())
            && let Ok(starts) = self.terminals.starts().await
        {
            let _ =
                self.writing(|writer| self.grants.note_view_starts(&writer.lenient(), &unstarted, &starts));
        }
        self.terminals.configure(self.settings().for_keeper()).await
    }

    /// Runs `work` with the right to write the state folder, away from the other requests' threads.
    ///
    /// It fails too if `work` has made a revocation that is in force and not in its file.
    pub fn writing<T>(&self, work: impl FnOnce(&Writer) -> Result<T>) -> ApiResult<T> {
        let outcome = block_in_place(|| {
            let writer = self.store.writer()?;
            let outcome = work(&writer);
            let _ = self.catch_up(&writer);
            let Some(unsaved_revocation) = writer.unsaved_revocation() else { return outcome };
            tracing::error!("{}", unsaved_revocation.why);
            let but = match unsaved_revocation.outlasts_restart {
                true => "it is not saved in full yet",
                false => "a restart would bring it back",
            };
            outcome.and(Err(ErrorCode::Internal
                .because(format!(
                    "That has ended, but {but}: the server cannot use its state folder. Its log has the cure."
                ))
                .into()))
        });
        self.rights.changed();
        outcome.map_err(for_caller)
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
