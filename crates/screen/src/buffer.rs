//! One of the two screens: its rows, history, cursor, scroll region and tab stops.

mod resize;

use std::collections::VecDeque;
use std::io;

pub use resize::Layout;

use crate::Extent;
use crate::charset::Charset;
use crate::history::History;
use crate::packed::{Packed, PackedRows};
use crate::picture::Store;
use crate::row::Row;
use crate::style::Style;
use crate::tabs::Tabs;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SavedCursor {
    pub x: usize,
    pub y: usize,
    pub style: Style,
    pub charset: Charset,
}

#[derive(Clone)]
pub struct Buffer {
    pub cols: usize,
    pub rows: usize,
    /// `rows` rows, or none while the alternate screen is not in use.
    pub grid: VecDeque<Row>,
    pub history: History,
    /// Equal to `cols` while a wrap is pending, and one more after a mark with no base there.
    pub x: usize,
    pub y: usize,
    /// The first and last row of the scroll region.
    pub top: usize,
    pub bottom: usize,
    pub tabs: Tabs,
    pub saved: SavedCursor,
}

impl Buffer {
    /// A buffer with no rows yet.
    pub fn unused(cols: usize, rows: usize, history_lines: usize) -> Self {
        Self {
            cols,
            rows,
            grid: VecDeque::new(),
            history: History::new(history_lines, cols),
            x: 0,
            y: 0,
            top: 0,
            bottom: rows - 1,
            tabs: Tabs::new(cols),
            saved: SavedCursor::default(),
        }
    }

    /// Adds blank rows until the screen is full.
    pub fn fill(&mut self, style: Style) {
        let cols = self.cols;
        self.grid.resize_with(self.rows, || Row::new(cols, style));
    }

    pub fn row(&mut self) -> &mut Row {
        &mut self.grid[self.y]
    }

    pub fn cursor_in_region(&self) -> bool {
        (self.top..=self.bottom).contains(&self.y)
    }

    /// Moves the cursor down a row, scrolling at the end of the region. Returns whether it moved.
    pub fn advance(&mut self, fill: Style) -> bool {
        let moves = self.y != self.bottom && self.y + 1 < self.rows;
        if moves {
            self.y += 1;
        } else if self.y == self.bottom {
            self.scroll_up(1, fill);
        }
        moves
    }

    /// Scrolls the region. Rows that leave the top of the screen go into the history.
    pub fn scroll_up(&mut self, count: usize, fill: Style) {
        for _ in 0..count.min(self.bottom + 1 - self.top) {
            if self.top == 0 {
                self.history.push(&self.grid[0]);
            }
            self.recycle(self.top, self.bottom, fill);
        }
    }

    /// Deletes rows at `from`; blank ones enter at the end of the region.
    pub fn shift_up(&mut self, from: usize, count: usize, fill: Style) {
        for _ in 0..count.min(self.bottom + 1 - from) {
            self.recycle(from, self.bottom, fill);
        }
    }

    /// Inserts blank rows at `from`; others leave at the end of the region.
    pub fn shift_down(&mut self, from: usize, count: usize, fill: Style) {
        for _ in 0..count.min(self.bottom + 1 - from) {
            self.recycle(self.bottom, from, fill);
        }
    }

    fn recycle(&mut self, from: usize, to: usize, fill: Style) {
        if from == 0 && to == self.rows - 1 {
            self.grid.rotate_left(1);
        } else if let Some(row) = self.grid.remove(from) {
            self.grid.insert(to, row);
        }
        self.grid[to].reset(self.cols, fill);
    }

    pub fn packed_screen(&self) -> PackedRows {
        let mut screen = PackedRows::default();
        self.grid.iter().for_each(|row| screen.push_row(row));
        screen
    }

    /// Passes each row to `take`, from the top.
    pub fn read(
        &self,
        extent: Extent,
        pictures: &Store,
        mut take: impl FnMut(Packed) -> io::Result<()>,
    ) -> io::Result<()> {
        if extent == Extent::WithHistory {
            self.history.read(pictures, &mut take)?;
        }
        self.packed_screen().iter().try_for_each(take)
    }
}
