//! One request: who makes it, and what the answer owes them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use axum::http::request::Parts;
use porthole_protocol::{
    ApiResult, AppInfo, Capability, ClientId, ErrorCode, GuestEnd, Outcome, Participant, Role, Timestamp,
};
use porthole_system::clock;
use porthole_system::store::Writer;
use tokio::task::block_in_place;

use super::caller::{Caller, Identity, Lapse};
use super::cookies::{self, Jar};
use super::origin::Peer;
use super::refusals::{owner_only, sign_in_first};
use super::sealing;
use super::through_hub::ThroughHub;
use crate::app::{App, LOCAL_DEVICE};
use crate::auth::audit::Actor;
use crate::auth::expiring::Expiring;
use crate::auth::flows::Flow;
use crate::auth::grants::Spared;
use crate::auth::grants::known_browsers::Mark;
use crate::auth::grants::sign_ins::Device;
use crate::auth::guessing::limiter::{Client, Limit};
use crate::auth::rights::Standing;
use crate::auth::secret::Fingerprint;
use crate::http::transport::connection_limits::ConnectionSlot;
use crate::http::transport::request::ConnectionInfo;
use crate::http::transport::request::Way;

pub struct Call {
    pub app: Arc<App>,
    pub peer: Peer,
    pub caller: Caller,
    pub jar: Jar,
    /// The key of the flow that the `_wt_temp` cookie names.
    pub flow_key: Option<String>,
    pub known_browser: Option<Mark>,
    pub former_guest: Option<GuestEnd>,
    /// The client certificate of its connection.
    pub certificate: Option<Fingerprint>,
    /// Its connection's, which a socket keeps.
    pub slot: Arc<ConnectionSlot>,
    proved: AtomicBool,
}

impl Call {
    pub fn new(app: Arc<App>, peer: Peer, connection_info: &ConnectionInfo, request: &Parts) -> Self {
        let (now, jar) = (clock::now(), Jar::of(&peer.site, request));
        sealing::exchange_unsealed(&app, &jar, now);
        let Identity { caller, replayed, former_guest } = match &connection_info.way {
            Way::Local => Identity::plain(Caller::Local),
            Way::Hub(joined) => Identity::plain(
                ThroughHub::of(joined, &request.headers).map_or(Caller::Anonymous, Caller::ThroughHub),
            ),
            Way::Network | Way::Newcomer | Way::Machine => Identity::of(&app, request, &jar, now),
        };
        let flow_in = |flows: &Expiring<Flow>| {
            let key = |token: &str| {
                Some(Fingerprint::of(token).as_key()).filter(|key| flows.get(key, now).is_some())
            };
            flows.newest(jar.recognise(cookies::TEMP, key).into_iter(), now)
        };
        let mark = |token: &str| {
            Some(Mark(Fingerprint::of(token))).filter(|it| app.grants.known_browsers.all().contains(it))
        };
        let call = Self {
            // Anyone can begin a flow without the password, and an app can plant its cookie.
            flow_key: flow_in(&app.flows.pending).or_else(|| flow_in(&app.flows.anonymous)),
            known_browser: jar.recognise(cookies::KNOWN, mark).first().copied(),
            jar,
            slot: connection_info.slot.clone(),
            proved: AtomicBool::new(false),
            former_guest,
            certificate: connection_info.certificate,
            caller,
            app,
            peer,
        };
        if let Some(id) = replayed {
            let _ = call.app.writing(|writer| call.revoke_device(writer, &id, Spared::default()));
            call.audit("stale-token", Outcome::Blocked, Some("that sign-in was ended".to_owned()));
        }
        call
    }

    pub fn device(&self) -> Option<&Device> {
        if let Caller::Owner(device) = &self.caller { Some(device) } else { None }
    }

    /// The caller's flow as it is now: another request may have ended it.
    pub fn flow(&self) -> Flow {
        let (flows, now) = (&self.app.flows, clock::now());
        let flow = self
            .flow_key
            .as_ref()
            .and_then(|key| flows.pending.get(key, now).or_else(|| flows.anonymous.get(key, now)));
        flow.unwrap_or(Flow::anonymous(false))
    }

    /// The owner, if their sign-in still stands and is recent enough for changing a credential.
    pub fn recently_proved(&self) -> ApiResult<&Device> {
        let proof_needed = || {
            ErrorCode::ProofNeeded
                .because("This change needs a sign-in from the last 10 minutes. Sign in again.")
        };
        match &self.caller {
            Caller::Anonymous => Err(sign_in_first()),
            Caller::Guest(_)
            | Caller::Token(_)
            | Caller::Local
            | Caller::Machine(_)
            | Caller::ThroughHub(_) => Err(owner_only()),
            Caller::Unchecked => Err(proof_needed()),
            Caller::Owner(_) if self.caller.standing(&self.app, clock::now()).is_err() => {
                Err(sign_in_first())
            }
            Caller::Owner(device) => {
                device.has_recent_proof(clock::now()).then_some(device).ok_or_else(proof_needed)
            }
        }
    }

    /// Fails if the caller's rights have ended since the request came in.
    pub fn still_stands(&self) -> ApiResult<()> {
        self.caller.standing(&self.app, clock::now()).map(drop).map_err(|_| sign_in_first())
    }

    /// Writes on the caller's behalf. Their rights are checked again under the lock, which a revocation takes too.
    pub fn writing<T>(&self, work: impl FnOnce(&Writer) -> anyhow::Result<T>) -> ApiResult<T> {
        self.app.writing(|writer| {
            self.still_stands()?;
            work(writer)
        })
    }

    /// The caller's own browser, which revoking others leaves alone.
    pub fn spared(&self) -> Spared<'_> {
        Spared { device: self.device().map(|device| &*device.id), mark: self.known_browser }
    }

    /// The caller as one of their tabs. Without an id, as a tab that is like no other.
    pub fn participant(&self, client_id: Option<ClientId>) -> ApiResult<Participant> {
        let (role, device, name): (_, _, &str) = match &self.caller {
            Caller::Anonymous | Caller::Machine(_) => return Err(sign_in_first()),
            Caller::ThroughHub(it) => (it.role(), it.device.clone(), &it.said.name),
            Caller::Owner(device) => (Role::Owner, device.id.clone(), &self.peer.browser),
            Caller::Unchecked => (Role::Owner, self.peer.address.to_string(), &self.peer.browser),
            Caller::Local => (Role::Owner, LOCAL_DEVICE.to_owned(), "Command line"),
            Caller::Guest(link) => {
                (if link.watch_only { Role::Watcher } else { Role::Guest }, link.id.clone(), &link.name)
            }
            Caller::Token(token) if self.caller.can(Capability::TerminalsWrite) => {
                (Role::Script, token.id.clone(), &token.name)
            }
            Caller::Token(token) => (Role::Watcher, token.id.clone(), &token.name),
        };
        let client_id = client_id.unwrap_or_else(|| ClientId::from_number(rand::random()));
        Ok(Participant { role, device, client_id, name: name.to_owned() })
    }

    /// The apps that the caller may open.
    pub fn apps(&self) -> Vec<AppInfo> {
        let (all, settings) = (self.app.apps.published.all(), self.app.settings());
        let theirs = all.iter().filter(|app| self.caller.grantee_for(&app.id).is_some());
        theirs.map(|app| app.info(&settings, &self.peer.site)).collect()
    }

    /// Ends when the caller's rights do.
    pub async fn lapsed(&self) -> Lapse {
        self.app.rights.until(|now| self.caller.standing(&self.app, now)).await
    }

    /// A socket has left its connection's care, and lives long enough for its token to be replaced. It must then show
    /// the new one, which a thief lacks.
    pub fn socket_standing(&self, now: Timestamp) -> Standing<Lapse> {
        if matches!(self.caller, Caller::Local | Caller::ThroughHub(_)) {
            return self.caller.standing(&self.app, now);
        }
        let connection = self.app.admits(self.certificate, now).map_err(|_| Lapse::ShutOut)?;
        let caller = self.caller.standing(&self.app, now)?;
        match self.device() {
            Some(device) if self.app.grants.sign_ins.is_outdated(device, now) => Err(Lapse::Renewed),
            _ => Ok(caller.min(connection)),
        }
    }

    /// Notes that the sign-in is in use, from a socket that must not wait for the disk.
    pub fn note_socket_use(&self) {
        if self.device().is_some_and(|device| self.app.grants.sign_ins.touch(&device.id, true, clock::now()))
        {
            let app = self.app.clone();
            tokio::spawn(async move {
                app.writing(|writer| app.grants.sign_ins.save(&writer.lenient(), clock::now()))
            });
        }
    }

    /// Notes that the sign-in is in use.
    pub fn note_use(&self, is_activity: bool) {
        let (Some(device), sign_ins, now) = (self.device(), &self.app.grants.sign_ins, clock::now()) else {
            return;
        };
        if sign_ins.touch(&device.id, is_activity, now) || device.has_new_token() {
            let from = self.peer.address.to_string();
            let _ = self.app.writing(|writer| sign_ins.save_use(&writer.lenient(), device, from, now));
        }
    }

    /// Renews the cookie when that is due: as the answer leaves, so that no later one has overtaken it. A full disk
    /// puts that off, since a restart would forget the new token.
    pub fn renew_cookie(&self) {
        let (Some(device), sign_ins, now) = (self.device(), &self.app.grants.sign_ins, clock::now()) else {
            return;
        };
        if sign_ins.is_token_due(device, now)
            && let Ok(Some((token, life))) = self.app.writing(|writer| sign_ins.rotate(writer, device, now))
        {
            self.jar.set(cookies::SESSION, token, life);
        }
    }

    fn client(&self, limit: Limit) -> Client {
        match self.caller.guest_id() {
            Some(id) if matches!(limit, Limit::ControlRequests | Limit::GuestRequests) => Client::guest(id),
            _ => self.known_browser.map_or(Client::at(self.peer.address), |mark| Client::Browser(mark.0)),
        }
    }

    /// Refuses a caller who has used up `limit`, and otherwise charges `cost`.
    pub fn charge(&self, limit: Limit, cost: u32) -> ApiResult<()> {
        self.app.limiter.charge(limit, self.client(limit), cost, &self.app.settings(), clock::now()).map_err(
            |refusal| {
                if refusal.is_first {
                    self.audit("rate-limit", Outcome::Blocked, Some(refusal.error.error.clone()));
                }
                refusal.error
            },
        )
    }

    pub fn refund(&self, limit: Limit) {
        self.app.limiter.refund(limit, self.client(limit));
    }

    /// Notes that the caller gave a right credential, so that the request costs them nothing.
    pub fn proved_itself(&self) {
        self.proved.store(true, Ordering::Relaxed);
    }

    pub fn has_proved_itself(&self) -> bool {
        self.proved.load(Ordering::Relaxed)
    }

    pub fn audit(&self, event: &'static str, outcome: Outcome, detail: Option<String>) {
        let actor = match &self.caller {
            Caller::ThroughHub(it) => {
                Actor { address: "hub".to_owned(), browser: Some(it.said.name.clone()) }
            }
            _ => Actor { address: self.peer.address.to_string(), browser: Some(self.peer.browser.clone()) },
        };
        block_in_place(|| actor.record(&self.app.store, event, outcome, detail));
    }
}
