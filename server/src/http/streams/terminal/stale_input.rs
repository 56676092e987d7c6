//! Keeps input from before a crash or a reboot away from the shell.
//!
//! The keeper no longer knows how much of such a stream it has written. Whatever may have been sent before is refused,
//! and so is all that follows it until the client knows: the rest of a command must not run without its start.

use std::time::Duration;

use porthole_keeper::Interruption;
use tokio::time::Instant;

/// A client that does not say where its new input begins has resent all that it had once it has been silent for so long.
const RESEND_PAUSE: Duration = Duration::from_secs(2);

#[derive(Debug)]
pub struct StaleInputFilter {
    /// All before this offset has been sent before.
    below: u64,
    /// And nothing after it.
    is_exact: bool,
    gate: Gate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Gate {
    Open,
    Shut,
    OpensAt(Instant),
}

impl StaleInputFilter {
    /// `written` is the least that was. `received` is the most that can have been, if this server has seen it all.
    pub fn new(past: Interruption, written: u64, received: Option<u64>) -> Option<Self> {
        let is_exact = past == Interruption::Crash && received.is_some();
        let (below, gate) =
            (written.max(received.unwrap_or(0)), if is_exact { Gate::Open } else { Gate::Shut });
        (past != Interruption::None).then_some(Self { below, is_exact, gate })
    }

    /// Whether the next message is refused wherever it starts.
    pub fn is_closed(&self) -> bool {
        self.gate == Gate::Shut
    }

    pub fn admits(&mut self, offset: u64, now: Instant) -> bool {
        let is_open = self.gate == Gate::Open || matches!(self.gate, Gate::OpensAt(at) if at <= now);
        self.gate = if is_open && offset >= self.below { Gate::Open } else { Gate::Shut };
        self.gate == Gate::Open
    }

    /// A refusal has reached the client.
    pub fn client_was_told(&mut self, now: Instant) {
        if self.gate != Gate::Open {
            self.gate = if self.is_exact { Gate::Open } else { Gate::OpensAt(now + RESEND_PAUSE) };
        }
    }

    /// The client says that what follows `offset` is new. True if that leaves nothing to keep out.
    pub fn renew(&mut self, offset: u64) -> bool {
        self.gate = Gate::Open;
        offset >= self.below
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn after_a_crash_new_input_passes_unless_it_follows_old() {
        let now = Instant::now();
        assert!(StaleInputFilter::new(Interruption::None, 3, None).is_none());
        assert!(StaleInputFilter::new(Interruption::Crash, 3, Some(5)).unwrap().admits(5, now));
        let mut stale_filter = StaleInputFilter::new(Interruption::Crash, 3, Some(5)).unwrap();
        assert!(!stale_filter.admits(4, now) && !stale_filter.admits(9, now));
        stale_filter.client_was_told(now);
        assert!(stale_filter.admits(12, now));
    }

    #[test]
    fn with_a_new_shell_or_no_record_only_a_word_or_a_pause_ends_the_resend() {
        for (past, received) in
            [(Interruption::Reboot, Some(3)), (Interruption::Reboot, None), (Interruption::Crash, None)]
        {
            let (mut stale_filter, mut now) =
                (StaleInputFilter::new(past, 3, received).unwrap(), Instant::now());
            for offset in 7..20 {
                now += RESEND_PAUSE / 2;
                assert!(!stale_filter.admits(offset, now));
                stale_filter.client_was_told(now);
            }
            assert!(stale_filter.admits(20, now + RESEND_PAUSE));

            let mut stale_filter = StaleInputFilter::new(past, 3, received).unwrap();
            assert!(!stale_filter.renew(2) && !stale_filter.admits(2, now));
            assert!(stale_filter.renew(7));
            stale_filter.client_was_told(now);
            assert!(stale_filter.admits(7, now));
        }
    }
}
