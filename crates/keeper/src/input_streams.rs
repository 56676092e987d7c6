//! How far each client's input has been written, so that a resend after a lost link is not typed twice.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::messages::{Interruption, StreamOffset};

/// Only the writers of the last moments can still resend.
const MOST_STREAMS: usize = 64;

/// The latest first.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct InputStreams(VecDeque<Stream>);

/// The start of its name's hash, its offset, and what has come between.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Stream(u64, u64, Interruption);

fn key(name: &str) -> u64 {
    // 48 bits, which any reader of JSON keeps.
    Sha256::digest(name)[..6].iter().fold(0, |key, &byte| key << 8 | u64::from(byte))
}

impl InputStreams {
    /// Gives a stream's offset and its past. One that is not known gets `past`.
    pub fn open(&mut self, at: &StreamOffset, past: Interruption) -> (u64, Interruption) {
        let Stream(_, offset, past) = self.entry(&at.stream, past);
        if *past != Interruption::None && at.is_new {
            (*offset, *past) = (at.offset, Interruption::None);
        }
        (*offset, *past)
    }

    fn entry(&mut self, name: &str, past: Interruption) -> &mut Stream {
        let key = key(name);
        let index = self.0.iter().position(|stream| stream.0 == key).unwrap_or_else(|| {
            if self.0.len() >= MOST_STREAMS {
                // One that never wrote goes first, so that opening sockets does not push out a writer.
                self.0.remove(self.0.iter().rposition(|stream| stream.1 == 0).unwrap_or(MOST_STREAMS - 1));
            }
            self.0.push_front(Stream(key, 0, past));
            0
        });
        &mut self.0[index]
    }

    /// How many bytes from `at` on were written before. `None` if that cannot be known.
    pub fn repeated(&mut self, at: &StreamOffset) -> Option<u64> {
        let (offset, past) = self.open(at, Interruption::None);
        (past == Interruption::None).then(|| offset.saturating_sub(at.offset))
    }

    pub fn record(&mut self, at: &StreamOffset, written: usize) {
        let key = key(&at.stream);
        self.0.retain(|stream| stream.0 != key);
        self.0.push_front(Stream(key, at.offset.saturating_add(written as u64), Interruption::None));
    }

    /// From now on the offsets are only the least that was written.
    pub fn interrupt(&mut self, by: Interruption) {
        self.0.iter_mut().for_each(|Stream(.., past)| *past = by.max(*past));
    }

    /// Whether both know the same streams.
    pub fn has_same_streams(&self, other: &Self) -> bool {
        self.0.len() == other.0.len() && self.0.iter().all(|own| other.0.iter().any(|it| it.0 == own.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(offset: u64, is_new: bool) -> StreamOffset {
        StreamOffset { stream: "tab".to_owned(), offset, is_new }
    }

    #[test]
    fn after_a_break_nothing_is_written_until_the_server_vouches_for_it() {
        let mut streams = InputStreams::default();
        streams.record(&at(0, false), 5);
        assert_eq!(streams.repeated(&at(2, false)), Some(3));
        streams.interrupt(Interruption::Reboot);
        streams.interrupt(Interruption::Crash);
        assert_eq!(streams.open(&at(9, false), Interruption::None), (5, Interruption::Reboot));
        assert_eq!(streams.repeated(&at(9, false)), None);
        assert_eq!(streams.repeated(&at(9, true)), Some(0));
        assert_eq!(streams.repeated(&at(7, false)), Some(2));
    }

    #[test]
    fn idle_streams_do_not_push_out_a_writer() {
        let mut streams = InputStreams::default();
        streams.record(&at(0, false), 5);
        for number in 0..3 * MOST_STREAMS {
            streams.open(&StreamOffset { stream: number.to_string(), ..at(0, false) }, Interruption::None);
        }
        assert_eq!((streams.0.len(), streams.repeated(&at(0, false))), (MOST_STREAMS, Some(5)));
    }
}
