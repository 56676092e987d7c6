//! Counts attempts per address. An attempt is charged before it is judged, so parallel ones cannot slip past.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::time::Duration;

use parking_lot::Mutex;
use porthole_app::protocol::{ApiError, ApiResult, Timestamp};

/// Addresses that one limiter remembers: about a megabyte.
const ADDRESSES: usize = 10_000;

pub struct Limiter {
    /// The start of the refusal.
    what: &'static str,
    max: u32,
    window: Duration,
    tallies: Mutex<HashMap<IpAddr, Tally>>,
}

#[derive(Clone, Copy)]
struct Tally {
    count: u32,
    until: Timestamp,
}

/// Whoever has one IPv6 address has its whole /64.
fn network(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        v4 => v4,
    }
}

impl Limiter {
    pub fn new(what: &'static str, max: u32, window: Duration) -> Self {
        Self { what, max, window, tallies: Mutex::default() }
    }

    fn judge(&self, tally: Option<&Tally>, now: Timestamp) -> ApiResult<()> {
        match tally {
            Some(tally) if tally.until > now && tally.count >= self.max => {
                Err(ApiError::retry_in(self.what, tally.until.since(now)))
            }
            _ => Ok(()),
        }
    }

    /// Refuses an address that has used up its attempts, and charges nothing.
    pub fn check(&self, address: IpAddr, now: Timestamp) -> ApiResult<()> {
        self.judge(self.tallies.lock().get(&network(address)), now)
    }

    pub fn charge(&self, address: IpAddr, now: Timestamp) -> ApiResult<()> {
        let (key, mut tallies) = (network(address), self.tallies.lock());
        self.judge(tallies.get(&key), now)?;
        let live = tallies.remove(&key).filter(|tally| tally.until > now);
        if tallies.len() >= ADDRESSES {
            make_room(&mut tallies, now);
        }
        let tally = live.unwrap_or(Tally { count: 0, until: now + self.window });
        tallies.insert(key, Tally { count: tally.count + 1, ..tally });
        Ok(())
    }

    /// Gives back the charge of an attempt that succeeded.
    pub fn refund(&self, address: IpAddr) {
        let (key, mut tallies) = (network(address), self.tallies.lock());
        if let Some(tally) = tallies.remove(&key).filter(|tally| tally.count > 1) {
            tallies.insert(key, Tally { count: tally.count - 1, ..tally });
        }
    }
}

/// Forgets a tenth of the table, the lightest users first, so that a flood of addresses frees no guesser.
fn make_room(tallies: &mut HashMap<IpAddr, Tally>, now: Timestamp) {
    let mut ranked: Vec<_> =
        tallies.iter().map(|(&key, tally)| (tally.until > now, tally.count, key)).collect();
    ranked.sort_unstable();
    for (_, _, key) in ranked.iter().take(ADDRESSES / 10) {
        tallies.remove(key);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NOW: Timestamp = Timestamp(1000);
    const MINUTE: Duration = Duration::from_secs(60);

    fn ip(text: &str) -> IpAddr {
        text.parse().unwrap()
    }

    #[test]
    fn it_refuses_until_the_window_ends_and_says_how_long() {
        let (limiter, address) = (Limiter::new("Stop.", 2, MINUTE), ip("192.0.2.1"));
        limiter.charge(address, NOW).unwrap();
        limiter.charge(address, NOW).unwrap();
        let refusal = limiter.charge(address, NOW + Duration::from_secs(15)).unwrap_err();
        assert_eq!(
            (refusal.retry_after, refusal.error.as_str()),
            (Some(45), "Stop. Try again in 45 seconds.")
        );
        assert!(limiter.charge(ip("192.0.2.2"), NOW).is_ok());
        assert!(limiter.charge(address, NOW + MINUTE).is_ok());
    }

    #[test]
    fn a_success_gives_back_its_own_charge_only() {
        let (limiter, address) = (Limiter::new("", 2, MINUTE), ip("192.0.2.1"));
        limiter.charge(address, NOW).unwrap();
        for _ in 0..5 {
            limiter.charge(address, NOW).unwrap();
            limiter.refund(address);
        }
        limiter.charge(address, NOW).unwrap();
        assert!(limiter.check(address, NOW).is_err());
    }

    #[test]
    fn ipv6_counts_by_64_and_mapped_ipv4_as_itself() {
        let limiter = Limiter::new("", 1, MINUTE);
        limiter.charge(ip("2001:db8:0:1::1"), NOW).unwrap();
        assert!(limiter.check(ip("2001:db8:0:1:ffff::2"), NOW).is_err());
        assert!(limiter.check(ip("2001:db8:0:2::1"), NOW).is_ok());
        limiter.charge(ip("::ffff:192.0.2.1"), NOW).unwrap();
        assert!(limiter.check(ip("192.0.2.1"), NOW).is_err());
        assert!(limiter.check(ip("::ffff:192.0.2.2"), NOW).is_ok());
    }

    #[test]
    fn a_flood_of_addresses_neither_grows_the_table_nor_frees_a_guesser() {
        let (limiter, guesser) = (Limiter::new("", 2, MINUTE), ip("0.0.0.0"));
        limiter.charge(guesser, NOW).unwrap();
        limiter.charge(guesser, NOW).unwrap();
        for number in 1..3 * ADDRESSES as u32 {
            limiter.charge(IpAddr::from(number.to_be_bytes()), NOW).unwrap();
        }
        assert!(limiter.tallies.lock().len() <= ADDRESSES);
        assert!(limiter.check(guesser, NOW).is_err());
    }
}
