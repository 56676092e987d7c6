//! Tells from the rhythm of a program's output that it has worked for a while, and has then come to rest.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::time::Instant;

/// Writes that are closer together are parts of one redraw.
const SHORTEST_GAP: Duration = Duration::from_millis(50);
/// A clock or a monitor redraws less often than this, and a spinner more often.
const LONGEST_GAP: Duration = Duration::from_millis(450);
/// So long a series of redraws is work, and no answer to a key.
const WORK_TIME: Duration = Duration::from_secs(2);
/// So long a silence after that is rest.
pub const REST_TIME: Duration = Duration::from_secs(3);

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Redraws {
    /// The first and the latest of the present series.
    #[serde(skip)]
    series: Option<(Instant, Instant)>,
    /// A series has been long enough since the last input.
    pub has_worked: bool,
}

impl Redraws {
    /// True if the series is work by now, and that is news.
    pub fn note(&mut self, now: Instant) -> bool {
        let (first, latest) =
            self.series.filter(|&(_, latest)| now - latest <= LONGEST_GAP).unwrap_or((now, now));
        self.series = Some((first, if now - latest < SHORTEST_GAP { latest } else { now }));
        !self.has_worked && now - first >= WORK_TIME
    }

    /// What follows is no work of the program's own, as after a resize.
    pub fn interrupt(&mut self) {
        self.series = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_frequent_redraws_for_long_enough_are_work() {
        let is_work = |gap: u64, count: u64| {
            let (start, mut redraws) = (Instant::now(), Redraws::default());
            (0..count).any(|number| redraws.note(start + Duration::from_millis(number * gap)))
        };
        assert!(is_work(10, 300) && is_work(100, 21) && is_work(330, 8));
        assert!(!is_work(100, 19) && !is_work(1000, 60));
    }
}
