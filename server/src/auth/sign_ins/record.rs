//! One sign-in: how long it lasts, and which tokens stand for it.

use std::time::Duration;

use porthole_app::flow::sign_in::{Completed, Proof};
use porthole_app::protocol::{DeviceInfo, Timestamp};
use serde::{Deserialize, Serialize};

use super::Device;
use crate::auth::secret::{Fingerprint, Secret, public_id};

const DAY: Duration = Duration::from_secs(24 * 3600);
/// From its last use.
const REMEMBERED: Duration = Duration::from_secs(30 * 24 * 3600);
/// How long a replaced token still counts, for requests that other tabs sent before they had the new one.
const GRACE: Duration = Duration::from_secs(60);
/// Replaced tokens that are still recognised: a month's, which is as long as a browser keeps one.
const RETIRED: usize = 32;
/// Uses are saved this often at most, so a crash makes a sign-in end that much sooner at most.
const SAVE_INTERVAL: Duration = Duration::from_secs(60);

/// A browser that has completed a flow.
pub struct Newcomer {
    pub browser: String,
    pub address: String,
    pub remember: bool,
    pub secure: bool,
    /// The sign-in that it came with, when it has only renewed its proof.
    pub replaces: Option<String>,
    pub failures_before: u32,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Record {
    pub id: String,
    token_hash: Fingerprint,
    token_issued_at: Timestamp,
    /// Oldest first.
    retired_hashes: Vec<Fingerprint>,
    remembered: bool,
    #[serde(default)]
    secure: bool,
    proved_at: Timestamp,
    method: Proof,
    browser: String,
    address: String,
    last_seen: Timestamp,
    /// The last use that shows a person, and not just an open tab.
    last_active: Timestamp,
    failures_before: u32,
    #[serde(skip)]
    saved_at: Timestamp,
}

pub enum Token {
    Good,
    Replayed,
}

impl Record {
    pub fn new(
        completed: &Completed,
        newcomer: Newcomer,
        replaced: Option<Self>,
        now: Timestamp,
    ) -> (Self, Secret) {
        let token = Secret::generate();
        let record = Self {
            remembered: newcomer.remember || replaced.as_ref().is_some_and(|old| old.remembered),
            id: replaced.map_or_else(public_id, |old| old.id),
            secure: newcomer.secure,
            token_hash: token.fingerprint(),
            token_issued_at: now,
            retired_hashes: Vec::new(),
            proved_at: now,
            method: completed.method(),
            browser: newcomer.browser,
            address: newcomer.address,
            last_seen: now,
            last_active: now,
            failures_before: newcomer.failures_before,
            saved_at: now,
        };
        (record, token)
    }

    pub fn ends_at(&self, idle_timeout: Option<Duration>) -> Timestamp {
        let end = if self.remembered { self.last_seen + REMEMBERED } else { self.proved_at + DAY };
        idle_timeout.map_or(end, |timeout| end.min(self.last_active + timeout))
    }

    pub fn cookie_life(&self) -> Duration {
        if self.remembered { REMEMBERED } else { DAY }
    }

    pub fn judge(&self, hash: Fingerprint, now: Timestamp) -> Option<Token> {
        let in_grace = self.retired_hashes.last() == Some(&hash) && now < self.token_issued_at + GRACE;
        if self.token_hash == hash || in_grace {
            Some(Token::Good)
        } else {
            self.retired_hashes.contains(&hash).then_some(Token::Replayed)
        }
    }

    pub fn last_seen(&self) -> Timestamp {
        self.last_seen
    }

    /// True if it is time to save.
    pub fn touch(&mut self, is_activity: bool, now: Timestamp) -> bool {
        self.last_seen = self.last_seen.max(now);
        if is_activity {
            self.last_active = self.last_seen;
        }
        let is_due = now >= self.saved_at + SAVE_INTERVAL;
        if is_due {
            self.saved_at = now;
        }
        is_due
    }

    pub fn take_uses_from(&mut self, other: &Self) {
        self.last_seen = self.last_seen.max(other.last_seen);
        self.last_active = self.last_active.max(other.last_active);
        self.saved_at = other.saved_at;
    }

    pub fn is_token_due(&self, now: Timestamp) -> bool {
        self.remembered && now >= self.token_issued_at + DAY
    }

    pub fn refresh(&mut self, from: String, now: Timestamp) -> Option<(Secret, Duration)> {
        self.address = from;
        self.is_token_due(now).then(|| {
            let token = Secret::generate();
            self.retired_hashes.push(std::mem::replace(&mut self.token_hash, token.fingerprint()));
            self.retired_hashes.drain(..self.retired_hashes.len().saturating_sub(RETIRED));
            self.token_issued_at = now;
            // The cookie is not sent again for a day, and must last 30 days from the last use in that day.
            (token, REMEMBERED + DAY)
        })
    }

    pub fn device(&self) -> Device {
        Device {
            id: self.id.clone(),
            proved_at: self.proved_at,
            failures_before: self.failures_before,
            secure: self.secure,
            token: self.token_hash,
        }
    }

    pub fn info(&self, current: Option<&str>) -> DeviceInfo {
        DeviceInfo {
            id: self.id.clone(),
            browser: self.browser.clone(),
            address: self.address.clone(),
            method: self.method,
            last_seen: self.last_seen,
            remembered: self.remembered,
            current: current == Some(&self.id),
        }
    }
}
