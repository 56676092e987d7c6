//! One sign-in: how long it lasts, and which tokens stand for it.

use std::time::Duration;

use porthole_protocol::sign_in::{Completed, Proof};
use porthole_protocol::{DeviceInfo, Timestamp};
use porthole_system::store::{Entry, StateFile};
use serde::{Deserialize, Serialize};

use crate::auth::grants::known_browsers::Mark;
use crate::auth::secret::{Fingerprint, Secret, public_id};

const DAY: Duration = Duration::from_secs(24 * 3600);
/// From its last use.
const REMEMBERED_LIFE: Duration = Duration::from_secs(30 * 24 * 3600);
/// How long a replaced token still counts, for requests that other tabs sent before they had the new one.
const OLD_TOKEN_GRACE: Duration = Duration::from_secs(60);
/// Replaced tokens that are still recognised: a month's, which is as long as a browser keeps one.
const MOST_RETIRED_TOKENS: usize = 32;
/// Uses are saved this often at most, so a crash makes a sign-in end that much sooner at most.
const SAVE_INTERVAL: Duration = Duration::from_secs(60);
/// How long after a sign-in it counts as proof for changing a credential.
const RECENT_PROOF_TIME: Duration = Duration::from_secs(10 * 60);

/// A sign-in that a request has proved.
#[derive(Clone)]
pub struct Device {
    pub id: String,
    pub proved_at: Timestamp,
    pub recent_until: Timestamp,
    pub failures_before: u32,
    pub method: Proof,
    /// Its cookie was set over HTTPS.
    pub secure: bool,
    pub cookie_life: Duration,
    /// The one that the request came with, and how that stood then.
    token: (Fingerprint, Token),
}

impl Device {
    pub fn has_recent_proof(&self, now: Timestamp) -> bool {
        now < self.recent_until
    }

    /// Its token is a new one, which this request shows to have arrived.
    pub fn has_new_token(&self) -> bool {
        self.token.1 == Token::Fresh
    }
}

/// The settings that say whether a second factor is asked for.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct FactorSettings {
    pub totp_enabled: Option<bool>,
    pub passkey_as_second: bool,
}

/// A browser that has completed a flow.
pub struct Newcomer {
    pub browser: String,
    pub address: String,
    pub remember: bool,
    pub recent_until: Option<Timestamp>,
    pub secure: bool,
    /// The sign-in that it came with, when it has only renewed its proof.
    pub replaces: Option<String>,
    pub failures_before: u32,
    pub mark: Mark,
    pub factor_settings: FactorSettings,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Record {
    pub id: String,
    token_hash: Fingerprint,
    token_issued_at: Timestamp,
    /// No request has come with it yet, so the answer that had it may have been lost.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    token_unused: bool,
    /// Oldest first, but for the last, which is the latest that was used.
    retired_hashes: Vec<Fingerprint>,
    remembered: bool,
    #[serde(default)]
    secure: bool,
    pub(super) proved_at: Timestamp,
    /// If that is sooner than usual.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    recent_until: Option<Timestamp>,
    method: Proof,
    browser: String,
    address: String,
    last_seen: Timestamp,
    /// The last use that shows a person, and not just an open tab.
    last_active: Timestamp,
    /// The idle timeout that it was saved under. A server that starts with a longer one must not bring it back.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) idle_timeout: Option<Duration>,
    failures_before: u32,
    /// What marks its browser as known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(in crate::auth) mark: Option<Mark>,
    /// Those that it was saved under. It must not outlast a start with stricter ones.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub factor_settings: Option<FactorSettings>,
    #[serde(skip)]
    saved_at: Timestamp,
}

impl Entry for Record {
    const FILE: StateFile =
        StateFile { name: "sign-ins.json", repair: "delete it, which signs every browser out" };

    /// A new proof keeps the id, and must be able to strike out the record that it replaces.
    fn key(&self) -> String {
        format!("{}@{}", self.id, self.proved_at.0)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Token {
    /// It has replaced another, and this is its first use.
    Fresh,
    Good,
    /// Its grace is over, and nobody has used its replacement.
    Overdue,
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
            token_unused: false,
            retired_hashes: Vec::new(),
            proved_at: now,
            recent_until: newcomer.recent_until,
            method: completed.method(),
            browser: newcomer.browser,
            address: newcomer.address,
            last_seen: now,
            last_active: now,
            idle_timeout: None,
            failures_before: newcomer.failures_before,
            mark: Some(newcomer.mark),
            factor_settings: Some(newcomer.factor_settings),
            saved_at: now,
        };
        (record, token)
    }

    pub fn ends_at(&self, idle_timeout: Option<Duration>) -> Timestamp {
        let end = if self.remembered { self.last_seen + REMEMBERED_LIFE } else { self.proved_at + DAY };
        let timeouts = [idle_timeout, self.idle_timeout].into_iter().flatten();
        timeouts.fold(end, |end, timeout| end.min(self.last_active + timeout))
    }

    pub fn cookie_life(&self) -> Duration {
        if self.remembered { REMEMBERED_LIFE } else { DAY }
    }

    pub fn judge(&self, hash: Fingerprint, now: Timestamp) -> Option<Token> {
        let is_previous = self.retired_hashes.last() == Some(&hash);
        match () {
            () if self.token_hash == hash => Some(if self.token_unused { Token::Fresh } else { Token::Good }),
            () if is_previous && now < self.token_issued_at + OLD_TOKEN_GRACE => Some(Token::Good),
            () if is_previous && self.token_unused => Some(Token::Overdue),
            () => self.retired_hashes.contains(&hash).then_some(Token::Replayed),
        }
    }

    /// A socket is sent away once to come back with the new token. If it still has the old one, that may stay.
    pub fn has_outdated(&self, Device { token: (hash, was), .. }: &Device, now: Timestamp) -> bool {
        match self.judge(*hash, now) {
            Some(Token::Replayed) | None => true,
            Some(Token::Overdue) => *was != Token::Overdue,
            Some(Token::Fresh | Token::Good) => false,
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

    pub fn note_use(&mut self, device: &Device, from: String) {
        self.address = from;
        self.token_unused &= device.token.0 != self.token_hash;
    }

    pub fn is_token_due(&self, Device { token: (hash, _), .. }: &Device, now: Timestamp) -> bool {
        let is_old = *hash == self.token_hash && self.remembered && now >= self.token_issued_at + DAY;
        is_old || self.judge(*hash, now) == Some(Token::Overdue)
    }

    pub fn rotate(&mut self, device: &Device, now: Timestamp) -> Option<(Secret, Duration)> {
        self.is_token_due(device, now).then(|| {
            let (token, used) = (Secret::generate(), device.token.0);
            // One that never arrived is retired too: whoever turns up with it has had the cookie as well.
            self.retired_hashes.push(std::mem::replace(&mut self.token_hash, token.fingerprint()));
            self.retired_hashes.retain(|hash| *hash != used);
            self.retired_hashes.push(used);
            self.retired_hashes.drain(..self.retired_hashes.len().saturating_sub(MOST_RETIRED_TOKENS));
            (self.token_issued_at, self.token_unused) = (now, true);
            // The cookie is not sent again for a day, and must last 30 days from the last use in that day.
            (token, REMEMBERED_LIFE + DAY)
        })
    }

    pub fn replace_token(&mut self, new: Fingerprint) {
        (self.token_hash, self.token_unused, self.retired_hashes) = (new, false, Vec::new());
    }

    pub fn end_recent_proof(&mut self) {
        self.recent_until = Some(Timestamp(0));
    }

    pub fn device(&self, token: Fingerprint, standing: Token) -> Device {
        Device {
            id: self.id.clone(),
            proved_at: self.proved_at,
            recent_until: self.recent_until.unwrap_or(self.proved_at + RECENT_PROOF_TIME),
            failures_before: self.failures_before,
            method: self.method,
            secure: self.secure,
            cookie_life: self.cookie_life(),
            token: (token, standing),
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
            tokens: Vec::new(),
        }
    }
}
