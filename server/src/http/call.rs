//! One request: who makes it, and what the answer owes them.

use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use axum::http::HeaderMap;
use porthole_app::flow::sign_in::SignIn;
use porthole_app::protocol::{ApiError, ApiResult, ClientId, ErrorCode, Outcome, Participant};
use tokio::task::block_in_place;

use super::App;
use super::cookies::{self, Jar};
use crate::auth::audit::Actor;
use crate::auth::flows::Flow;
use crate::auth::limiter::{Client, Limit};
use crate::auth::secret::Fingerprint;
use crate::auth::sign_ins::{Device, Lookup};
use crate::clock;

/// Timers stand still while a machine sleeps, so the wall clock is looked at again this often.
const CLOCK_CHECK: Duration = Duration::from_secs(60);

pub enum Caller {
    Anonymous,
    Owner(Device),
    /// Anyone at all, while `AUTH_DISABLED` is set.
    Unchecked,
}

/// The other end of a request.
pub struct Peer {
    pub address: IpAddr,
    pub browser: String,
    /// The browser came over HTTPS.
    pub secure: bool,
    /// The name by which it reached us.
    pub host: String,
}

/// Why a caller's open sockets must close.
pub enum Lapse {
    Ended,
    /// The sign-in has a new token, which whoever else had the old one lacks.
    Renewed,
}

pub struct Call {
    pub app: Arc<App>,
    pub peer: Peer,
    pub caller: Caller,
    pub jar: Jar,
    /// The key of the flow that the `_wt_temp` cookie names.
    pub flow_key: Option<String>,
    pub known_browser: Option<Fingerprint>,
    proved: AtomicBool,
}

pub fn sign_in_first() -> ApiError {
    ErrorCode::Unauthorized.because("Sign in first.")
}

impl Call {
    pub fn new(app: Arc<App>, peer: Peer, headers: &HeaderMap) -> Self {
        let now = clock::now();
        let is_flow = |key: &String| {
            app.flows.pending.get(key, now).or_else(|| app.flows.anonymous.get(key, now)).is_some()
        };
        let mut browsers = cookies::KNOWN.values(headers).map(|token| Fingerprint::of(&token));
        let mut call = Self {
            flow_key: cookies::TEMP
                .values(headers)
                .map(|token| Fingerprint::of(&token).as_key())
                .find(is_flow),
            known_browser: browsers.find(|hash| app.known_browsers.lock().contains(hash)),
            caller: if app.settings().auth_disabled { Caller::Unchecked } else { Caller::Anonymous },
            jar: Jar::new(peer.secure),
            proved: AtomicBool::new(false),
            app,
            peer,
        };
        for token in cookies::SESSION.values(headers) {
            match call.app.sign_ins.find(&token, now) {
                Lookup::Unknown => {}
                Lookup::Live(device) => {
                    call.caller = Caller::Owner(device);
                    break;
                }
                Lookup::Replayed { id } => {
                    let _ =
                        call.app.writing(|writer| call.app.sign_ins.revoke(writer, now, |each| each == id));
                    call.audit("stale-token", Outcome::Blocked, Some("that sign-in was ended".to_owned()));
                }
            }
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
        flow.unwrap_or(Flow { state: SignIn::Anonymous, remember: false })
    }

    /// The owner, if their sign-in still stands and is recent enough for changing a credential.
    pub fn recently_proved(&self) -> ApiResult<&Device> {
        let proof_needed = || {
            ErrorCode::ProofNeeded
                .because("This change needs a sign-in from the last 10 minutes. Sign in again.")
        };
        match &self.caller {
            Caller::Anonymous => Err(sign_in_first()),
            Caller::Unchecked => Err(proof_needed()),
            Caller::Owner(_) if self.standing().is_err() => Err(sign_in_first()),
            Caller::Owner(device) => {
                device.has_recent_proof(clock::now()).then_some(device).ok_or_else(proof_needed)
            }
        }
    }

    /// The caller as one of their tabs. Without an id, as a tab that is like no other.
    pub fn participant(&self, client_id: Option<ClientId>) -> ApiResult<Participant> {
        let device = match &self.caller {
            Caller::Anonymous => return Err(sign_in_first()),
            Caller::Owner(device) => device.id.clone(),
            Caller::Unchecked => self.peer.address.to_string(),
        };
        let client_id = client_id.unwrap_or_else(|| ClientId::from_number(rand::random()));
        Ok(Participant { device, client_id, name: self.peer.browser.clone() })
    }

    /// How long the caller's rights will last at least, or why they have not.
    fn standing(&self) -> Result<Duration, Lapse> {
        let now = clock::now();
        match &self.caller {
            Caller::Unchecked if self.app.settings().auth_disabled => Ok(Duration::MAX),
            Caller::Anonymous | Caller::Unchecked => Err(Lapse::Ended),
            Caller::Owner(device) => match self.app.sign_ins.current(&device.id, now) {
                Some((current, until)) if current.proved_at == device.proved_at => Ok(until.since(now)),
                Some(_) => Err(Lapse::Renewed),
                None => Err(Lapse::Ended),
            },
        }
    }

    /// Ends when the caller's rights do.
    pub async fn lapsed(&self) -> Lapse {
        let mut changes = self.app.sign_ins.changes();
        loop {
            match self.standing() {
                Ok(left) => drop(tokio::time::timeout(left.min(CLOCK_CHECK), changes.changed()).await),
                Err(lapse) => return lapse,
            }
        }
    }

    /// Notes that the sign-in is in use over a socket, where no cookie can be renewed.
    pub fn note_socket_use(&self, is_activity: bool) {
        if self.device().is_some_and(|device| self.app.sign_ins.touch(&device.id, is_activity, clock::now()))
        {
            let app = self.app.clone();
            tokio::spawn(async move { app.writing(|writer| app.sign_ins.save(writer, clock::now())) });
        }
    }

    /// Notes that the sign-in is in use, and renews its cookie when that is due. A full disk only puts that off.
    pub fn note_use(&self, is_activity: bool) {
        let (Some(device), sign_ins, now) = (self.device(), &self.app.sign_ins, clock::now()) else { return };
        if sign_ins.touch(&device.id, is_activity, now) || sign_ins.is_token_due(&device.id, now) {
            let renewed = self
                .app
                .writing(|writer| sign_ins.refresh(writer, &device.id, self.peer.address.to_string(), now));
            if let Ok(Some((token, life))) = renewed {
                self.jar.set(cookies::SESSION, token, life);
            }
        }
    }

    fn client(&self) -> Client {
        self.known_browser.map_or(Client::at(self.peer.address), Client::Browser)
    }

    /// Refuses a caller who has used up `limit`, and otherwise charges `cost`.
    pub fn charge(&self, limit: Limit, cost: u32) -> ApiResult<()> {
        self.app.limiter.charge(limit, self.client(), cost, &self.app.settings(), clock::now()).map_err(
            |refusal| {
                if refusal.is_first {
                    self.audit("rate-limit", Outcome::Blocked, Some(refusal.error.error.clone()));
                }
                refusal.error
            },
        )
    }

    pub fn refund(&self, limit: Limit) {
        self.app.limiter.refund(limit, self.client());
    }

    /// Notes that the caller gave a right credential, so that the request costs them nothing.
    pub fn proved_itself(&self) {
        self.proved.store(true, Ordering::Relaxed);
    }

    pub fn has_proved_itself(&self) -> bool {
        self.proved.load(Ordering::Relaxed)
    }

    pub fn audit(&self, event: &'static str, outcome: Outcome, detail: Option<String>) {
        let actor =
            Actor { address: self.peer.address.to_string(), browser: Some(self.peer.browser.clone()) };
        block_in_place(|| actor.record(&self.app.store, event, outcome, detail));
    }
}

impl porthole_app::api::Backend for Call {}
