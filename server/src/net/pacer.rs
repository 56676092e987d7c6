//! How many bytes may be on their way to a viewer or a machine: what its link carries in a fraction of a second.
//!
//! Whatever is in flight when the user presses Ctrl-C must arrive before the prompt can.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::time::Instant;

/// An eighth of a second at 1 Mbit/s.
const FIRST_WINDOW: u64 = 16 << 10;
const VIEWER: Bounds =
    Bounds { delay: Duration::from_millis(80), least_window: 4 << 10, most_window: 1 << 20 };
/// What deflate makes of a log, about.
const COMPRESSION_RATIO: u64 = 4;
/// Frames whose time of sending is kept; tiny frames that nobody acknowledges must not pile up.
const MOST_SAMPLES: usize = 256;

pub struct Bounds {
    /// The queue that may build on the link, on top of its round trip.
    pub delay: Duration,
    pub least_window: u64,
    /// Also what an end that stops reading costs in socket buffers.
    pub most_window: u64,
}

pub struct Pacer {
    bounds: Bounds,
    sent: u64,
    acknowledged: u64,
    window: u64,
    best_round_trip: Duration,
    unanswered: VecDeque<Sample>,
}

struct Sample {
    end: u64,
    at: Instant,
    in_flight: u64,
}

impl Default for Pacer {
    fn default() -> Self {
        Self::within(VIEWER)
    }
}

impl Pacer {
    pub fn within(bounds: Bounds) -> Self {
        Self {
            bounds,
            sent: 0,
            acknowledged: 0,
            window: FIRST_WINDOW,
            best_round_trip: Duration::MAX,
            unanswered: VecDeque::new(),
        }
    }

    pub fn round_trip(&self) -> Option<Duration> {
        Some(self.best_round_trip).filter(|&it| it < Duration::MAX)
    }

    /// For a connection that lasts for days, over which the way may grow longer. With nothing in flight there is no queue
    /// of ours, so the best round trip may creep up to what is measured next.
    pub fn send_anew(&mut self, bytes: usize, now: Instant) -> u64 {
        if self.unanswered.is_empty() && bytes < self.frame_bytes() {
            self.best_round_trip = self.best_round_trip.saturating_add(self.bounds.delay / 4);
        }
        self.send(bytes, now)
    }

    /// For output that a [`WirePacer`] paces too, so that this one need only mind what the viewer can draw.
    pub fn before_compression() -> Self {
        Self { window: COMPRESSION_RATIO * FIRST_WINDOW, ..Self::default() }
    }

    pub fn window(&self) -> u64 {
        self.window
    }

    pub fn is_open(&self) -> bool {
        self.sent - self.acknowledged < self.window
    }

    /// Several frames to a window, so that acknowledgements keep coming.
    pub fn frame_bytes(&self) -> usize {
        (self.window / 4) as usize
    }

    /// Gives the total sent so far.
    pub fn send(&mut self, bytes: usize, now: Instant) -> u64 {
        self.sent += bytes as u64;
        if self.unanswered.len() < MOST_SAMPLES {
            self.unanswered.push_back(Sample {
                end: self.sent,
                at: now,
                in_flight: self.sent - self.acknowledged,
            });
        }
        self.sent
    }

    pub fn acknowledge(&mut self, total: u64, now: Instant) {
        let newly = total.min(self.sent).saturating_sub(self.acknowledged);
        self.acknowledged += newly;
        let answered = self.unanswered.partition_point(|sample| sample.end <= self.acknowledged);
        let Some(sample) = self.unanswered.drain(..answered).next_back() else { return };

        let round_trip = now.duration_since(sample.at).max(Duration::from_micros(1));
        self.best_round_trip = self.best_round_trip.min(round_trip);
        let allowed = self.best_round_trip + self.bounds.delay;
        // The link carried what was in flight in one round trip; this is what it carries in the allowed time.
        let fitting = (sample.in_flight as f64 * allowed.div_duration_f64(round_trip)) as u64;
        let window = if round_trip > allowed {
            fitting.min(self.window)
        } else if sample.in_flight >= self.window / 2 {
            fitting.clamp(self.window, self.window + newly)
        } else {
            // A trickle says nothing about what the link could carry.
            self.window
        };
        self.window = window.clamp(self.bounds.least_window, self.bounds.most_window);
    }
}

/// Paces compressed frames, which are acknowledged by their plain length. Without it, output that shrinks to nothing
/// would open the window wide for output that does not.
#[derive(Default)]
pub struct WirePacer {
    pacer: Pacer,
    /// The plain total and the total on the wire after each frame in flight.
    totals: VecDeque<(u64, u64)>,
}

impl WirePacer {
    pub fn is_open(&self) -> bool {
        self.pacer.is_open()
    }

    /// In plain bytes.
    pub fn frame_bytes(&self) -> usize {
        self.pacer.frame_bytes() * COMPRESSION_RATIO as usize
    }

    pub fn send(&mut self, plain_total: u64, bytes: usize, now: Instant) {
        self.totals.truncate(MOST_SAMPLES);
        self.totals.push_back((plain_total, self.pacer.send(bytes, now)));
    }

    pub fn acknowledge(&mut self, plain_total: u64, now: Instant) {
        let answered = self.totals.partition_point(|&(plain, _)| plain <= plain_total);
        if let Some((_, total)) = self.totals.drain(..answered).next_back() {
            self.pacer.acknowledge(total, now);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Floods a simulated link for ten seconds. Gives the bytes per second that arrived and the worst queue.
    fn flood(pacer: &mut Pacer, bytes_per_second: f64, round_trip: Duration) -> (f64, Duration) {
        let start = Instant::now();
        let (mut now, mut link_free, mut worst) = (start, start, Duration::ZERO);
        let (mut acks, before) = (VecDeque::new(), pacer.acknowledged);
        while now - start < Duration::from_secs(10) {
            while pacer.is_open() {
                let bytes = pacer.frame_bytes();
                link_free = link_free.max(now) + Duration::from_secs_f64(bytes as f64 / bytes_per_second);
                worst = worst.max(link_free - now);
                acks.push_back((link_free + round_trip, pacer.send(bytes, now)));
            }
            let (at, total) = acks.pop_front().unwrap();
            now = at;
            pacer.acknowledge(total, now);
        }
        ((pacer.acknowledged - before) as f64 / 10.0, worst)
    }

    #[test]
    fn a_link_is_kept_full_and_its_queue_short() {
        for (rate, round_trip_ms) in [(125_000.0, 0), (125_000.0, 200), (1_250_000.0, 40), (50e6, 1)] {
            let (carried, queue) = flood(&mut Pacer::default(), rate, Duration::from_millis(round_trip_ms));
            assert!(carried > 0.9 * rate, "{carried} of {rate}");
            assert!(queue < Duration::from_millis(250), "{queue:?} at {rate}");
        }
    }

    #[test]
    fn output_that_shrinks_to_nothing_buys_no_room_on_the_wire() {
        let (mut wire, mut now, mut plain) = (WirePacer::default(), Instant::now(), 0);
        for _ in 0..100 {
            plain += 100_000;
            wire.send(plain, 100, now);
            now += Duration::from_millis(10);
            wire.acknowledge(plain, now);
        }
        wire.send(plain + FIRST_WINDOW, FIRST_WINDOW as usize, now);
        assert!(!wire.is_open());
        wire.acknowledge(plain + FIRST_WINDOW, now);
        assert!(wire.is_open());
    }

    #[test]
    fn an_acknowledgement_of_more_than_was_sent_buys_nothing() {
        let (mut pacer, now) = (Pacer::default(), Instant::now());
        pacer.acknowledge(u64::MAX, now);
        pacer.send(FIRST_WINDOW as usize, now);
        assert!(!pacer.is_open());
    }
}
