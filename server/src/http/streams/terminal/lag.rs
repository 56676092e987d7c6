//! How long a viewer may stay behind before it skips to the current screen.

use std::time::Duration;

const MOST_LAG: Duration = Duration::from_secs(1);
/// In a flood, for one that takes history in the background.
const MOST_LAG_IN_FLOOD: Duration = Duration::from_millis(250);
/// Once it has typed, and wants to see the effect.
pub const MOST_LAG_AFTER_TYPING: Duration = Duration::from_millis(100);
/// Less than this is about as soon sent as the history that a skip would make it owe. A far link needs a few round
/// trips to open its window so wide.
const WORTH_A_SKIP_BYTES: u64 = 1 << 20;

/// A viewer that is more than a window behind.
pub struct Lag {
    pub bytes: u64,
    pub has_just_skipped: bool,
    /// Since it fell behind.
    pub has_typed: bool,
    pub has_background_history: bool,
}

impl Lag {
    pub fn allowance(&self) -> Duration {
        match self {
            Self { has_just_skipped: true, .. } => Duration::ZERO,
            Self { has_typed: true, .. } => MOST_LAG_AFTER_TYPING,
            Self { has_background_history: true, bytes: WORTH_A_SKIP_BYTES.., .. } => MOST_LAG_IN_FLOOD,
            _ => MOST_LAG,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_backlog_gets_its_full_second_unless_the_viewer_types_or_is_skipping() {
        let log =
            Lag { bytes: 170_000, has_just_skipped: false, has_typed: false, has_background_history: true };
        let millis = |lag: Lag| lag.allowance().as_millis();
        assert_eq!(millis(Lag { ..log }), 1000);
        assert_eq!(millis(Lag { bytes: 1 << 20, ..log }), 250);
        assert_eq!(millis(Lag { bytes: 1 << 20, has_background_history: false, ..log }), 1000);
        assert_eq!(millis(Lag { has_typed: true, ..log }), 100);
        assert_eq!(millis(Lag { has_typed: true, has_just_skipped: true, ..log }), 0);
    }
}
