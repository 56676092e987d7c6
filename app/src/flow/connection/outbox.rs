//! Typing that the server has not confirmed. It is sent again after a lost link; the keeper drops repeats.

use std::collections::VecDeque;

use porthole_protocol::ClientId;
use porthole_protocol::limits::{INPUT_BACKLOG_BYTES, INPUT_BYTES};

/// Within what the server queues, so that our other messages never wait behind input.
const IN_FLIGHT_BYTES: usize = INPUT_BACKLOG_BYTES / 2;
/// Small enough to be confirmed every few seconds on a very slow link.
const MESSAGE_BYTES: usize = INPUT_BYTES / 4;
/// Typing of this size is not counted by characters.
const UNCOUNTED_BYTES: usize = 2000;
const PASTE_BRACKETS: [&str; 2] = ["\x1b[200~", "\x1b[201~"];

pub struct Outbox {
    stream: ClientId,
    /// The stream offset of the first byte held.
    confirmed: u64,
    bytes: VecDeque<u8>,
    in_flight: usize,
    /// The stream offset up to which it has been sent, on any link.
    ever_sent: u64,
}

impl Outbox {
    pub fn new(stream: ClientId) -> Self {
        Self { stream, confirmed: 0, bytes: VecDeque::new(), in_flight: 0, ever_sent: 0 }
    }

    pub fn stream(&self) -> &ClientId {
        &self.stream
    }

    pub fn offset(&self) -> u64 {
        self.confirmed
    }

    pub fn end(&self) -> u64 {
        self.confirmed + self.bytes.len() as u64
    }

    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    /// The bytes that have not been sent on this link.
    pub fn held_back(&self) -> usize {
        self.bytes.len() - self.in_flight
    }

    /// How many characters they are, without a paste's brackets. `None` for kilobytes of them.
    pub fn held_back_characters(&self) -> Option<usize> {
        (self.held_back() < UNCOUNTED_BYTES).then(|| {
            let bytes: Vec<_> = self.bytes.range(self.in_flight..).copied().collect();
            let text = String::from_utf8_lossy(&bytes);
            let brackets = PASTE_BRACKETS.iter().map(|it| text.matches(it).count() * it.len());
            text.chars().count() - brackets.sum::<usize>()
        })
    }

    /// Those of the bytes that were sent on an earlier link.
    pub fn in_doubt(&self) -> usize {
        (self.ever_sent.saturating_sub(self.confirmed) as usize).saturating_sub(self.in_flight)
    }

    pub fn push(&mut self, bytes: Vec<u8>) {
        self.bytes.extend(bytes);
    }

    pub fn next_message(&mut self) -> Option<Vec<u8>> {
        let count = self.held_back().min(MESSAGE_BYTES).min(IN_FLIGHT_BYTES - self.in_flight);
        let message = self.bytes.range(self.in_flight..self.in_flight + count).copied().collect();
        self.in_flight += count;
        self.ever_sent = self.ever_sent.max(self.confirmed + self.in_flight as u64);
        (count > 0).then_some(message)
    }

    pub fn confirm(&mut self, offset: u64) {
        let count = offset.saturating_sub(self.confirmed).min(self.in_flight as u64) as usize;
        self.bytes.drain(..count);
        self.confirmed += count as u64;
        self.in_flight -= count;
    }

    pub fn disconnected(&mut self) {
        self.in_flight = 0;
    }

    pub fn discard_held_back(&mut self) {
        self.bytes.truncate(self.in_flight);
        self.ever_sent = self.ever_sent.min(self.end());
    }
}
