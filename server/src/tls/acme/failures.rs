//! The failed orders for one host, and how long they make us wait.

use std::time::Duration;

use porthole_protocol::Timestamp;
use serde::{Deserialize, Serialize};

const MINUTE: Duration = Duration::from_secs(60);
const HOUR: Duration = Duration::from_secs(3600);
/// Let's Encrypt takes five failed validations of a host in an hour.
const ORDERS_AN_HOUR: usize = 4;

/// How far a try came.
#[derive(Clone, Copy, Default)]
pub struct Contact {
    /// It sent more than a request for the directory, and so counts against the authority's limits.
    pub counts: bool,
    /// From the authority's `Retry-After`.
    pub not_before: Timestamp,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Failures {
    pub directory: String,
    /// Of the latest.
    pub why: String,
    failed_at: Timestamp,
    retry_at: Timestamp,
    /// Not even a restart tries sooner.
    not_before: Timestamp,
    /// Failures in a row that reached the authority, and that did not.
    refused: u32,
    unreached: u32,
    /// The latest that count, oldest first.
    orders: Vec<Timestamp>,
}

impl Failures {
    pub fn none(directory: String) -> Self {
        let never = Timestamp::default();
        Self {
            directory,
            why: String::new(),
            failed_at: never,
            retry_at: never,
            not_before: never,
            refused: 0,
            unreached: 0,
            orders: Vec::new(),
        }
    }

    pub fn and(mut self, why: String, contact: Contact, now: Timestamp) -> Self {
        let growing = |first: Duration, factor: u32, count: &mut u32| {
            first.saturating_mul(factor.saturating_pow(std::mem::replace(count, count.saturating_add(1))))
        };
        let pause = if contact.counts {
            self.orders.push(now);
            self.orders.drain(..self.orders.len().saturating_sub(ORDERS_AN_HOUR));
            self.unreached = 0;
            growing(MINUTE, 4, &mut self.refused).min(12 * HOUR)
        } else {
            growing(MINUTE / 12, 2, &mut self.unreached).min(10 * MINUTE)
        };
        let room =
            self.orders.first().filter(|_| self.orders.len() == ORDERS_AN_HOUR).map(|&oldest| oldest + HOUR);
        let not_before = contact.not_before.max(room.unwrap_or_default());
        Self { why, failed_at: now, retry_at: now + pause, not_before, ..self }
    }

    /// A server that has started since skips the pause, as its owner has probably mended the cause.
    pub fn next_try(&self, started_at: Option<Timestamp>) -> Timestamp {
        if started_at > Some(self.failed_at) { self.not_before } else { self.retry_at.max(self.not_before) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const START: Timestamp = Timestamp(1 << 40);
    const REFUSED: Contact = Contact { counts: true, not_before: Timestamp(0) };

    /// The minute of each try, if each fails at once.
    fn tries(contact: Contact, count: usize, restarts: bool) -> Vec<u64> {
        let (mut failures, mut now, mut minutes) = (Failures::none(String::new()), START, Vec::new());
        for _ in 0..count {
            minutes.push(now.since(START).as_secs() / 60);
            failures = failures.and(String::new(), contact, now);
            let restart = now + Duration::from_millis(1);
            now = failures.next_try(restarts.then_some(restart)).max(restart);
        }
        minutes
    }

    #[test]
    fn refusals_are_tried_ever_less_often_and_restarts_keep_to_the_limit() {
        assert_eq!(tries(REFUSED, 8, false), [0, 1, 5, 21, 85, 341, 1061, 1781]);
        assert_eq!(tries(REFUSED, 9, true), [0, 0, 0, 0, 60, 60, 60, 60, 120]);
    }

    #[test]
    fn an_authority_out_of_reach_is_tried_sooner() {
        assert_eq!(tries(Contact::default(), 10, false), [0, 0, 0, 0, 1, 2, 5, 10, 20, 30]);
    }

    #[test]
    fn its_own_word_outlasts_a_restart() {
        let limited = Contact { not_before: START + 3 * HOUR, ..REFUSED };
        assert_eq!([false, true].map(|restarts| tries(limited, 2, restarts)[1]), [180, 180]);
    }
}
