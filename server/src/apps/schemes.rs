//! Which apps speak HTTPS, as far as requests have shown.
//!
//! Plain HTTP is tried first, as a TLS handshake makes an app that speaks none print an error in its terminal.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

/// An app that has turned out to speak plain HTTP is not sent another handshake for this long.
const RECHECK_PAUSE: Duration = Duration::from_secs(10);

#[derive(Clone, Copy)]
enum Scheme {
    Https,
    Http { handshake_failed_at: Option<Instant> },
}

/// By port and machine.
#[derive(Default)]
pub struct Schemes(Mutex<HashMap<String, Scheme>>);

impl Schemes {
    /// Whether it speaks HTTPS, if that is known.
    pub fn is_tls(&self, target: &str) -> Option<bool> {
        self.0.lock().get(target).map(|scheme| matches!(scheme, Scheme::Https))
    }

    /// Whether an app that did not understand plain HTTP is worth a handshake.
    pub fn tries_tls_after(&self, target: &str) -> bool {
        !matches!(self.0.lock().get(target), Some(Scheme::Http { handshake_failed_at: Some(at) }) if at.elapsed() < RECHECK_PAUSE)
    }

    pub fn note_handshake(&self, target: &str, has_worked: bool) {
        let scheme = if has_worked {
            Scheme::Https
        } else {
            Scheme::Http { handshake_failed_at: Some(Instant::now()) }
        };
        self.0.lock().insert(target.to_owned(), scheme);
    }

    pub fn note_plain_answer(&self, target: &str) {
        self.0.lock().entry(target.to_owned()).or_insert(Scheme::Http { handshake_failed_at: None });
    }

    /// Nothing listens there, and what comes next may differ.
    pub fn forget(&self, target: &str) {
        self.0.lock().remove(target);
    }
}
