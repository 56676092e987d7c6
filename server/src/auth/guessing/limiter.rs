//! Counts each client's attempts. An attempt is charged before it is judged, so parallel ones cannot slip past.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::time::Duration;

use parking_lot::Mutex;
use porthole_protocol::{ApiError, Timestamp};

use crate::auth::secret::Fingerprint;
use crate::config::Settings;

/// Tallies that are remembered: a few megabytes.
const MOST_TALLIES: usize = 20_000;
const MINUTE: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Limit {
    Requests,
    /// Requests to an app's host that were refused.
    AppRefusals,
    Passwords,
    Codes,
    PasskeyChallenges,
    SshRequests,
    /// Codes given to `porthole approve` that no browser has.
    SshGuesses,
    Links,
    Invitations,
    /// A guest's requests for control that were not approved.
    ControlRequests,
    /// A guest's reads and sockets, each of which may cost the keeper a whole history.
    GuestRequests,
}

impl Limit {
    /// How many in what time, and the start of the refusal.
    fn rule(self, settings: &Settings) -> (u32, Duration, &'static str) {
        match self {
            Self::Requests | Self::AppRefusals => {
                (settings.global_max, 15 * MINUTE, "Too many requests from your address.")
            }
            Self::Passwords => (settings.password_max, 60 * MINUTE, "Too many wrong passwords."),
            Self::Codes => (settings.totp_max, 10 * MINUTE, "Too many wrong codes."),
            Self::PasskeyChallenges => {
                (settings.passkey_challenge_max, 15 * MINUTE, "Too many passkey attempts.")
            }
            Self::SshRequests => (10, 15 * MINUTE, "Too many requests to sign in with SSH."),
            Self::Links => (20, 15 * MINUTE, "Too many links that do not work."),
            Self::Invitations => (10, 15 * MINUTE, "Too many invitations that do not work."),
            Self::ControlRequests => (6, 5 * MINUTE, "You have asked for control too often."),
            Self::GuestRequests => (200, MINUTE, "Too many requests."),
            Self::SshGuesses => (10, 15 * MINUTE, "Too many unknown codes."),
        }
    }
}

/// Whose attempts count together.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Client {
    Network(IpAddr),
    /// A known browser has its own tallies, so a stranger at its address cannot use them up.
    Browser(Fingerprint),
    Guest(Fingerprint),
    Host,
}

impl Client {
    pub fn guest(id: &str) -> Self {
        Self::Guest(Fingerprint::of(id))
    }

    /// Whoever has one IPv6 address has its whole /64.
    pub fn at(address: IpAddr) -> Self {
        Self::Network(match address.to_canonical() {
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            v4 => v4,
        })
    }
}

#[derive(Debug)]
pub struct Refusal {
    pub error: ApiError,
    /// The first of its window, and so the one to record.
    pub is_first: bool,
}

#[derive(Default)]
pub struct Limiter(Mutex<HashMap<(Limit, Client), Tally>>);

#[derive(Clone, Copy)]
struct Tally {
    count: u32,
    until: Timestamp,
    refused: bool,
}

impl Limiter {
    /// Refuses a client that has used up its attempts, and otherwise charges `cost`; 0 only checks.
    pub fn charge(
        &self,
        limit: Limit,
        client: Client,
        cost: u32,
        settings: &Settings,
        now: Timestamp,
    ) -> Result<(), Refusal> {
        let ((max, window, what), mut tallies) = (limit.rule(settings), self.0.lock());
        match tallies.get_mut(&(limit, client)).filter(|tally| tally.until > now) {
            Some(tally) if tally.count >= max => {
                let is_first = !std::mem::replace(&mut tally.refused, true);
                return Err(Refusal { error: ApiError::retry_in(what, tally.until.since(now)), is_first });
            }
            Some(tally) => tally.count += cost,
            None if cost > 0 => {
                if tallies.len() >= MOST_TALLIES {
                    make_room(&mut tallies, now);
                }
                tallies.insert((limit, client), Tally { count: cost, until: now + window, refused: false });
            }
            None => {}
        }
        Ok(())
    }

    /// Gives back the charge of an attempt that succeeded.
    pub fn refund(&self, limit: Limit, client: Client) {
        let mut tallies = self.0.lock();
        if let Some(tally) = tallies.remove(&(limit, client)).filter(|tally| tally.count > 1) {
            tallies.insert((limit, client), Tally { count: tally.count - 1, ..tally });
        }
    }

    pub fn clear(&self) {
        self.0.lock().clear();
    }
}

/// Forgets a tenth of the table, plain requests and the lightest users first, so that a flood frees no guesser.
fn make_room(tallies: &mut HashMap<(Limit, Client), Tally>, now: Timestamp) {
    let mut ranked: Vec<_> = tallies
        .iter()
        .map(|(&key, tally)| {
            ((tally.until > now, !matches!(key.0, Limit::Requests | Limit::AppRefusals), tally.count), key)
        })
        .collect();
    ranked.sort_unstable_by_key(|&(rank, _)| rank);
    for (_, key) in ranked.iter().take(MOST_TALLIES / 10) {
        tallies.remove(key);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Key;

    const NOW: Timestamp = Timestamp(1000);

    /// Two wrong codes in ten minutes.
    struct Codes(Limiter, Settings);

    impl Codes {
        fn new() -> Self {
            Self(Limiter::default(), Settings::with(&[(Key::TotpMax, "2")]))
        }

        fn charge(&self, address: &str, now: Timestamp) -> Result<(), Refusal> {
            self.0.charge(Limit::Codes, Client::at(address.parse().unwrap()), 1, &self.1, now)
        }

        fn use_up(&self, address: &str) {
            self.charge(address, NOW).unwrap();
            self.charge(address, NOW).unwrap();
        }
    }

    #[test]
    fn it_refuses_until_the_window_ends_and_says_how_long() {
        let codes = Codes::new();
        codes.use_up("192.0.2.1");
        let Refusal { error, is_first } =
            codes.charge("192.0.2.1", NOW + Duration::from_secs(555)).unwrap_err();
        assert_eq!(
            (error.retry_after, &*error.error, is_first),
            (Some(45), "Too many wrong codes. Try again in 45 seconds.", true)
        );
        assert!(!codes.charge("192.0.2.1", NOW).unwrap_err().is_first);
        assert!(
            codes.charge("192.0.2.2", NOW).is_ok() && codes.charge("192.0.2.1", NOW + 10 * MINUTE).is_ok()
        );
    }

    #[test]
    fn a_success_gives_back_its_own_charge_only() {
        let codes = Codes::new();
        codes.charge("192.0.2.1", NOW).unwrap();
        for _ in 0..5 {
            codes.charge("192.0.2.1", NOW).unwrap();
            codes.0.refund(Limit::Codes, Client::at([192, 0, 2, 1].into()));
        }
        assert_eq!([(); 2].map(|()| codes.charge("192.0.2.1", NOW).is_ok()), [true, false]);
    }

    #[test]
    fn ipv6_counts_by_64_and_mapped_ipv4_as_itself() {
        let codes = Codes::new();
        codes.use_up("2001:db8:0:1::1");
        codes.use_up("::ffff:192.0.2.1");
        let others = ["2001:db8:0:1:ffff::2", "2001:db8:0:2::1", "192.0.2.1", "::ffff:192.0.2.2"];
        assert_eq!(others.map(|address| codes.charge(address, NOW).is_ok()), [false, true, false, true]);
    }

    #[test]
    fn a_flood_of_addresses_neither_grows_the_table_nor_frees_a_guesser() {
        let codes = Codes::new();
        codes.use_up("0.0.0.0");
        for number in 1..2 * MOST_TALLIES as u32 {
            codes.charge(&IpAddr::from(number.to_be_bytes()).to_string(), NOW).unwrap();
        }
        assert!(codes.0.0.lock().len() <= MOST_TALLIES);
        assert!(codes.charge("0.0.0.0", NOW).is_err());
    }
}
