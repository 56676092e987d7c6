//! A row of cells, and the edits that must not leave half of a wide character behind.

use std::ops::Range;

use crate::cell::{Cell, Content};
use crate::marks::Marks;
use crate::style::{Flag, Style};
use crate::tile::Tile;

/// Far more marks than any script puts on one character, and 500 such cells still count in 16 bits.
const MAX_CLUSTER_BYTES: usize = 128;

#[derive(Clone, Debug, Default)]
pub struct Row {
    /// The start of the row. Everything past it is `Cell::BLANK`, so short lines cost little.
    cells: Vec<Cell>,
    clusters: Vec<String>,
    /// The width.
    len: usize,
    /// This row continues the one above it.
    pub wrapped: bool,
    pub marks: Marks,
}

impl Row {
    pub fn new(len: usize, fill: Style) -> Self {
        let mut row = Self::default();
        row.reset(len, fill);
        row
    }

    /// Makes this a new row, keeping its memory.
    pub fn reset(&mut self, len: usize, fill: Style) {
        self.cells.clear();
        self.clusters.clear();
        self.len = len;
        self.wrapped = false;
        self.marks = Marks::NONE;
        if fill != Style::DEFAULT {
            self.cells.resize(len, Cell::blank(fill));
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The cells up to some point after which all are default blanks.
    pub fn cells(&self) -> &[Cell] {
        &self.cells
    }

    pub fn get(&self, col: usize) -> Cell {
        self.cells.get(col).copied().unwrap_or(Cell::BLANK)
    }

    /// Columns up to the end of the last character.
    pub fn content_len(&self) -> usize {
        self.cells.iter().rposition(|cell| cell.has_content()).map_or(0, |at| at + self.cells[at].width())
    }

    pub fn has_text(&self) -> bool {
        self.cells.iter().any(|cell| cell.has_content())
    }

    pub fn has_tiles(&self) -> bool {
        self.cells.iter().any(|cell| Tile::of(cell.style).is_some())
    }

    /// The text of one of this row's cells.
    pub fn text<'a>(&'a self, cell: Cell, scratch: &'a mut [u8; 4]) -> &'a str {
        match cell.content() {
            Content::Empty => "",
            Content::Char(c) => c.encode_utf8(scratch),
            Content::Cluster(index) => self.clusters.get(index).map_or("", String::as_str),
        }
    }

    pub fn set(&mut self, col: usize, cell: Cell) {
        if let Some(slot) = self.cells.get_mut(col) {
            *slot = cell;
        } else if col < self.len {
            self.cells.resize(col, Cell::BLANK);
            self.cells.push(cell);
        }
    }

    pub fn set_text(&mut self, col: usize, text: &str, width: usize, style: Style) {
        let mut chars = text.chars();
        let content = match (chars.next(), chars.next()) {
            (None, _) => Content::Empty,
            (Some(c), None) => Content::Char(c),
            _ => self.keep_cluster(text.to_owned()),
        };
        self.set(col, Cell::new(content, width, style));
    }

    /// Takes over one of `source`'s cells.
    pub fn copy_cell(&mut self, col: usize, source: &Self, cell: Cell) {
        match cell.content() {
            Content::Cluster(_) => {
                self.set_text(col, source.text(cell, &mut [0; 4]), cell.width(), cell.style)
            }
            _ => self.set(col, cell),
        }
    }

    /// Writes printable ASCII, which must fit.
    pub fn write_ascii(&mut self, col: usize, text: &[u8], style: Style) {
        self.store_up_to(col);
        let (over, beyond) = text.split_at(text.len().min(self.cells.len() - col));
        for (slot, &byte) in self.cells[col..].iter_mut().zip(over) {
            *slot = Cell::ascii(byte, style);
        }
        self.cells.extend(beyond.iter().map(|&byte| Cell::ascii(byte, style)));
    }

    /// Adds a combining mark to a cell, which takes the given width.
    pub fn add_mark(&mut self, col: usize, mark: char, width: usize) {
        let cell = self.get(col);
        let content = match cell.content() {
            Content::Empty => Content::Char(mark),
            Content::Char(base) => self.keep_cluster(String::from_iter([base, mark])),
            Content::Cluster(index) => {
                let cluster = self.clusters.get_mut(index);
                if let Some(text) = cluster.filter(|text| text.len() + mark.len_utf8() <= MAX_CLUSTER_BYTES) {
                    text.push(mark);
                }
                Content::Cluster(index)
            }
        };
        // A cell with text shows no picture.
        self.set(col, Cell::new(content, width, cell.style.printed()));
    }

    fn keep_cluster(&mut self, text: String) -> Content {
        if self.clusters.len() >= 2 * self.len {
            self.drop_overwritten_clusters();
        }
        self.clusters.push(text);
        Content::Cluster(self.clusters.len() - 1)
    }

    fn drop_overwritten_clusters(&mut self) {
        let mut old = std::mem::take(&mut self.clusters);
        for cell in &mut self.cells {
            if let Content::Cluster(index) = cell.content() {
                *cell = Cell::new(Content::Cluster(self.clusters.len()), cell.width(), cell.style);
                self.clusters.push(old.get_mut(index).map(std::mem::take).unwrap_or_default());
            }
        }
    }

    fn store_up_to(&mut self, end: usize) {
        if self.cells.len() < end {
            self.cells.resize(end, Cell::BLANK);
        }
    }

    /// Overwrites cells with no regard for wide characters.
    pub fn fill(&mut self, cols: Range<usize>, cell: Cell) {
        let end = cols.end.min(self.len);
        if cell == Cell::BLANK && end >= self.cells.len() {
            self.cells.truncate(cols.start);
        } else if cols.start < end {
            self.store_up_to(end);
            self.cells[cols.start..end].fill(cell);
        }
    }

    /// Blanks the wide character, if any, whose right half is at `col`.
    pub fn break_wide_before(&mut self, col: usize, fill: Style) {
        if col > 0 && self.get(col - 1).is_wide() {
            self.set(col - 1, Cell::blank(fill));
        }
    }

    /// Blanks the right half, if that is what `col` holds, of a wide character.
    pub fn break_spacer_at(&mut self, col: usize, fill: Style) {
        if self.get(col).is_spacer() {
            self.set(col, Cell::blank(fill));
        }
    }

    /// Erases a range, and the other halves of wide characters on its ends. A selective erase spares
    /// protected cells.
    pub fn erase(&mut self, cols: Range<usize>, fill: Style, selective: bool) {
        let spared = |row: &Self, col| selective && row.get(col).style.has(Flag::Protected);
        if cols.start > 0 && !spared(self, cols.start - 1) {
            self.break_wide_before(cols.start, fill);
        }
        if cols.end > 0 && self.get(cols.end - 1).is_wide() && !spared(self, cols.end) {
            self.set(cols.end, Cell::blank(fill));
        }
        if !selective {
            return self.fill(cols, Cell::blank(fill));
        }
        for col in cols.start..cols.end.min(self.len) {
            if !spared(self, col) {
                self.set(col, Cell::blank(fill));
            }
        }
    }

    /// Opens a gap at `col`. A column past the end counts from the start again.
    pub fn insert(&mut self, col: usize, count: usize, fill: Style) {
        let col = col % self.len;
        let count = count.min(self.len - col);
        self.break_wide_before(col, fill);
        self.store_up_to(col);
        self.cells.truncate(self.len - count);
        self.cells.splice(col..col, std::iter::repeat_n(Cell::blank(fill), count));
        self.break_wide_before(self.len, fill);
    }

    /// Closes up over the cells at `col`. A column past the end counts from the start again.
    pub fn delete(&mut self, col: usize, count: usize, fill: Style) {
        let col = col % self.len;
        let count = count.min(self.len - col);
        self.store_up_to(col + count);
        self.cells.drain(col..col + count);
        self.fill(self.len - count..self.len, Cell::blank(fill));
        self.break_wide_before(col, fill);
        self.break_spacer_at(col, fill);
    }

    /// Cuts the row or pads it with default blanks.
    pub fn resize(&mut self, len: usize) {
        self.cells.truncate(len);
        self.len = len;
    }
}
