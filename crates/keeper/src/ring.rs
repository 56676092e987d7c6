//! A terminal's recent output, addressed by absolute position.

use std::collections::VecDeque;
use std::ops::Range;

use porthole_protocol::Grid;
use porthole_protocol::socket::Layout;
use serde::{Deserialize, Serialize};

/// What a terminal at rest keeps, for viewers that reconnect.
const RESTING_BYTES: usize = 512 << 10;
/// The most that it keeps during a burst, so that a quick viewer is not lapped in one hiccup.
const BURST_BYTES: usize = 8 << 20;
/// What is deflated at once.
const CHUNK_BYTES: usize = 32 << 10;
const DEFLATE_LEVEL: u8 = 3;
/// Dragging a window makes many resizes; a viewer that missed more gets a snapshot.
const MOST_RESIZES: usize = 1024;
/// Those of a thousand prompts. A guest who missed more gets a snapshot.
const MOST_PRIVATE_RANGES: usize = 4096;

/// The output that is not for every viewer.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PrivateRanges {
    /// Before this position any output may be private.
    known_from: u64,
    ranges: VecDeque<PrivateRange>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PrivateRange {
    pub positions: Range<u64>,
    /// It is for whoever has control. Otherwise it is for the owner alone.
    pub is_clipboard: bool,
}

impl PrivateRange {
    /// Overwrites its part of `bytes`, which begin at the position `from`.
    pub fn mask(&self, bytes: &mut [u8], from: u64) {
        let index = |position: u64| (position.saturating_sub(from) as usize).min(bytes.len());
        let range = index(self.positions.start)..index(self.positions.end);
        porthole_screen::Private::mask(&mut bytes[range]);
    }
}

/// A change of size, and what a viewer needs to follow it.
pub type Resize = (Grid, Option<Layout>);

/// Each byte takes one position, and so does each resize, which puts both in one order.
#[derive(Default)]
pub struct Ring {
    start: u64,
    /// Whole chunks from `start` on, deflated. `bytes` follow them.
    cold: VecDeque<Vec<u8>>,
    bytes: VecDeque<u8>,
    resizes: VecDeque<(u64, Resize)>,
    private: PrivateRanges,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Found {
    /// Empty at the end.
    Bytes(Vec<u8>),
    Resize(Resize),
    Lost,
}

impl Ring {
    pub fn starting_at(start: u64) -> Self {
        Self { start, ..Self::default() }
    }

    /// All but its bytes.
    pub fn parts(&self) -> (u64, Vec<(u64, Resize)>, PrivateRanges) {
        (self.start, self.resizes.iter().copied().collect(), self.private.clone())
    }

    /// Its bytes, a little at a time.
    pub fn chunks(&self) -> impl Iterator<Item = Vec<u8>> {
        (0..self.len()).step_by(CHUNK_BYTES).map(|at| self.copy(at, self.len().min(at + CHUNK_BYTES)))
    }

    pub fn from_parts(
        start: u64,
        bytes: Vec<u8>,
        resizes: Vec<(u64, Resize)>,
        private: Option<PrivateRanges>,
    ) -> Self {
        let unknown = PrivateRanges { known_from: start + bytes.len() as u64, ranges: VecDeque::new() };
        Self {
            start,
            cold: VecDeque::new(),
            bytes: bytes.into(),
            resizes: resizes.into(),
            private: private.unwrap_or(unknown),
        }
    }

    /// All that it takes, and the part of that which is for a burst.
    pub fn memory_bytes(&self) -> (usize, usize) {
        let all = self.bytes.capacity() + self.cold.iter().map(Vec::len).sum::<usize>();
        (all, self.bytes.capacity().saturating_sub(RESTING_BYTES))
    }

    pub fn note_private(&mut self, range: PrivateRange) {
        let PrivateRanges { known_from, ranges } = &mut self.private;
        ranges.push_back(range);
        while let Some(oldest) =
            ranges.front().filter(|it| ranges.len() > MOST_PRIVATE_RANGES || it.positions.end <= self.start)
        {
            *known_from = oldest.positions.end;
            ranges.pop_front();
        }
    }

    /// What is private among these positions. `None` if that is not known.
    pub fn private(&self, positions: Range<u64>) -> Option<Vec<PrivateRange>> {
        let ranges = &self.private.ranges;
        let from_first = ranges.range(ranges.partition_point(|it| it.positions.end <= positions.start)..);
        let within = from_first.take_while(|it| it.positions.start < positions.end).cloned();
        (positions.start >= self.private.known_from).then(|| within.collect())
    }

    /// Drops all that it has, so that each viewer who is behind takes a snapshot.
    pub fn forget(&mut self) {
        *self = Self::starting_at(self.end());
    }

    /// The first position from which it has only bytes.
    pub fn plain_from(&self) -> u64 {
        self.resizes.back().map_or(self.start, |(at, _)| at + 1)
    }

    pub fn end(&self) -> u64 {
        self.start + self.len() as u64
    }

    /// Unless it has been deflated.
    pub fn last_byte(&self) -> Option<u8> {
        self.bytes.back().copied()
    }

    fn len(&self) -> usize {
        self.cold.len() * CHUNK_BYTES + self.bytes.len()
    }

    /// It may grow by `burst_room` beyond what it keeps at rest.
    pub fn push(&mut self, bytes: &[u8], burst_room: usize) {
        let most = (RESTING_BYTES + burst_room)
            .clamp(RESTING_BYTES + bytes.len(), BURST_BYTES.max(RESTING_BYTES + bytes.len()));
        let most = most.max(self.bytes.capacity());
        self.keep(most - bytes.len());
        let needed = self.bytes.len() + bytes.len();
        if needed > self.bytes.capacity() {
            self.bytes.reserve_exact(needed.next_power_of_two().min(most).max(needed) - self.bytes.len());
        }
        self.bytes.extend(bytes);
    }

    pub fn push_resize(&mut self, resize: Resize) {
        self.resizes.push_back((self.end(), resize));
        self.push(&[0], 0);
        if self.resizes.len() > MOST_RESIZES {
            self.bytes = self.copy(0, self.len()).into();
            self.cold.clear();
            self.keep((self.end() - self.resizes[0].0 - 1) as usize);
        }
    }

    /// Gives back the memory of a burst, apart from what came after `position`.
    pub fn settle(&mut self, position: u64) {
        let recent = (self.end() - position).min(BURST_BYTES as u64) as usize;
        self.keep(recent.max(RESTING_BYTES));
        self.bytes.shrink_to(self.bytes.len().next_power_of_two());
    }

    /// For a terminal at rest: deflates one chunk. False once there is no more to do.
    pub fn deflate_some(&mut self) -> bool {
        self.keep(RESTING_BYTES);
        if self.bytes.len() < CHUNK_BYTES {
            self.bytes.shrink_to_fit();
            return false;
        }
        let chunk: Vec<u8> = self.bytes.drain(..CHUNK_BYTES).collect();
        self.cold.push_back(miniz_oxide::deflate::compress_to_vec(&chunk, DEFLATE_LEVEL).to_vec());
        true
    }

    pub fn read(&self, from: u64, max: usize) -> Found {
        if from < self.start || from > self.end() {
            return Found::Lost;
        }
        let stop = match self.resizes.get(self.resizes.partition_point(|&(at, _)| at < from)) {
            Some(&(at, resize)) if at == from => return Found::Resize(resize),
            Some(&(at, _)) => at,
            None => self.end(),
        };
        let first = (from - self.start) as usize;
        Found::Bytes(self.copy(first, first + max.min((stop - from) as usize)))
    }

    /// Between two distances from the start.
    fn copy(&self, first: usize, last: usize) -> Vec<u8> {
        let (mut copy, mut at) = (Vec::with_capacity(last - first), 0);
        let mut take = |length: usize, part: &dyn Fn(Range<usize>, &mut Vec<u8>)| {
            let wanted = first.clamp(at, at + length) - at..last.clamp(at, at + length) - at;
            if !wanted.is_empty() {
                part(wanted, &mut copy);
            }
            at += length;
        };
        for chunk in &self.cold {
            take(CHUNK_BYTES, &|wanted, copy| {
                copy.extend(
                    &miniz_oxide::inflate::decompress_to_vec(chunk).expect("this ring has deflated it")
                        [wanted],
                );
            });
        }
        for slice in <[&[u8]; 2]>::from(self.bytes.as_slices()) {
            take(slice.len(), &|wanted, copy| copy.extend(&slice[wanted]));
        }
        copy
    }

    /// A cold chunk goes only whole, so up to one more may stay.
    fn keep(&mut self, newest: usize) {
        while self.len() >= newest + CHUNK_BYTES && self.cold.pop_front().is_some() {
            self.start += CHUNK_BYTES as u64;
        }
        let excess = if self.cold.is_empty() { self.bytes.len().saturating_sub(newest) } else { 0 };
        self.bytes.drain(..excess);
        self.start += excess as u64;
        while self.resizes.front().is_some_and(|&(at, _)| at < self.start) {
            self.resizes.pop_front();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_and_resizes_come_back_in_their_order() {
        let grid = (Grid::clamped(100.0, 30.0), None);
        let mut ring = Ring::default();
        ring.push(b"abc", 0);
        ring.push_resize(grid);
        ring.push(b"de", 0);
        assert_eq!(ring.read(1, 99), Found::Bytes(b"bc".into()));
        assert_eq!(ring.read(3, 99), Found::Resize(grid));
        assert_eq!(ring.read(4, 1), Found::Bytes(b"d".into()));
        assert_eq!(ring.read(6, 99), Found::Bytes(vec![]));
        assert_eq!(ring.read(7, 99), Found::Lost);
    }

    #[test]
    fn it_stays_bounded_and_right_across_the_wrap() {
        let at = |position: u64| (position % 251) as u8;
        let mut ring = Ring::default();
        while ring.end() < 3 * BURST_BYTES as u64 / 2 {
            ring.push(&(ring.end()..ring.end() + 60_001).map(at).collect::<Vec<_>>(), BURST_BYTES);
        }
        assert_eq!(ring.bytes.capacity(), BURST_BYTES);
        assert_eq!(ring.read(ring.start - 1, 1), Found::Lost);
        assert!(
            ring.read(ring.start, usize::MAX) == Found::Bytes((ring.start..ring.end()).map(at).collect())
        );

        ring.settle(ring.end());
        assert_eq!(ring.bytes.capacity(), RESTING_BYTES);
        assert!(
            ring.read(ring.start, usize::MAX) == Found::Bytes((ring.start..ring.end()).map(at).collect())
        );
    }

    #[test]
    fn at_rest_it_takes_less_room_and_reads_the_same() {
        let (at, mut ring) = (|position: u64| (position % 251) as u8, Ring::default());
        for burst in [700_000, 10, 100_000, 9_000_000] {
            for _ in 0..10 {
                ring.push(&(ring.end()..ring.end() + burst / 10).map(at).collect::<Vec<_>>(), BURST_BYTES);
            }
            while ring.deflate_some() {}
            assert!(
                ring.bytes.capacity() < CHUNK_BYTES
                    && (RESTING_BYTES..RESTING_BYTES + CHUNK_BYTES).contains(&ring.len())
            );
            for from in (ring.start..ring.end()).step_by(30_011) {
                assert!(
                    ring.read(from, 70_000)
                        == Found::Bytes((from..ring.end()).take(70_000).map(at).collect())
                );
            }
            assert!(ring.chunks().flatten().eq((ring.start..ring.end()).map(at)));
        }
    }

    #[test]
    fn endless_resizes_are_forgotten_with_their_positions() {
        let mut ring = Ring::default();
        for _ in 0..=MOST_RESIZES {
            ring.push_resize((Grid::default(), None));
        }
        assert_eq!(ring.read(0, 9), Found::Lost);
        assert_eq!(ring.read(1, 9), Found::Resize((Grid::default(), None)));
    }

    #[test]
    fn with_no_room_for_a_burst_it_keeps_what_it_does_at_rest() {
        let mut ring = Ring::default();
        (0..1000).for_each(|_| ring.push(&[b'x'; 4000], 0));
        assert!(ring.len() >= RESTING_BYTES && ring.memory_bytes().0 <= RESTING_BYTES + 4000);
    }

    #[test]
    fn private_output_is_found_until_there_is_too_much_to_remember() {
        let (mut ring, range) =
            (Ring::default(), |at: u64| PrivateRange { positions: at..at + 2, is_clipboard: false });
        (0..=MOST_PRIVATE_RANGES as u64).for_each(|index| ring.note_private(range(10 * index)));
        assert_eq!((ring.private(1..5), ring.private(11..21)), (None, Some(vec![range(10), range(20)])));
        let mut bytes = *b"abcd";
        range(10).mask(&mut bytes, 11);
        assert_eq!(&bytes, b".bcd");
    }
}
