//! Sign-ins that are under way. They live in memory only: a restart costs the user a fresh start.
//!
//! A flow's key is the hash of its `_wt_temp` cookie. What belongs to a flow has the same key, or the
//! id of the sign-in when the owner adds a factor.

pub mod pairing;

use std::sync::Arc;
use std::time::Duration;

use porthole_protocol::Timestamp;
use porthole_protocol::limits::PAIRING_LIFE;
use porthole_protocol::sign_in::{PENDING_LIFE, SignIn};
use tokio::sync::watch;

use super::expiring::Expiring;
use super::factors::totp::TotpSecret;
use super::factors::webauthn::Challenge;
use super::secret::Fingerprint;
use pairing::Offer;

/// Long enough to switch to a terminal and paste.
pub const APPROVAL_LIFE: Duration = Duration::from_secs(2 * 60);
/// 40 bits. A code opens nothing by itself: it only says which browser is meant.
pub const CODE_CHARACTERS: usize = 8;
const CHALLENGE_LIFE: Duration = Duration::from_secs(5 * 60);
const TOTP_DRAFT_LIFE: Duration = Duration::from_secs(5 * 60);

#[derive(Clone, Copy)]
pub struct Flow {
    pub state: SignIn,
    pub remember: bool,
    /// Of the stored hash that its password was checked against.
    pub password: Option<Fingerprint>,
    /// Set if it rests on another sign-in's proof, and so is recent for no longer than that.
    pub recent_until: Option<Timestamp>,
}

impl Flow {
    pub fn anonymous(remember: bool) -> Self {
        Self { state: SignIn::Anonymous, remember, password: None, recent_until: None }
    }
}

/// A browser that asks to be approved from a shell.
#[derive(Clone)]
pub struct Approval {
    /// In its plain form: upper case, no dash.
    pub code: String,
    pub browser: String,
    pub address: String,
    pub answer: watch::Sender<Option<bool>>,
}

pub struct Flows {
    /// Those past the password. They have a table of their own, so that strangers cannot crowd them out.
    pub pending: Expiring<Flow>,
    pub anonymous: Expiring<Flow>,
    pub challenges: Expiring<Challenge>,
    pub totp_drafts: Expiring<TotpSecret>,
    pub approvals: Expiring<Approval>,
    /// By the id of the desk's sign-in, so each has one at a time.
    pub pairings: Expiring<Arc<Offer>>,
}

impl Default for Flows {
    fn default() -> Self {
        Self {
            pending: Expiring::new(PENDING_LIFE),
            anonymous: Expiring::new(PENDING_LIFE),
            challenges: Expiring::new(CHALLENGE_LIFE),
            totp_drafts: Expiring::new(TOTP_DRAFT_LIFE),
            approvals: Expiring::new(APPROVAL_LIFE),
            pairings: Expiring::new(PAIRING_LIFE),
        }
    }
}

impl Flows {
    /// A credential has changed, so nothing that was started under the old one may finish.
    pub fn clear(&self) {
        self.pending.clear();
        self.anonymous.clear();
        self.challenges.clear();
        self.totp_drafts.clear();
        self.approvals.clear();
        self.pairings.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unconfirmed_secret_lasts_five_minutes_and_an_approval_two() {
        let flows = Flows::default();
        flows.totp_drafts.insert("a".into(), TotpSecret::generate(), Timestamp(0));
        assert_eq!(
            [299_999, 300_000].map(|now| flows.totp_drafts.get("a", Timestamp(now)).is_some()),
            [true, false]
        );
        let approval =
            Approval { code: "".into(), browser: "".into(), address: "".into(), answer: Default::default() };
        flows.approvals.insert("a".into(), approval, Timestamp(0));
        assert_eq!(
            [119_999, 120_000].map(|now| flows.approvals.get("a", Timestamp(now)).is_some()),
            [true, false]
        );
    }
}
