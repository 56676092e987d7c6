//! How far each client's input has been written, so that a resend after a lost link is not typed twice.

use std::collections::VecDeque;

use crate::keeper::wire::StreamOffset;

/// Only the writers of the last moments can still resend.
const REMEMBERED: usize = 64;

#[derive(Default)]
pub struct Streams(VecDeque<StreamOffset>);

impl Streams {
    /// How many bytes from `at` on were written before.
    pub fn repeated(&self, at: &StreamOffset) -> u64 {
        let known = self.0.iter().find(|known| known.stream == at.stream);
        known.map_or(0, |known| known.offset.saturating_sub(at.offset))
    }

    pub fn record(&mut self, at: &StreamOffset, written: usize) {
        self.0.retain(|known| known.stream != at.stream);
        self.0.push_front(StreamOffset {
            stream: at.stream.clone(),
            offset: at.offset.saturating_add(written as u64),
        });
        self.0.truncate(REMEMBERED);
    }
}
