//! Erasing, inserting and deleting.

use std::ops::Range;

use super::{Erased, Terminal};
use crate::cell::Cell;
use crate::marks::Marks;

impl Terminal {
    /// ED, or DECSED if `selective`.
    pub(super) fn erase_in_display(&mut self, part: u32, selective: bool) {
        self.clamp_cursor_to(self.buffer.cols);
        let (x, y) = (self.buffer.x, self.buffer.y);
        let is_wipe = matches!((part, x, y), (2, ..) | (0, 0, 0)) && !self.on_alternate;
        if is_wipe {
            self.wiped = Some(self.wiped.unwrap_or(0) + self.commands_on_screen());
            self.title_is_stale = true;
        }
        match part {
            0 => {
                self.erase_in_line(0, selective);
                self.erase_rows(y + 1..self.buffer.rows, selective);
            }
            1 => {
                self.erase_in_line(1, selective);
                self.buffer.row().wrapped = false;
                if x + 1 >= self.buffer.cols {
                    self.buffer.grid.get_mut(y + 1).into_iter().for_each(|below| below.wrapped = false);
                }
                self.erase_rows(0..y, selective);
            }
            2 => self.erase_rows(0..self.buffer.rows, selective),
            3 => {
                self.clear_history();
                self.drop_pictures_of_history();
            }
            _ => {}
        }
        let erased = match (part, x, y) {
            (3, ..) if !self.on_alternate => Erased::History,
            (2 | 3, ..) | (0, 0, 0) => Erased::Screen,
            _ => Erased::Nothing,
        };
        self.erased = self.erased.max(erased);
        if erased != Erased::Nothing {
            // The last part of a notice could bring it before someone who has come since.
            self.notice = Default::default();
        }
        if part == 3 || part == 2 && !self.on_alternate {
            self.forget_unseen();
        }
    }

    /// What is kept beside the screen goes when that is cleared. fish puts the command that runs into the title.
    pub(super) fn forget_unseen(&mut self) {
        self.title.iter_mut().for_each(String::clear);
        self.file_in_parts = None;
    }

    fn erase_rows(&mut self, rows: Range<usize>, selective: bool) {
        for row in self.buffer.grid.range_mut(rows) {
            row.erase(0..row.len(), self.pen.erased(), selective);
            (row.wrapped, row.marks) = (false, Marks::NONE);
        }
    }

    /// EL, or DECSEL if `selective`.
    pub(super) fn erase_in_line(&mut self, part: u32, selective: bool) {
        self.clamp_cursor_to(self.buffer.cols);
        let (x, cols) = (self.buffer.x, self.buffer.cols);
        let (range, unwraps) = match part {
            0 => (x..cols, x == 0),
            1 => (0..x + 1, false),
            2 => (0..cols, true),
            _ => return,
        };
        let row = self.buffer.row();
        row.erase(range, self.pen.erased(), selective);
        row.wrapped &= !unwraps;
    }

    /// ICH, DCH or ECH, by its final byte.
    pub(super) fn edit_cells(&mut self, last: u8, count: usize) {
        self.clamp_cursor();
        let (x, fill) = (self.buffer.x, self.pen.erased());
        let row = self.buffer.row();
        match last {
            b'@' => row.insert(x, count, fill),
            b'P' => row.delete(x, count, fill),
            _ => row.erase(x..x + count, fill, false),
        }
    }

    /// IL or DL.
    pub(super) fn edit_lines(&mut self, insert: bool, count: usize) {
        self.clamp_cursor();
        let buffer = &mut self.buffer;
        if !buffer.cursor_in_region() {
            return;
        }
        if insert {
            buffer.shift_down(buffer.y, count, self.pen.erased());
        } else {
            buffer.shift_up(buffer.y, count, self.pen.erased());
        }
        buffer.x = 0;
    }

    /// DECIC, DECDC, SR or SL: the same edit on each row of the region.
    pub(super) fn edit_columns(&mut self, insert: bool, col: usize, count: usize) {
        let buffer = &mut self.buffer;
        if !buffer.cursor_in_region() {
            return;
        }
        for row in buffer.grid.range_mut(buffer.top..=buffer.bottom) {
            if insert {
                row.insert(col, count, self.pen.erased());
            } else {
                row.delete(col, count, self.pen.erased());
            }
            row.wrapped = false;
        }
    }

    /// DECALN.
    pub(super) fn alignment_pattern(&mut self) {
        self.move_to(0, 0);
        for row in &mut self.buffer.grid {
            row.fill(0..row.len(), Cell::ascii(b'E', self.pen.basic_only()));
            row.wrapped = false;
        }
    }
}
