//! Limits on guessing across all addresses. They are on disk, so that a restart gives a guesser nothing.

use std::time::Duration;

use anyhow::Result;
use porthole_protocol::{ApiError, ApiResult, Timestamp};
use porthole_system::store::{StateFile, Store, Writer};
use serde::{Deserialize, Serialize};

const FILE: StateFile = StateFile { name: "lockout.json", repair: "run `porthole unlock`" };

const HOUR: Duration = Duration::from_secs(3600);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guess {
    Password,
    Code,
}

impl Guess {
    /// This many wrong ones within this time pause that kind for as long.
    fn cap(self) -> (usize, Duration) {
        match self {
            Self::Password => (10, HOUR),
            // Three of a million codes are right at any time, so this is about 2 % in a year of guessing.
            Self::Code => (20, 24 * HOUR),
        }
    }

    fn refusal(self) -> &'static str {
        match self {
            Self::Password => {
                "After many wrong passwords, password sign-in is paused for new browsers. \
                 SSH, a passkey that signs in alone, or `porthole unlock` on the server gets you in."
            }
            Self::Code => {
                "After many wrong codes, codes are paused for new browsers. \
                 A recovery code, SSH or `porthole unlock` on the server gets you in."
            }
        }
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Tally {
    failures: Vec<Timestamp>,
    paused_until: Timestamp,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Lockout {
    passwords: Tally,
    codes: Tally,
    /// Wrong credentials of any kind that the owner has not been told of.
    pub untold_failures: u32,
}

impl Lockout {
    pub fn load(store: &Store) -> Result<Self> {
        Ok(store.read_json(FILE)?.unwrap_or_default())
    }

    pub fn save(&self, writer: &Writer) -> Result<()> {
        writer.write_json(FILE, self)
    }

    /// Lifts both pauses, whatever state the file or the disk is in.
    pub fn lift(writer: &Writer) -> Result<()> {
        let untold_failures = Self::load(writer).unwrap_or_default().untold_failures;
        Self { untold_failures, ..Self::default() }.save(writer).or_else(|_| writer.remove(FILE))
    }

    pub fn check(&self, guess: Guess, now: Timestamp) -> ApiResult<()> {
        let until =
            if guess == Guess::Password { self.passwords.paused_until } else { self.codes.paused_until };
        if until > now { Err(ApiError::retry_in(guess.refusal(), until.since(now))) } else { Ok(()) }
    }

    /// Counts a wrong guess. True if it starts a pause.
    pub fn count(&mut self, guess: Guess, now: Timestamp) -> bool {
        let tally = if guess == Guess::Password { &mut self.passwords } else { &mut self.codes };
        let (most, window) = guess.cap();
        tally.failures.retain(|&at| at + window > now);
        tally.failures.push(now);
        let pauses = tally.failures.len() >= most;
        if pauses {
            *tally = Tally { failures: Vec::new(), paused_until: now + window };
        }
        pauses
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ten_wrong_passwords_within_an_hour_pause_for_an_hour() {
        let minute = |minutes: u64| Timestamp(minutes * 60_000);
        let mut lockout = Lockout::default();
        for at in [0, 10, 10, 10, 10, 10, 10, 10, 10, 60] {
            assert!(!lockout.count(Guess::Password, minute(at)));
        }
        assert!(lockout.count(Guess::Password, minute(61)));
        assert_eq!(lockout.check(Guess::Password, minute(120)).unwrap_err().retry_after, Some(60));
        assert!(
            lockout.check(Guess::Password, minute(121)).is_ok()
                && lockout.check(Guess::Code, minute(61)).is_ok()
        );
    }
}
