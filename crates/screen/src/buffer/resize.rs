//! Changing a buffer's size. The normal screen rewraps, and keeps all its text: what does not fit goes into the history.

use std::ops::Range;

use super::Buffer;
use crate::packed::{self, PackedRows};
use crate::picture::Store;
use crate::rewrap::{Point, Rewrapper, Tracked};
use crate::row::Row;
use crate::style::Style;

/// What a resize has decided for the normal screen. With it, a viewer need only rewrap the lines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Layout {
    /// Blank rows that are then added at the end, or removed from there if negative. The last rows are the screen.
    pub added_rows: i32,
    /// Column and row. The column equals the width while a wrap is pending.
    pub cursor: [u16; 2],
    pub saved_cursor: [u16; 2],
}

/// The screen at the new width, after at least a screenful of the history.
#[derive(Default)]
struct Rewrapped {
    rows: PackedRows,
    /// Where the points that were asked for have gone.
    points: [Point; 3],
    /// The least width at which the pictures of screen and history stay where they are, and whole.
    picture_cols: usize,
}

impl Buffer {
    /// With `rewraps`, the lines are rewrapped even at the same width. `None` if that moves or cuts a picture, which a
    /// viewer cannot do in the same way. The cursor stays with its character, unless another emulator's layout is `given`.
    pub fn resize_normal(
        &mut self,
        (cols, rows): (usize, usize),
        rewraps: bool,
        given: Option<Layout>,
        pictures: &Store,
    ) -> Option<Layout> {
        let (cursor, last) = (Point { y: self.y, x: self.x.min(self.cols) }, &self.grid[self.rows - 1]);
        let was_full = self.y + 1 == self.rows || last.has_text() || last.has_tiles();
        let saved = Point { y: self.saved.y, x: self.saved.x };
        let points = [Point::default(), cursor, saved];
        let (narrower, rewraps) = (cols.min(self.cols), rewraps || cols != self.cols);
        let Rewrapped { rows: all, points: [top, cursor, saved], picture_cols } =
            self.take_rewrapped((cols, rows), rewraps, points, pictures);

        let used = (0..all.len()).rfind(|&y| all.get(y).has_text() || all.get(y).has_tiles());
        let used = used.unwrap_or(0).max(cursor.y) + 1;
        // A full screen stays full, from the history if need be. Any other keeps its first row for as long as there is room.
        let end = if was_full { used } else { used.max(top.y + rows) }.max(rows);
        let on_screen = |Point { y, x }| [x as u16, (y + rows).saturating_sub(end).min(rows - 1) as u16];
        let layout = given.unwrap_or(Layout {
            added_rows: end as i32 - all.len() as i32,
            cursor: on_screen(cursor),
            saved_cursor: on_screen(Point { x: saved.x.min(cols - 1), ..saved }),
        });
        self.confine(cols, rows);
        self.lay_out(&all, layout);
        (!rewraps || picture_cols <= narrower).then_some(layout)
    }

    /// Empties the screen. `points` are places on it.
    fn take_rewrapped(
        &mut self,
        (cols, rows): (usize, usize),
        rewraps: bool,
        points: [Point; 3],
        pictures: &Store,
    ) -> Rewrapped {
        self.grid.drain(..).for_each(|row| self.history.append(|bytes| packed::pack(&row, bytes)));
        let mut result = Rewrapped { picture_cols: self.history.picture_cols(), ..Rewrapped::default() };
        if rewraps {
            self.history.change_width(cols);
        }
        let (mut rewrapper, mut lines) = (Rewrapper::new(cols, pictures), Vec::new());
        // The rows that have been taken: old ones, new ones, and new ones of lines that were wholly in the history.
        let (mut old_rows, mut new_rows, mut above) = (0, 0, 0);
        // For each point, its distance from the end.
        let mut ups = [0; 3];
        while above <= rows
            && let Some((line, wrapping)) = self.history.pop_line()
        {
            if line.get(0).wrapped() && !self.history.is_empty() {
                // A viewer would rewrap this line whole.
                result.picture_cols = usize::MAX;
            }
            let span: Range<usize> = old_rows..old_rows + line.len();
            let inside = (0..3).filter(|&it| span.contains(&(self.rows - 1 - points[it].y)));
            let track = |it: usize| Point { y: span.end - (self.rows - points[it].y), x: points[it].x };
            let mut tracked: Vec<_> =
                inside.clone().map(|it| Tracked { from: track(it), to: None }).collect();
            let mut new = PackedRows::default();
            if wrapping == self.history.wrapping() {
                new = line;
            } else {
                rewrapper.rewrap(&line, wrapping.cols, &mut tracked, &mut new);
            }
            above += if old_rows >= self.rows { new.len() } else { 0 };
            (old_rows, new_rows) = (span.end, new_rows + new.len());
            for (index, Tracked { from, to }) in inside.zip(tracked) {
                result.points[index] = to.unwrap_or(from);
                ups[index] = new_rows;
            }
            lines.push(new);
        }
        result.points.iter_mut().zip(ups).for_each(|(point, up)| point.y += new_rows - up);
        result.rows = lines.iter().rev().flat_map(PackedRows::iter).collect();
        result
    }

    fn lay_out(&mut self, all: &PackedRows, layout: Layout) {
        let end = all.len().saturating_add_signed(layout.added_rows as isize);
        let top = end.saturating_sub(self.rows).min(all.len());
        all.iter().take(top).for_each(|row| self.history.append(|bytes| bytes.extend_from_slice(row.0)));
        self.history.set_surplus(self.history.lines().saturating_sub(self.history.limit()));
        // Rows are missing only from an emulator that was never given the history.
        self.grid.resize(self.rows.saturating_sub(end), Row::new(self.cols, Style::DEFAULT));
        self.grid.extend(all.iter().take(end).skip(top).map(|row| row.unpack(self.cols)));
        self.fill(Style::DEFAULT);
        let place = |[x, y]: [u16; 2]| (usize::from(x).min(self.cols), usize::from(y).min(self.rows - 1));
        ((self.x, self.y), (self.saved.x, self.saved.y)) = (place(layout.cursor), place(layout.saved_cursor));
    }

    /// Resizes the alternate screen, whose rows are cut or padded. They go below the cursor first, and then at the top.
    pub fn resize_alternate(&mut self, (cols, rows): (usize, usize)) {
        self.confine(cols, rows);
        if !self.grid.is_empty() {
            let leaving = (self.y + 1).saturating_sub(rows);
            self.grid.drain(..leaving);
            (self.y, self.saved.y) = (self.y - leaving, self.saved.y.saturating_sub(leaving));
            self.fill(Style::DEFAULT);
        }
        self.x = self.x.min(cols - 1);
        (self.saved.x, self.saved.y) = (self.saved.x.min(cols - 1), self.saved.y.min(rows - 1));
        for row in &mut self.grid {
            row.resize(cols);
            row.break_wide_before(cols, Style::DEFAULT);
        }
    }

    fn confine(&mut self, cols: usize, rows: usize) {
        (self.cols, self.rows, self.top, self.bottom) = (cols, rows, 0, rows - 1);
        self.tabs.resize(cols);
    }
}
