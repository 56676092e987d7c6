//! How a browser gets from anonymous to signed in.
//!
//! A pure machine: the server enforces with it, and the page draws from the same type.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Timestamp;

/// Time enough to find a phone; a right password should not stay half used for longer.
pub const PENDING_LIFE: Duration = Duration::from_secs(5 * 60);

/// Where a browser stands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[cfg_attr(not(target_family = "wasm"), serde(tag = "state"))]
#[cfg_attr(target_family = "wasm", serde(rename = "state"))]
pub enum SignIn {
    #[default]
    Anonymous,
    /// The password was right, and one more step is owed.
    Pending {
        owes: Step,
        until: Timestamp,
    },
    SignedIn,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Step {
    /// Show one of these factors, or a recovery code.
    Verify(Factors),
    /// Set up an authenticator app; the account has no second factor and must have one.
    EnrolTotp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Factors {
    Totp,
    Passkey,
    Either,
}

impl Factors {
    pub fn has_totp(self) -> bool {
        self != Self::Passkey
    }

    pub fn has_passkey(self) -> bool {
        self != Self::Totp
    }
}

/// Something that a browser can show. Checking it is the caller's job.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Proof {
    Password,
    Totp,
    RecoveryCode,
    Passkey,
    /// The first right code of a new authenticator app.
    TotpEnrolment,
    /// A passkey with user verification, and no password.
    StandalonePasskey,
    SshApproval,
    /// A signed-in browser has typed the code that this one showed.
    Pairing,
}

/// How the account is set up at this moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Policy {
    pub totp: Totp,
    pub passkeys: Passkeys,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Totp {
    Off,
    /// Required, and not set up.
    Wanted,
    Enrolled,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passkeys {
    None,
    SecondFactor,
    Standalone,
}

impl Policy {
    /// What a right password leaves owing. One who could verify is never asked to enrol.
    pub fn owed(self) -> Option<Step> {
        match (self.totp, self.passkeys == Passkeys::SecondFactor) {
            (Totp::Enrolled, true) => Some(Step::Verify(Factors::Either)),
            (Totp::Enrolled, false) => Some(Step::Verify(Factors::Totp)),
            (_, true) => Some(Step::Verify(Factors::Passkey)),
            (Totp::Wanted, false) => Some(Step::EnrolTotp),
            (Totp::Off, false) => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    Proved(Proof),
    SignedOut,
}

/// What the server must do about an event.
#[derive(Debug, PartialEq, Eq)]
pub enum Effect {
    /// Start a pending sign-in.
    Hold,
    /// End the pending sign-in, if any, and issue a new token.
    Issue(Completed),
    /// That proof is not the one owed.
    Refuse,
    End,
}

/// Shows that a flow ran to its end. Only this module can make one, and a sign-in cookie takes one.
#[derive(Debug, PartialEq, Eq)]
pub struct Completed(Proof);

impl Completed {
    /// The last proof of the flow.
    pub fn method(&self) -> Proof {
        self.0
    }
}

impl SignIn {
    /// Whether `proof` would count. Ask before checking one, as checking can use it up.
    pub fn accepts(self, proof: Proof, policy: Policy, now: Timestamp) -> bool {
        // A step lapses when the account has changed since: above all, once there is a factor, nobody enrols.
        let owes = match self {
            Self::Pending { owes, until } if now < until && policy.owed() == Some(owes) => Some(owes),
            _ => None,
        };
        let is_pending = matches!(self, Self::Pending { .. });
        match (proof, owes) {
            (Proof::Password, _) => true,
            (Proof::SshApproval | Proof::Pairing, _) => !is_pending,
            (Proof::StandalonePasskey, _) => !is_pending && policy.passkeys == Passkeys::Standalone,
            (Proof::Totp, Some(Step::Verify(factors))) => factors.has_totp(),
            (Proof::Passkey, Some(Step::Verify(factors))) => factors.has_passkey(),
            (Proof::RecoveryCode, Some(Step::Verify(_))) | (Proof::TotpEnrolment, Some(Step::EnrolTotp)) => {
                true
            }
            (Proof::Totp | Proof::Passkey | Proof::RecoveryCode | Proof::TotpEnrolment, _) => false,
        }
    }

    #[must_use]
    pub fn step(self, event: Event, policy: Policy, now: Timestamp) -> (Self, Effect) {
        match (event, policy.owed()) {
            (Event::SignedOut, _) => (Self::Anonymous, Effect::End),
            (Event::Proved(proof), _) if !self.accepts(proof, policy, now) => (self, Effect::Refuse),
            (Event::Proved(Proof::Password), Some(owes)) => {
                (Self::Pending { owes, until: now + PENDING_LIFE }, Effect::Hold)
            }
            (Event::Proved(proof), _) => (Self::SignedIn, Effect::Issue(Completed(proof))),
        }
    }
}

#[cfg(test)]
mod tests;
