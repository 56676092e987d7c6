//! Breaking one line at a new width. `frontend/history.js` does the same in the page, except for pictures.
//!
//! A line is a row with the wrapped rows that follow it. Its text wraps. What follows the text in its last row is cut at
//! the edge: a background or a picture. Either grows back if it had reached the edge.

use crate::cell::Cell;
use crate::marks::{End, Marks};
use crate::packed::{Packed, PackedRows};
use crate::picture::Store;
use crate::row::Row;
use crate::style::Style;
use crate::tile::Tile;

/// A place among the rows of a line. `x` is the width while a wrap is pending.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Point {
    pub y: usize,
    pub x: usize,
}

/// A point that is to stay with its character.
pub struct Tracked {
    pub from: Point,
    /// Counted from the first row of the output.
    pub to: Option<Point>,
}

pub struct Rewrapper<'a> {
    cols: usize,
    pictures: &'a Store,
    source: Row,
    target: Row,
}

impl<'a> Rewrapper<'a> {
    pub fn new(cols: usize, pictures: &'a Store) -> Self {
        Self { cols, pictures, source: Row::default(), target: Row::default() }
    }

    /// Appends the line's rows at the new width to `out`.
    pub fn rewrap(
        &mut self,
        line: &PackedRows,
        old_cols: usize,
        points: &mut [Tracked],
        out: &mut PackedRows,
    ) {
        if points.is_empty() && line.len() == 1 && self.stays_as_it_is(line.get(0), old_cols) {
            return out.push(line.get(0));
        }
        let text_end = self.text_end(line, old_cols);
        let (marks, mut end) = merged_marks(line, text_end);
        self.target.reset(self.cols, Style::DEFAULT);
        self.target.wrapped = line.get(0).wrapped();
        self.target.marks = if end.is_some() { Marks { output: marks.output, ..Marks::NONE } } else { marks };

        let mut col = 0;
        for y in 0..=text_end.y {
            line.get(y).unpack_into(&mut self.source, old_cols);
            let ends_in_gap = || self.source.get(old_cols - 1).is_blank() && line.get(y + 1).starts_wide();
            for x in 0..if y == text_end.y { text_end.x } else { old_cols - usize::from(ends_in_gap()) } {
                let cell = self.source.get(x);
                if col + cell.width().max(1) > self.cols {
                    self.wrap(col, cell, out);
                    col = 0;
                }
                for point in points.iter_mut().filter(|it| it.to.is_none() && it.from <= Point { y, x }) {
                    point.to = Some(Point { y: out.len(), x: col });
                }
                if end.take_if(|end| *end <= Point { y, x }).is_some() {
                    self.mark_end(marks, col);
                }
                self.target.copy_cell(col, &self.source, cell);
                col += 1;
            }
        }
        for Tracked { from, to } in points.iter_mut().filter(|it| it.to.is_none()) {
            let beyond = (from.y * old_cols + from.x).saturating_sub(text_end.y * old_cols + text_end.x);
            *to = Some(Point { y: out.len(), x: (col + beyond).min(self.cols - 1).max(col) });
        }
        if end.is_some() {
            self.mark_end(marks, col);
        }
        self.copy_rest(text_end.x, old_cols, col);
        out.push_row(&self.target);
    }

    fn stays_as_it_is(&self, row: Packed, old_cols: usize) -> bool {
        row.covered() <= self.cols.min(old_cols - 1)
            && !row.has_tiles()
            && !row.is_irregular()
            && row.marks().end.is_none_or(|end| usize::from(end.col) <= row.content_len())
    }

    /// Ends the target row, which is filled up to `col` and has no room for `next`.
    fn wrap(&mut self, col: usize, next: Cell, out: &mut PackedRows) {
        let last = self.target.get(self.cols - 1);
        if col == self.cols && next.is_wide() && last.is_blank() {
            // As a blank it would later pass for the gap that a wide character leaves, and be dropped.
            self.target.set(self.cols - 1, Cell::ascii(b' ', last.style.printed()));
        }
        out.push_row(&self.target);
        self.target.reset(self.cols, Style::DEFAULT);
        self.target.wrapped = true;
    }

    /// A prompt that shares a line with a command's end follows that.
    fn mark_end(&mut self, marks: Marks, col: usize) {
        let end = marks.end.map(|end| End { col: col as u16, ..end });
        self.target.marks = Marks { end, output: self.target.marks.output, ..marks };
    }

    /// The tile in a cell, and how many of its picture's columns lie to the right of it.
    fn tile(&self, cell: Cell) -> Option<(Tile, usize)> {
        let tile = Tile::of(cell.style)?;
        Some((tile, self.pictures.cols_of(tile.picture)?.saturating_sub(usize::from(tile.col) + 1)))
    }

    /// Just after the last cell that must not be cut off.
    fn text_end(&mut self, line: &PackedRows, old_cols: usize) -> Point {
        let mut ends = (0..line.len()).rev().map(|y| {
            line.get(y).unpack_into(&mut self.source, old_cols);
            Point { y, x: self.text_len(old_cols) }
        });
        ends.find(|end| end.x > 0).unwrap_or_default()
    }

    /// Of the source row. A picture after the text counts with its first cell alone, if the rest can grow back from that.
    fn text_len(&self, old_cols: usize) -> usize {
        let cells = self.source.cells();
        let Some(last) = cells.iter().rposition(|&cell| cell.has_content() || self.tile(cell).is_some())
        else {
            return 0;
        };
        match self.tile(cells[last]) {
            Some((tile, beyond)) if beyond == 0 || last + 1 == old_cols => {
                let leads_to_it =
                    |x: &usize| Tile::of(cells[*x].style).map(|it| it.right(last - x)) == Some(tile);
                (0..last).rev().take_while(leads_to_it).last().unwrap_or(last) + 1
            }
            _ => (last + cells[last].width().max(1)).min(old_cols),
        }
    }

    /// Fills the target row from `col` on with what follows the text, which ends at `from` in the source row.
    fn copy_rest(&mut self, from: usize, old_cols: usize, col: usize) {
        for (x, at) in (from..self.source.cells().len()).zip(col..self.cols) {
            self.target.copy_cell(at, &self.source, self.source.get(x));
        }
        let (last, edge) = (self.source.get(old_cols - 1), col + old_cols - from);
        if last.is_blank() {
            self.target.fill(edge..self.cols, Cell::blank(last.style.erased()));
        }
        if let Some((tile, beyond)) = self.tile(last) {
            for (step, at) in (1..=beyond).zip(edge..self.cols) {
                self.target.set(at, Cell::blank(tile.right(step).over(last.style)));
            }
        }
    }
}

/// All marks of a line, and where its last end is.
fn merged_marks(line: &PackedRows, text_end: Point) -> (Marks, Option<Point>) {
    let (mut all, mut at) = (Marks::NONE, None);
    for (y, Marks { output, end, prompt, input }) in line.iter().map(Packed::marks).enumerate() {
        (all.output, all.prompt, all.input) = (all.output | output, all.prompt | prompt, all.input | input);
        all.end = end.or(all.end);
        at = end.map(|end| Point { y, x: end.col.into() }.min(text_end)).or(at);
    }
    (all, at)
}
