//! Some of the history's rows, packed one after the other. A block at rest is deflated.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use crate::packed::Packed;

/// Small enough that the unused parts of the first and last block do not matter.
const BLOCK_BYTES: usize = 16 << 10;
/// A block counts as full with this much left, which most rows fit in.
const BLOCK_SLACK: usize = 512;
/// Level 1 would leave a third more.
const DEFLATE_LEVEL: u8 = 3;

/// The width at which rows were wrapped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Wrapping {
    pub cols: usize,
    /// How many changes of width came before. Rows from before the latest are rewrapped as they are read.
    pub changes: u32,
}

/// What is known of a row without inflating it: where its record ends, its cells, and whether it is wrapped.
#[derive(Clone, Copy)]
pub struct Entry(u32);

impl Entry {
    /// A block and the largest row take less than a tenth of this.
    const END_BITS: u32 = 20;

    fn new(end: usize, cells: usize, is_wrapped: bool) -> Self {
        Self(end as u32 | (cells as u32) << Self::END_BITS | u32::from(is_wrapped) << 31)
    }

    fn end(self) -> usize {
        (self.0 % (1 << Self::END_BITS)) as usize
    }

    /// The length of its text. A wrapped row counts as full, so that blank ones are not free.
    pub fn cells(self) -> usize {
        (self.0 << 1 >> (Self::END_BITS + 1)) as usize
    }

    pub fn is_wrapped(self) -> bool {
        self.0 >> 31 == 1
    }
}

#[derive(Clone, Default)]
pub struct Block {
    bytes: Vec<u8>,
    pub entries: Vec<Entry>,
    pub wrapping: Wrapping,
    /// The ids of the pictures that its rows show, or have shown.
    pub pictures: Vec<u32>,
    /// The least width at which those pictures stay where they are, and whole.
    pub picture_cols: usize,
    /// `bytes` are deflated.
    is_cold: bool,
}

impl Block {
    /// Makes this an empty block, keeping its memory.
    pub fn reuse(mut self, wrapping: Wrapping) -> Self {
        self.bytes.clear();
        self.bytes.reserve_exact(BLOCK_BYTES);
        self.entries.clear();
        Self { bytes: self.bytes, entries: self.entries, wrapping, ..Self::default() }
    }

    pub fn is_full(&self) -> bool {
        self.is_cold || self.bytes.len() > BLOCK_BYTES - BLOCK_SLACK
    }

    pub fn span(&self, index: usize) -> Range<usize> {
        index.checked_sub(1).map_or(0, |before| self.entries[before].end())..self.entries[index].end()
    }

    /// Of a block that is not deflated.
    pub fn get(&self, index: usize) -> Packed<'_> {
        Packed(&self.bytes[self.span(index)])
    }

    /// Adds the row that `write` packs, and gives its entry and its size.
    pub fn push(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> (Entry, usize) {
        let start = self.bytes.len();
        write(&mut self.bytes);
        let row = Packed(&self.bytes[start..]);
        let cells = if row.wrapped() { self.wrapping.cols } else { row.content_len() };
        let entry = Entry::new(self.bytes.len(), cells, row.wrapped());
        self.entries.push(entry);
        for picture in row.pictures() {
            let is_movable = row.wrapped() || row.covered() >= self.wrapping.cols;
            self.picture_cols = self.picture_cols.max(if is_movable { usize::MAX } else { row.covered() });
            if !self.pictures.contains(&picture) {
                self.pictures.push(picture);
            }
        }
        (entry, row.0.len())
    }

    pub fn truncate(&mut self, rows: usize) {
        self.entries.truncate(rows);
        self.bytes.truncate(self.entries.last().map_or(0, |last| last.end()));
    }

    fn with_bytes(&self, bytes: Vec<u8>, is_cold: bool) -> Self {
        Self { bytes, is_cold, entries: self.entries.clone(), pictures: self.pictures.clone(), ..*self }
    }

    pub fn inflated(&self) -> Cow<'_, Self> {
        if !self.is_cold {
            return Cow::Borrowed(self);
        }
        let mut bytes = vec![0; self.entries.last().map_or(0, |last| last.end())];
        let deflated = [&self.bytes[..]].into_iter();
        miniz_oxide::inflate::decompress_slice_iter_to_slice(&mut bytes, deflated, false, true)
            .expect("this history has deflated it");
        Cow::Owned(self.with_bytes(bytes, false))
    }
}

/// A full block is shared with the history's clones, so that cloning costs next to nothing.
#[derive(Clone)]
pub enum Slot {
    Open(Box<Block>),
    Full(Arc<Block>),
}

impl std::ops::Deref for Slot {
    type Target = Block;

    fn deref(&self) -> &Block {
        match self {
            Self::Open(block) => block,
            Self::Full(block) => block,
        }
    }
}

impl Slot {
    pub fn edit(&mut self) -> &mut Block {
        if let Self::Full(block) = self {
            *self = Self::Open(block.inflated().into_owned().into());
        }
        match self {
            Self::Open(block) => block,
            Self::Full(block) => Arc::make_mut(block),
        }
    }

    pub fn close(&mut self) {
        if let Self::Open(block) = self {
            // One that a change of width has ended early is never filled.
            block.bytes.shrink_to(if block.is_full() { BLOCK_BYTES } else { 0 });
            *self = Self::Full(std::mem::take(&mut **block).into());
        }
    }

    pub fn is_warm_and_full(&self) -> bool {
        matches!(self, Self::Full(block) if !block.is_cold)
    }

    pub fn deflate_some(&mut self) {
        // A copy, which fits into the holes of the heap where a shrunk buffer would make one.
        let bytes = miniz_oxide::deflate::compress_to_vec(&self.bytes, DEFLATE_LEVEL).to_vec();
        *self = Self::Full(self.with_bytes(bytes, true).into());
    }

    pub fn memory_bytes(&self) -> usize {
        size_of::<Block>() + self.bytes.capacity() + self.entries.capacity() * size_of::<Entry>()
    }

    pub fn into_spare(self) -> Option<Block> {
        match self {
            Self::Open(block) => Some(*block),
            Self::Full(block) => Arc::into_inner(block).filter(|block| !block.is_cold),
        }
    }
}
