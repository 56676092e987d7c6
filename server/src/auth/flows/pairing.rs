//! A desk's offer to sign a phone in. The QR code only says which offer; the code on the phone says which phone.

use std::time::Duration;

use parking_lot::Mutex;
use porthole_protocol::Timestamp;
use porthole_protocol::limits::{PAIRING_LIFE, PAIRING_TRIES};
use tokio::sync::watch;

use crate::auth::grants::sign_ins::{Device, SignIns};
use crate::auth::secret::{Fingerprint, Secret, plain_code, public_id};

pub struct Offer {
    pub id: String,
    token: Fingerprint,
    pub desk: Device,
    expires_at: Timestamp,
    phone: Mutex<Option<Phone>>,
    pub verdict: watch::Sender<Option<bool>>,
}

struct Phone {
    flow_key: String,
    code: String,
    tries_left: u8,
    browser: String,
}

/// What a typed code has done.
#[derive(Debug, PartialEq)]
pub enum Typed {
    TooSoon,
    /// It has let this browser in.
    Right(String),
    Wrong {
        tries_left: u8,
    },
    TooLate,
}

impl Offer {
    pub fn new(desk: Device, now: Timestamp) -> (Self, Secret) {
        let (token, expires_at) = (Secret::generate(), now + PAIRING_LIFE);
        let (id, phone, verdict) = (public_id(), Mutex::default(), watch::Sender::default());
        (Self { id, token: token.fingerprint(), desk, expires_at, phone, verdict }, token)
    }

    pub fn has_token(&self, token: &str) -> bool {
        self.token == Fingerprint::of(token.trim())
    }

    pub fn is_for(&self, flow_key: &str) -> bool {
        self.phone.lock().as_ref().is_some_and(|phone| phone.flow_key == flow_key)
    }

    /// For the browser that has claimed it, after a reload.
    pub fn code_for(&self, flow_key: &str) -> Option<String> {
        self.phone.lock().as_ref().filter(|phone| phone.flow_key == flow_key).map(|phone| phone.code.clone())
    }

    /// How long it lasts at least. It ends with the proof that it was made under.
    pub fn time_left(&self, sign_ins: &SignIns, now: Timestamp) -> Option<Duration> {
        let (_, until) = sign_ins
            .current(&self.desk.id, now)
            .filter(|(proved_at, _)| *proved_at == self.desk.proved_at)?;
        Some(until.min(self.expires_at).since(now))
            .filter(|left| !left.is_zero() && *self.verdict.borrow() != Some(false))
    }

    /// Gives the code to the first browser that comes, for which `begin_flow` is called.
    pub fn claim(&self, browser: String, begin_flow: impl FnOnce() -> String) -> Option<String> {
        let (mut phone, code) = (self.phone.lock(), format!("{:06}", rand::random_range(0..1_000_000)));
        phone.is_none().then(|| {
            *phone = Some(Phone {
                flow_key: begin_flow(),
                code: code.clone(),
                tries_left: PAIRING_TRIES,
                browser,
            });
            code
        })
    }

    pub fn judge(&self, typed: &str) -> Typed {
        let mut phone = self.phone.lock();
        let Some(phone) = phone.as_mut() else { return Typed::TooSoon };
        if self.verdict.borrow().is_some() {
            return Typed::TooLate;
        }
        if Fingerprint::of(&phone.code) == Fingerprint::of(&plain_code(typed)) {
            self.verdict.send_replace(Some(true));
            return Typed::Right(phone.browser.clone());
        }
        phone.tries_left -= 1;
        if phone.tries_left == 0 {
            self.verdict.send_replace(Some(false));
        }
        Typed::Wrong { tries_left: phone.tries_left }
    }
}
