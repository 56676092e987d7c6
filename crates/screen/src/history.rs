//! The rows that have scrolled off, bounded by the number of lines as they were printed.
//!
//! A change of width rewrites none of them. Each block knows the width of its rows, and they are rewrapped as they are
//! read. So a resize loses nothing here, and takes no longer for a long history.

mod block;

use std::collections::VecDeque;
use std::io;

use crate::MAX_SIDE;
use crate::packed::{self, Packed, PackedRows};
use crate::picture::Store;
use crate::rewrap::Rewrapper;
use crate::row::Row;
pub use block::Wrapping;
use block::{Block, Entry, Slot};

// `frontend/history.js` has the next three too.
/// The length that a line may have on average.
const CELLS_PER_LINE: usize = 512;
/// What one line may take for each line of the limit. A resize rewraps the newest line whole, and it may never end.
const LONGEST_LINE_CELLS: usize = 128;
/// Lets a short history keep a few long lines.
const SPARE_CELLS: usize = 64 << 10;
/// The size that a line may have on average: enough for 200 columns with new RGB colours in every cell.
const BYTES_PER_LINE: usize = 4 << 10;
/// Lets a short history keep rows of the largest size.
const SPARE_BYTES: usize = 4 << 20;
/// A longer line is rewrapped in pieces of this size, so that a resize takes bounded time and memory. Each piece ends
/// with its row, which leaves blanks in the line.
const PIECE_BYTES: usize = 4 << 20;
/// The private OSC by which a snapshot states [`History::surplus`].
pub const SURPLUS_OSC: usize = 6974;

#[derive(Clone, Copy, Default)]
struct Totals {
    rows: usize,
    /// Rows that are not wrapped.
    starts: usize,
    cells: usize,
    bytes: usize,
}

impl Totals {
    fn add(&mut self, entry: Entry, bytes: usize) {
        self.rows += 1;
        self.starts += usize::from(!entry.is_wrapped());
        self.cells += entry.cells();
        self.bytes += bytes;
    }

    fn remove(&mut self, block: &Block, index: usize) {
        self.rows -= 1;
        self.starts -= usize::from(!block.entries[index].is_wrapped());
        self.cells -= block.entries[index].cells();
        self.bytes -= block.span(index).len();
    }
}

#[derive(Clone, Default)]
pub struct History {
    blocks: VecDeque<Slot>,
    spare: Option<Block>,
    /// Rows at the start of the first block that have been dropped.
    dropped: usize,
    totals: Totals,
    /// Of the newest line, with what has been dropped of it.
    newest_cells: usize,
    wrapping: Wrapping,
    limit: usize,
    /// Lines beyond the limit that a smaller window has pushed off the screen, and that a larger one takes back.
    surplus: usize,
}

impl History {
    pub fn new(limit: usize, cols: usize) -> Self {
        Self { limit, wrapping: Wrapping { cols, changes: 0 }, ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.totals.rows == 0
    }

    /// A line whose start has been dropped counts too.
    pub fn lines(&self) -> usize {
        self.totals.starts + usize::from(self.oldest().is_some_and(Entry::is_wrapped))
    }

    /// The size of its rows before deflating, which is about that of their part of a snapshot.
    pub fn bytes(&self) -> usize {
        self.totals.bytes
    }

    pub fn limit(&self) -> usize {
        self.limit
    }

    pub fn surplus(&self) -> usize {
        self.surplus
    }

    pub fn set_surplus(&mut self, lines: usize) {
        self.surplus = lines.min(MAX_SIDE.into());
    }

    pub fn wrapping(&self) -> Wrapping {
        self.wrapping
    }

    pub fn change_width(&mut self, cols: usize) {
        self.wrapping = Wrapping { cols, changes: self.wrapping.changes.wrapping_add(1) };
    }

    pub fn clear(&mut self) {
        *self = Self { limit: self.limit, surplus: self.surplus, wrapping: self.wrapping, ..Self::default() };
    }

    fn oldest(&self) -> Option<Entry> {
        self.blocks.front().map(|block| block.entries[self.dropped])
    }

    /// Takes a row that scrolls off, and drops the lines that there is then no room for.
    pub fn push(&mut self, row: &Row) {
        self.append(|bytes| packed::pack(row, bytes));
        while self.lines() > self.limit + self.surplus {
            self.drop_oldest();
            while self.oldest().is_some_and(Entry::is_wrapped) {
                self.drop_oldest();
            }
        }
        let cells = |per_line: usize| self.limit.saturating_mul(per_line).saturating_add(SPARE_CELLS);
        let is_endless = self.newest_cells > cells(LONGEST_LINE_CELLS);
        let most_cells = cells(if is_endless { LONGEST_LINE_CELLS } else { CELLS_PER_LINE });
        while self.totals.cells > most_cells
            || self.totals.bytes > self.limit.saturating_mul(BYTES_PER_LINE).saturating_add(SPARE_BYTES)
        {
            self.drop_oldest();
        }
    }

    /// Adds a row whatever the limit.
    pub fn append(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        if self.blocks.back().is_none_or(|block| block.is_full() || block.wrapping != self.wrapping) {
            self.blocks.back_mut().into_iter().for_each(Slot::close);
            self.blocks
                .push_back(Slot::Open(self.spare.take().unwrap_or_default().reuse(self.wrapping).into()));
        }
        if let Some((entry, bytes)) = self.blocks.back_mut().map(|block| block.edit().push(write)) {
            self.totals.add(entry, bytes);
            self.newest_cells = entry.cells() + if entry.is_wrapped() { self.newest_cells } else { 0 };
        }
    }

    fn drop_oldest(&mut self) {
        let Some(block) = self.blocks.front() else { return };
        self.totals.remove(block, self.dropped);
        self.dropped += 1;
        if self.dropped == block.entries.len() {
            self.spare = self.blocks.pop_front().and_then(Slot::into_spare);
            self.dropped = 0;
        }
    }

    /// Drops the older half.
    pub fn halve(&mut self) {
        (0..self.totals.rows / 2).for_each(|_| self.drop_oldest());
    }

    /// Takes back the rows of the newest line, or the last piece of it.
    pub fn pop_line(&mut self) -> Option<(PackedRows, Wrapping)> {
        let (wrapping, mut newest_first) = (self.blocks.back()?.wrapping, PackedRows::default());
        let least_bytes = self.totals.bytes.saturating_sub(PIECE_BYTES);
        while self.totals.bytes > least_bytes
            && let Some(block) = self.blocks.back_mut().filter(|it| it.wrapping == wrapping).map(Slot::edit)
        {
            let last = block.entries.len() - 1;
            let is_wrapped = block.entries[last].is_wrapped();
            newest_first.push(block.get(last));
            self.totals.remove(block, last);
            block.truncate(last);
            if self.is_empty() {
                self.clear();
            } else if last == 0 {
                self.blocks.pop_back();
            }
            if !is_wrapped {
                break;
            }
        }
        Some((newest_first.iter().rev().collect(), wrapping))
    }

    /// Deflates one full block. False if there is none left.
    pub fn deflate_some(&mut self) -> bool {
        self.spare = None;
        // From the newest, as in a flood the oldest are about to go.
        self.blocks.iter_mut().rfind(|slot| slot.is_warm_and_full()).map(Slot::deflate_some).is_some()
    }

    pub fn memory_bytes(&self) -> usize {
        self.blocks.iter().map(Slot::memory_bytes).sum()
    }

    /// The ids of the pictures in it, and perhaps of a few that have just left it.
    pub fn pictures(&self) -> impl Iterator<Item = u32> {
        self.blocks.iter().flat_map(|block| &block.pictures).copied()
    }

    /// The least width at which its pictures stay where they are, and whole.
    pub fn picture_cols(&self) -> usize {
        self.blocks.iter().map(|block| block.picture_cols).max().unwrap_or(0)
    }

    /// Passes each row to `take`, oldest first, as it is wrapped at the present width.
    pub fn read(&self, pictures: &Store, mut take: impl FnMut(Packed) -> io::Result<()>) -> io::Result<()> {
        let mut rewrapper = Rewrapper::new(self.wrapping.cols, pictures);
        // The rows so far of a line from before the latest change of width, and their width.
        let (mut line, mut line_wrapping, mut rewrapped) =
            (PackedRows::default(), self.wrapping, PackedRows::default());
        let mut line_bytes = 0;
        for (index, block) in self.blocks.iter().enumerate() {
            let block = block.inflated();
            for row in
                (if index == 0 { self.dropped } else { 0 }..block.entries.len()).map(|it| block.get(it))
            {
                let ends_piece =
                    !row.wrapped() || block.wrapping != line_wrapping || line_bytes > PIECE_BYTES;
                if ends_piece && !line.is_empty() {
                    line_bytes = 0;
                    rewrapper.rewrap(&line, line_wrapping.cols, &mut [], &mut rewrapped);
                    rewrapped.iter().try_for_each(&mut take)?;
                    line.clear();
                    rewrapped.clear();
                }
                if block.wrapping == self.wrapping {
                    take(row)?;
                } else {
                    line.push(row);
                    (line_wrapping, line_bytes) = (block.wrapping, line_bytes + row.0.len());
                }
            }
        }
        // A resize rewraps the newest line at once, so none is left over.
        Ok(())
    }
}
