//! Printing text.
//!
//! xterm.js mends a half-overwritten wide character at the two ends of each stretch of text, not
//! after every character, and so does this.

use super::Terminal;
use crate::cell::{Cell, Content};
use crate::charset::Charset;
use crate::cluster::{Rule, Step};

/// Fills several screens, and keeps the work that a dozen bytes can ask for near a millisecond.
const MAX_REPEATED_CHARS: usize = 65_535;

impl Terminal {
    fn begin_text(&mut self) {
        if !self.printing {
            self.printing = true;
            let x = self.buffer.x;
            self.buffer.row().break_wide_before(x, self.pen.printed());
        }
    }

    pub fn end_text(&mut self) {
        let x = self.buffer.x;
        self.blanked_rows = self.blanked_rows.saturating_sub(self.printing.into());
        if std::mem::take(&mut self.printing) && x < self.buffer.cols {
            self.buffer.row().break_spacer_at(x, self.pen.printed());
        }
    }

    /// Prints a non-empty stretch of printable ASCII, a row's worth at a time where the modes allow.
    pub fn print_ascii(&mut self, mut text: &[u8]) {
        if self.modes.insert || self.charsets.active != Charset::ASCII {
            return text.iter().for_each(|&byte| self.print(char::from(byte)));
        }
        self.begin_text();
        if let (Rule::Graphemes, Some(&last)) = (self.modes.clusters, text.last()) {
            self.tail = Rule::Graphemes.start(char::from(last)).tail;
        }
        while !text.is_empty() {
            if self.buffer.x >= self.buffer.cols {
                if self.modes.autowrap {
                    self.wrap();
                } else {
                    self.buffer.x = self.buffer.cols - 1;
                    text = &text[text.len() - 1..];
                }
            }
            let x = self.buffer.x;
            let (now, later) = text.split_at(text.len().min(self.buffer.cols - x));
            self.buffer.row().write_ascii(x, now, self.pen.printed());
            self.buffer.x += now.len();
            text = later;
        }
        self.joinable = 1;
    }

    pub fn print(&mut self, c: char) {
        self.begin_text();
        let c = if c.is_ascii() { self.charsets.active.translate(c) } else { c };
        let Step { joins, width, tail } = self.modes.clusters.step(self.joinable, self.tail, c);
        let widens = width > self.joinable;
        (self.joinable, self.tail) = (width, tail);
        if joins {
            return if widens { self.widen(c) } else { self.attach(c) };
        }
        let cols = self.buffer.cols;
        if self.buffer.x + width > cols {
            if self.modes.autowrap {
                self.wrap();
            } else {
                self.buffer.x = cols - 1;
                if width == 2 {
                    return;
                }
            }
        }
        let (x, style) = (self.buffer.x, self.pen.printed());
        let row = self.buffer.row();
        if self.modes.insert {
            row.insert(x, width, style);
            row.break_wide_before(cols, style);
        }
        row.set(x, Cell::new(Content::Char(c), width, style));
        if width == 2 {
            row.set(x + 1, Cell::spacer(style));
        }
        // A mark with nothing to attach to takes a cell of its own.
        self.buffer.x += width.max(1);
    }

    fn attach(&mut self, mark: char) {
        let x = self.buffer.x;
        let row = self.buffer.row();
        let back = if row.get(x.saturating_sub(1)).width() == 0 { 2 } else { 1 };
        if let Some(base) = x.checked_sub(back) {
            row.add_mark(base, mark, self.joinable);
        }
    }

    /// Attaches what makes a narrow character wide. One in the last column moves to the next row.
    fn widen(&mut self, mark: char) {
        if self.buffer.x >= self.buffer.cols {
            let last = self.buffer.cols - 1;
            self.buffer.x = last;
            if !self.modes.autowrap {
                return;
            }
            let row = self.buffer.row();
            let cell = row.get(last);
            let text = row.text(cell, &mut [0; 4]).to_owned();
            self.wrap();
            // xterm.js copies after scrolling, by when a lone row is blank.
            if !self.has_lone_row() {
                self.buffer.row().set_text(0, &text, cell.width(), cell.style);
            }
            self.buffer.x = 1;
        }
        self.attach(mark);
        let (x, style) = (self.buffer.x, self.pen.printed());
        self.buffer.row().set(x, Cell::spacer(style));
        self.buffer.x += 1;
    }

    /// xterm.js then scrolls by blanking that very row.
    fn has_lone_row(&self) -> bool {
        self.on_alternate && self.buffer.rows == 1
    }

    /// Continues on the next row. A last column that was too narrow for the character is blanked.
    fn wrap(&mut self) {
        let (has_lone_row, buffer) = (self.has_lone_row(), &mut self.buffer);
        let (gap, blank) = (buffer.x..buffer.cols, Cell::blank(self.pen.printed()));
        if !gap.is_empty() {
            buffer.row().fill(gap.clone(), blank);
        }
        buffer.advance(self.pen.erased());
        if has_lone_row && !gap.is_empty() {
            // xterm.js blanks after scrolling, by when a lone row has become the new one.
            buffer.row().fill(gap, blank);
        }
        buffer.row().wrapped = true;
        buffer.x = 0;
    }

    /// REP.
    pub(super) fn repeat(&mut self, count: usize) {
        let Some(col) = self.buffer.x.checked_sub(self.joinable).filter(|_| self.joinable > 0) else {
            return;
        };
        let row = self.buffer.row();
        let text = row.text(row.get(col), &mut [0; 4]).to_owned();
        let total = count.saturating_mul(text.chars().count()).min(MAX_REPEATED_CHARS);
        self.repeated += total.saturating_sub(self.buffer.cols);
        if let &[byte] = text.as_bytes() {
            self.print_ascii(&vec![byte; total]);
        } else {
            text.chars().cycle().take(total).for_each(|c| self.print(c));
        }
        self.end_text();
    }
}
