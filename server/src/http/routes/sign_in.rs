//! Puts proofs to the sign-in machine, and carries out its effects. Each kind of proof is checked in a module of its own.

mod pairing;
mod passkey;
mod password;
pub mod qr;
mod ssh;
mod totp;

use std::time::Duration;

use anyhow::{Result, ensure};
use porthole_protocol::sign_in::{Completed, Effect, Event, PENDING_LIFE, Proof, SignIn};
use porthole_protocol::{AuthStatus, ErrorCode, Outcome};
use porthole_system::clock;
use porthole_system::store::{Store, Writer};

use crate::auth::factors;
use crate::auth::factors::password::PasswordHash;
use crate::auth::flows::Flow;
use crate::auth::grants::known_browsers::{self, Mark};
use crate::auth::grants::sign_ins::{Device, Newcomer};
use crate::auth::guessing::lockout::{Guess, Lockout};
use crate::auth::secret::{Fingerprint, Secret};
use crate::http::identity::call::Call;
use crate::http::identity::cookies;
use crate::http::identity::refusals::not_that_step;

pub use pairing::{approve as approve_pairing, cancel as cancel_pairing};
pub use passkey::{remove as remove_passkey, rename as rename_passkey};

/// How long a browser's request waits for an approval: well inside a proxy's timeout.
const LONG_POLL_TIME: Duration = Duration::from_secs(20);

/// The audit log's name for the showing of a proof.
fn event(proof: Proof) -> &'static str {
    match proof {
        Proof::Password => "password",
        Proof::Totp => "totp",
        Proof::RecoveryCode => "recovery-code",
        Proof::Passkey | Proof::StandalonePasskey => "passkey",
        Proof::TotpEnrolment => "totp-setup",
        Proof::SshApproval => "ssh-approval",
        Proof::Pairing => "pairing",
    }
}

fn password_fingerprint(store: &Store) -> Result<Option<Fingerprint>> {
    Ok(PasswordHash::load(store)?.as_ref().map(PasswordHash::fingerprint))
}

impl Call {
    /// Refuses a proof that would not count, before checking it uses anything up.
    fn expect(&self, store: &Store, Flow { state, password, .. }: Flow, proof: Proof) -> Result<()> {
        let (policy, now) = (factors::policy(store, &self.app.settings())?, clock::now());
        let is_live = matches!(state, SignIn::Pending { owes, .. } if policy.owed() == Some(owes));
        let lapsed = || ErrorCode::Lapsed.because("This sign-in has lapsed. Start again.");
        ensure!(state.accepts(proof, policy, now), if is_live { not_that_step() } else { lapsed() });
        // A command may have replaced the password, and not have told us yet.
        ensure!(password.is_none() || password == password_fingerprint(store)?, lapsed());
        Ok(())
    }

    /// Refuses a browser that has never signed in, while strangers' guessing has paused this kind of guess.
    fn check_pause(&self, store: &Store, guess: Guess) -> Result<()> {
        if self.known_browser.is_none() {
            Lockout::load(store)?.check(guess, clock::now())?;
        }
        Ok(())
    }

    /// Records a wrong proof, and fails with `why`.
    fn reject<T>(&self, writer: &Writer, proof: Proof, why: &str) -> Result<T> {
        self.audit(event(proof), Outcome::Failure, None);
        let mut lockout = Lockout::load(writer)?;
        lockout.untold_failures = lockout.untold_failures.saturating_add(1);
        let guess = match proof {
            Proof::Password => Some(Guess::Password),
            Proof::Totp => Some(Guess::Code),
            _ => None,
        };
        if guess.is_some_and(|guess| lockout.count(guess, clock::now())) {
            self.audit(
                "lockout",
                Outcome::Blocked,
                Some(format!("{} sign-in is paused for new browsers", event(proof))),
            );
        }
        lockout.save(&writer.lenient())?;
        Err(ErrorCode::Unauthorized.because(why).into())
    }

    /// Moves the caller's flow on by a proof that has been checked.
    fn accept(&self, writer: &Writer, flow: Flow, proof: Proof) -> Result<AuthStatus> {
        let policy = factors::policy(writer, &self.app.settings())?;
        let outcome = flow.state.step(Event::Proved(proof), policy, clock::now());
        self.carry_out(writer, outcome, proof, flow)
    }

    fn carry_out(
        &self,
        writer: &Writer,
        (next, effect): (SignIn, Effect),
        proof: Proof,
        flow: Flow,
    ) -> Result<AuthStatus> {
        let device = match effect {
            Effect::Refuse | Effect::End => return Err(not_that_step().into()),
            Effect::Hold => {
                self.begin_flow(Flow { state: next, password: password_fingerprint(writer)?, ..flow });
                self.audit(event(proof), Outcome::Success, Some("a second step is owed".to_owned()));
                None
            }
            Effect::Issue(completed) => Some(self.issue(&writer.lenient(), completed, flow)?),
        };
        self.proved_itself();
        Ok(self.status_at(next, device.as_ref()))
    }

    fn issue(&self, writer: &Writer, completed: Completed, flow: Flow) -> Result<Device> {
        let (method, mut lockout) = (completed.method(), Lockout::load(writer)?);
        let mark = known_browsers::mark(&self.app.grants.known_browsers, writer, self.known_browser)?;
        let newcomer = Newcomer {
            mark: Mark(mark.fingerprint()),
            factor_settings: factors::factor_settings(&self.app.settings()),
            browser: self.peer.browser.clone(),
            address: self.peer.address.to_string(),
            remember: flow.remember,
            recent_until: flow.recent_until,
            secure: self.peer.site.scheme() == "https",
            replaces: self.device().map(|device| device.id.clone()),
            failures_before: std::mem::take(&mut lockout.untold_failures),
        };
        self.jar.set(cookies::KNOWN, mark, known_browsers::COOKIE_LIFE);
        let (token, life, device) =
            self.app.grants.sign_ins.issue(writer, completed, newcomer, clock::now())?;
        if device.failures_before > 0 {
            lockout.save(writer)?;
        }
        self.end_flow();
        if self.former_guest.is_some() {
            self.jar.clear(cookies::GUEST);
        }
        self.jar.set(cookies::SESSION, token, life);
        self.audit("sign-in", Outcome::Success, Some(event(method).to_owned()));
        Ok(device)
    }

    /// Replaces the caller's flow, and gives the new one's key.
    fn begin_flow(&self, flow: Flow) -> String {
        self.end_flow();
        let (token, flows) = (Secret::generate(), &self.app.flows);
        let key = token.fingerprint().as_key();
        let table = if flow.state == SignIn::Anonymous { &flows.anonymous } else { &flows.pending };
        table.insert(key.clone(), flow, clock::now());
        self.jar.set(cookies::TEMP, token, PENDING_LIFE);
        key
    }

    fn end_flow(&self) {
        if let Some(key) = &self.flow_key {
            let (flows, now) = (&self.app.flows, clock::now());
            flows.pending.take(key, now);
            flows.anonymous.take(key, now);
            flows.approvals.take(key, now);
            self.jar.clear(cookies::TEMP);
        }
    }
}
