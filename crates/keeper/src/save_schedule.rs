//! What the disk has of one terminal, and when it gets more.
//!
//! A little output is appended to the checkpoint as it is, so that a spinner does not rewrite a long history.

use std::time::Duration;

use porthole_screen::Erased;
use serde::{Deserialize, Serialize};
use tokio::time::Instant;

/// A rewrite waits this long, to take in what follows.
const REWRITE_DELAY: Duration = Duration::from_secs(1);
/// The same while a flood goes on, and after a failure. With the time to write, it is within the promised 30 s.
const LONG_DELAY: Duration = Duration::from_secs(25);
/// Appended output is safe from a crash at once, and from a power cut after this. The promise is 5 s.
const SYNC_DELAY: Duration = Duration::from_secs(3);
/// More unsaved output than this is a flood. So much may also be appended, or as much as a snapshot would take.
const FLOOD_BYTES: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Saved {
    #[default]
    Unknown,
    /// The facts, and no text.
    Bare,
    Text {
        position: u64,
        appended: u64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Replaces the checkpoint with one that has no text.
    Strip,
    /// With `must`, the checkpoint has text that is no longer shown. That has to go, on a full disk too.
    Rewrite {
        must: bool,
    },
    Append {
        from: u64,
    },
    Sync,
}

/// Where a terminal's output stands.
#[derive(Clone, Copy)]
pub struct Output {
    pub end: u64,
    /// The ring has everything from here on, with no resize in it.
    pub plain_from: u64,
    /// An estimate.
    pub snapshot_bytes: u64,
    /// False while its turn to be rewritten has not come.
    pub may_rewrite: bool,
}

#[derive(Default)]
pub struct SaveSchedule {
    saved: Saved,
    /// What the disk has and the terminal no longer shows.
    erased: Erased,
    rewrite_owed: Option<Instant>,
    /// When the output was last seen to have grown by a flood's worth, and where it stood then.
    surge: Option<(Instant, u64)>,
    unsynced: Option<Instant>,
    failed_at: Option<Instant>,
}

impl SaveSchedule {
    pub fn inherit(saved: Saved, now: Instant) -> Self {
        Self { saved, unsynced: matches!(saved, Saved::Text { .. }).then_some(now), ..Self::default() }
    }

    /// For the next keeper.
    pub fn for_next_keeper(&self) -> Saved {
        if self.erased == Erased::Nothing { self.saved } else { Saved::Unknown }
    }

    /// True if the disk has some of that, which was not known.
    pub fn note(&mut self, erased: Erased) -> bool {
        let is_news = erased > self.erased && self.saved != Saved::Bare;
        if is_news {
            self.erased = erased;
        }
        is_news
    }

    /// The next step, and when it is due. `None` while the disk has all that it should.
    pub fn next(&mut self, keeps_text: bool, output: Output, now: Instant) -> Option<(Instant, Step)> {
        let retry = self.failed_at.map_or(now, |at| at + LONG_DELAY);
        if self.erased == Erased::History {
            return Some((now, Step::Strip));
        }
        let must = self.erased == Erased::Screen;
        let (position, appended) = match self.saved {
            Saved::Bare if !keeps_text => return None,
            _ if !keeps_text => return Some((retry, Step::Strip)),
            Saved::Unknown | Saved::Bare if !output.may_rewrite => return None,
            Saved::Unknown if !must => return Some((retry, Step::Rewrite { must })),
            Saved::Unknown | Saved::Bare => {
                return Some((*self.rewrite_owed.get_or_insert(now) + REWRITE_DELAY, Step::Rewrite { must }));
            }
            Saved::Text { position, appended } => (position, appended),
        };
        let behind = output.end - position;
        let fits = position >= output.plain_from
            && behind <= FLOOD_BYTES
            && appended + behind <= output.snapshot_bytes.max(FLOOD_BYTES);
        let rewrite = (must || behind > 0 && !fits).then(|| {
            let since = *self.rewrite_owed.get_or_insert(now);
            if output.end - self.surge.map_or(position, |(_, end)| end) > FLOOD_BYTES {
                self.surge = Some((now, output.end));
            }
            let due = match self.surge.filter(|_| !must) {
                Some((at, _)) => (since + LONG_DELAY).min(at + REWRITE_DELAY),
                None => since + REWRITE_DELAY,
            };
            (due, Step::Rewrite { must })
        });
        let append = (behind > 0 && fits).then_some((now, Step::Append { from: position }));
        let sync = self.unsynced.map(|since| (since + SYNC_DELAY, Step::Sync));
        [rewrite.filter(|_| output.may_rewrite), append, sync]
            .into_iter()
            .flatten()
            .min_by_key(|(due, _)| *due)
    }

    /// Notes that `step` is under way, with the output up to `end`.
    pub fn begin(&mut self, step: Step, end: u64, now: Instant) {
        match (step, &mut self.saved) {
            (Step::Strip, _) => *self = Self { saved: Saved::Bare, ..Self::default() },
            (Step::Rewrite { .. }, _) => {
                *self = Self { saved: Saved::Text { position: end, appended: 0 }, ..Self::default() }
            }
            (Step::Append { from }, Saved::Text { position, appended }) => {
                (*position, *appended) = (end, *appended + end - from);
                self.unsynced.get_or_insert(now);
            }
            (Step::Append { .. } | Step::Sync, _) => self.unsynced = None,
        }
    }

    /// `still_stored` is what the step should have removed, and has not.
    pub fn failed(&mut self, still_stored: Erased, now: Instant) {
        *self = Self { erased: self.erased.max(still_stored), failed_at: Some(now), ..Self::default() };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TICK: Duration = Duration::from_millis(100);

    /// A terminal and a disk that takes each step as it falls due.
    struct Run {
        save_schedule: SaveSchedule,
        output: Output,
        now: Instant,
        keeps_text: bool,
        /// When each position was printed, and the position that would outlast a power cut.
        printed: Vec<(u64, Instant)>,
        durable: u64,
        longest_risk: Duration,
    }

    impl Run {
        fn new() -> Self {
            let now = Instant::now();
            let output = Output { end: 0, plain_from: 0, snapshot_bytes: 1_400_000, may_rewrite: true };
            let (save_schedule, longest_risk) = (SaveSchedule::default(), Duration::ZERO);
            let mut run = Self {
                save_schedule,
                output,
                now,
                keeps_text: true,
                printed: Vec::new(),
                durable: 0,
                longest_risk,
            };
            assert_eq!(run.print(0, 1), [Step::Rewrite { must: false }]);
            run
        }

        /// Prints so much in each tick, and gives the steps that were taken.
        fn print(&mut self, bytes: u64, seconds: u32) -> Vec<Step> {
            let mut steps = Vec::new();
            for _ in 0..seconds * 10 {
                if bytes > 0 {
                    self.output.end += bytes;
                    self.printed.push((self.output.end, self.now));
                }
                while let Some((_, step)) = self
                    .save_schedule
                    .next(self.keeps_text, self.output, self.now)
                    .filter(|(due, _)| *due <= self.now)
                {
                    self.save_schedule.begin(step, self.output.end, self.now);
                    if let (Step::Sync | Step::Rewrite { .. }, Saved::Text { position, .. }) =
                        (step, self.save_schedule.saved)
                    {
                        self.durable = position;
                    }
                    steps.push(step);
                }
                self.now += TICK;
                self.printed.retain(|(position, _)| *position > self.durable);
                let risk = self.printed.first().map(|(_, at)| self.now - *at);
                self.longest_risk = self.longest_risk.max(risk.unwrap_or_default());
            }
            steps
        }
    }

    fn rewrites(steps: &[Step]) -> usize {
        steps.iter().filter(|step| matches!(step, Step::Rewrite { .. })).count()
    }

    #[test]
    fn a_power_cut_loses_under_five_seconds_of_modest_output_and_idleness_writes_nothing() {
        for (bytes, most_rewrites) in [(10, 0), (1000, 1), (50_000, 60)] {
            let mut run = Run::new();
            assert!(rewrites(&run.print(bytes, 200)) <= most_rewrites, "{bytes}");
            run.print(0, 4);
            assert!(run.printed.is_empty() && run.longest_risk < Duration::from_secs(4), "{bytes}");
            assert_eq!(run.print(0, 100), []);
        }
    }

    #[test]
    fn a_flood_is_saved_seldom_but_within_thirty_seconds_and_soon_after_its_end() {
        let mut run = Run::new();
        assert_eq!(run.print(8_000_000, 110), [Step::Rewrite { must: false }; 4]);
        assert!(run.longest_risk < Duration::from_secs(26));
        assert_eq!(run.print(0, 2), [Step::Rewrite { must: false }]);
    }

    #[test]
    fn a_trickle_after_a_burst_is_no_flood() {
        let mut run = Run::new();
        run.print(2_000_000, 1);
        run.print(30, 30);
        assert!(run.longest_risk < Duration::from_secs(4), "{:?}", run.longest_risk);
    }

    #[test]
    fn cleared_history_goes_at_once_even_while_writes_fail_and_a_closed_editor_soon() {
        let mut run = Run::new();
        run.save_schedule.failed(Erased::Nothing, run.now);
        assert_eq!(run.print(10, 5), []);
        assert!(run.save_schedule.note(Erased::History));
        assert_eq!(run.save_schedule.next(true, run.output, run.now), Some((run.now, Step::Strip)));
        assert_eq!(run.print(0, 2), [Step::Strip, Step::Rewrite { must: false }]);
        assert!(run.save_schedule.note(Erased::Screen));
        assert_eq!(run.print(8_000_000, 2), [Step::Rewrite { must: true }]);
        run.save_schedule.failed(Erased::Screen, run.now);
        assert_eq!(run.print(0, 2), [Step::Rewrite { must: true }]);
    }

    #[test]
    fn without_text_output_writes_nothing() {
        let mut run = Run::new();
        run.keeps_text = false;
        assert_eq!(run.print(1000, 100), [Step::Strip]);
        assert!(!run.save_schedule.note(Erased::History));
    }
}
