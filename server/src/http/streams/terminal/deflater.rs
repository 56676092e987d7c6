//! A viewer's output as one raw deflate stream. On a link that is quicker than the compressor, its blocks are stored.

use std::time::Duration;

use miniz_oxide::deflate::core::CompressorOxide;
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::Instant;

use crate::net::deflate;

/// The payload of a ping that follows a frame, to time it.
pub const PROBE: &[u8] = b"probe";
/// Higher levels take twice as long for two per cent.
const LEVEL: i32 = 5;
/// A compressor takes 300 kB, which an echo or a prompt does not repay.
const WORTHWHILE_BYTES: usize = 256;
/// A link is quick if it has carried a frame and the ping after it within this time, and at this rate.
const QUICK_ROUND_TRIP: Duration = Duration::from_millis(5);
const QUICK_BYTES_PER_SECOND: f64 = 4e6;
/// For how long that counts. A busy machine fails most probes, so many are made meanwhile.
const QUICK_LIFE: Duration = Duration::from_secs(5);
const PROBE_BYTES: usize = 1024;
const PROBE_INTERVAL: Duration = Duration::from_millis(100);

/// So many sockets keep a compressor. The others compress each frame by itself, which shrinks it less.
static COMPRESSORS: Semaphore = Semaphore::const_new(64);

#[derive(Default)]
pub struct Deflater {
    /// It has seen all since it was made, so stored blocks end it.
    compressor: Option<(Box<CompressorOxide>, SemaphorePermit<'static>)>,
    /// When a frame of this size left, while its ping is unanswered.
    probe: Option<(Instant, usize)>,
    proved_quick_at: Option<Instant>,
}

impl Deflater {
    /// The frame for this output, and whether a [`PROBE`] is to follow it.
    pub fn pack(&mut self, plain: &[u8], now: Instant) -> (Vec<u8>, bool) {
        let proof_age = self.proved_quick_at.map_or(Duration::MAX, |at| now - at);
        let is_worthwhile = proof_age >= QUICK_LIFE && plain.len() >= WORTHWHILE_BYTES;
        if proof_age < QUICK_LIFE {
            self.compressor = None;
        } else if self.compressor.is_none() && is_worthwhile {
            self.compressor =
                COMPRESSORS.try_acquire().ok().map(|permit| (deflate::compressor(LEVEL), permit));
        }
        let mut frame = match &mut self.compressor {
            Some((compressor, _)) => deflate::blocks(compressor, plain),
            None if is_worthwhile => deflate::blocks(&mut deflate::compressor(LEVEL), plain),
            None => deflate::stored_blocks(plain),
        };
        deflate::pad(&mut frame);
        let probes = self.probe.is_none() && frame.len() >= PROBE_BYTES && proof_age >= PROBE_INTERVAL;
        if probes {
            // Not `now`, as compressing is no part of the link's time.
            self.probe = Some((Instant::now(), frame.len()));
        }
        (frame, probes)
    }

    pub fn probed(&mut self, now: Instant) {
        let Some((at, bytes)) = self.probe.take() else { return };
        if now - at <= QUICK_ROUND_TRIP && bytes as f64 >= (now - at).as_secs_f64() * QUICK_BYTES_PER_SECOND {
            self.proved_quick_at = Some(now);
        }
    }
}

#[cfg(test)]
mod tests {
    use porthole_app::flow::connection::inflate::Inflater;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn only_a_link_that_proves_quick_gets_stored_blocks_and_the_stream_stays_one() {
        let (mut deflater, mut inflater) = (Deflater::default(), Inflater::default());
        let log = |lines| (0..lines).map(|keeper| format!("compiling part {keeper}\r\n")).collect::<String>();
        // The pause before a frame, its lines, the time that its probe takes, and whether it shrinks.
        for (pause, lines, probe_micros, shrinks) in [
            (0, 1, 0, false),
            (0, 2000, 200_000, true),
            (0, 2000, 4000, true),
            (0, 2000, 100, true),
            (1, 20_000, 30_000, false),
            (1, 2000, 30_000, false),
            (4, 2000, 30_000, true),
        ] {
            tokio::time::advance(Duration::from_secs(pause)).await;
            let plain = log(lines).into_bytes();
            let (frame, _) = deflater.pack(&plain, Instant::now());
            assert_eq!(frame.len() < plain.len() / 3, shrinks, "{pause} {lines} {probe_micros}");
            assert!(frame.ends_with(&[0, 0, 0xff, 0xff]) && inflater.inflate(&frame) == Some(plain));
            deflater.probed(Instant::now() + Duration::from_micros(probe_micros));
        }
    }
}
