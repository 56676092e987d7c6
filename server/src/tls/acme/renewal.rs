//! When a certificate is renewed: within the window that its authority suggests (RFC 9773), or else after two thirds
//! of its life.

use std::time::Duration;

use porthole_protocol::Timestamp;
use serde::{Deserialize, Serialize};

const HOUR: Duration = Duration::from_secs(3600);
/// The bounds that the RFC suggests for the authority's `Retry-After`.
const SHORTEST_PAUSE: Duration = Duration::from_secs(60);
const LONGEST_PAUSE: Duration = HOUR.saturating_mul(24);

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Window {
    pub start: Timestamp,
    pub end: Timestamp,
}

pub struct Advice {
    pub window: Window,
    pub ask_after: Duration,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Renewal {
    pub renew_at: Timestamp,
    #[serde(default)]
    window: Option<Window>,
    /// An authority that wants every certificate renewed at once must not get order after order.
    #[serde(default)]
    not_before: Timestamp,
    /// It is not stored, so each start asks.
    #[serde(skip)]
    pub ask_at: Timestamp,
}

impl Renewal {
    pub fn of_new(expires_at: Timestamp, replaced: Option<&Self>, now: Timestamp) -> Self {
        let renew_at = now + expires_at.since(now) * 2 / 3;
        let not_before = if replaced.is_some_and(Self::is_advised) { renew_at.min(now + HOUR) } else { now };
        Self { renew_at, window: None, not_before, ask_at: now }
    }

    pub fn is_advised(&self) -> bool {
        self.window.is_some()
    }

    /// `None` if the authority could not be asked, or does not say.
    pub fn follow(&mut self, advice: Option<Advice>, expires_at: Timestamp, now: Timestamp) {
        let advice = advice.filter(|it| it.window.start < it.window.end && it.window.start < expires_at);
        self.ask_at =
            now + advice.as_ref().map_or(HOUR, |it| it.ask_after.clamp(SHORTEST_PAUSE, LONGEST_PAUSE));
        if let Some(window) = advice.map(|it| it.window).filter(|&it| Some(it) != self.window) {
            // At random, so that not all of the authority's customers come at once.
            let at = Timestamp(rand::random_range(window.start.0..window.end.min(expires_at).0));
            (self.renew_at, self.window) = (at.max(self.not_before), Some(window));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DAY: u64 = 86_400_000;
    const NOW: Timestamp = Timestamp(100 * DAY);
    const EXPIRY: Timestamp = Timestamp(190 * DAY);

    fn advice(start: u64, end: u64) -> Option<Advice> {
        Some(Advice {
            window: Window { start: Timestamp(start * DAY), end: Timestamp(end * DAY) },
            ask_after: Duration::ZERO,
        })
    }

    #[test]
    fn a_window_is_followed_unless_it_makes_no_sense() {
        let mut renewal = Renewal::of_new(EXPIRY, None, NOW);
        for useless in [None, advice(120, 110), advice(190, 200)] {
            renewal.follow(useless, EXPIRY, NOW);
            assert_eq!((renewal.renew_at.0, renewal.ask_at), (160 * DAY, NOW + HOUR));
        }
        renewal.follow(advice(120, 122), EXPIRY, NOW);
        let chosen = renewal.renew_at;
        assert!((120 * DAY..122 * DAY).contains(&chosen.0));
        renewal.follow(advice(120, 122), EXPIRY, NOW);
        assert_eq!((renewal.renew_at, renewal.ask_at), (chosen, NOW + SHORTEST_PAUSE));
    }

    #[test]
    fn a_window_in_the_past_renews_at_once_and_then_hourly() {
        let mut first = Renewal::of_new(EXPIRY, None, NOW);
        first.follow(advice(1, 2), EXPIRY, NOW);
        let mut second = Renewal::of_new(EXPIRY, Some(&first), NOW);
        second.follow(advice(1, 2), EXPIRY, NOW);
        assert_eq!((first.renew_at, second.renew_at), (NOW, NOW + HOUR));
    }
}
