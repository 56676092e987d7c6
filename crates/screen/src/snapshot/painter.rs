//! Draws rows from the top down, letting the viewer scroll the older ones into its history.
//!
//! Most rows are text, gaps and a line feed. The rest of this file is for cells and wrap flags that
//! no sequence sets directly, and that are reached by repeating what caused them.

use super::writer::Writer;
use crate::cluster::Rule;
use crate::packed::{Kind, Packed, Run};
use crate::style::Style;
use crate::width::width;

/// Printed for its side effects, then removed. It is wide in every version of Unicode.
pub const WIDE_FILLER: &str = "一";

pub struct Painter<'w, 'a> {
    pub writer: &'w mut Writer<'a>,
    cols: usize,
    rows: usize,
    /// The viewer's column; `cols` while a wrap is pending.
    x: usize,
    /// The style of the current row's last cell, if that is blank.
    last_blank: Style,
    /// Whether the current row came into being with a background colour.
    tinted: bool,
    started: bool,
}

impl<'w, 'a> Painter<'w, 'a> {
    /// The viewer's screen must be blank, with the cursor at home.
    pub fn new(writer: &'w mut Writer<'a>, cols: usize, rows: usize) -> Self {
        Self { writer, cols, rows, x: 0, last_blank: Style::DEFAULT, tinted: false, started: false }
    }

    /// Gets to the start of the next row, or as good as there if its first character will wrap.
    /// With `settle`, the cursor is on the row in any case.
    pub fn enter(&mut self, row: Packed, settle: bool) {
        let started = std::mem::replace(&mut self.started, true);
        self.tinted = false;
        if !row.wrapped() {
            if started {
                if self.writer.pen.erased() != Style::DEFAULT {
                    self.writer.set_pen(Style::DEFAULT);
                }
                self.writer.put("\r\n");
            }
        } else if let Some(style) = self.wraps_by_itself(row).filter(|_| started && !settle) {
            self.tinted = style.erased() != Style::DEFAULT;
        } else {
            self.force_wrap();
            if !started {
                // The row that this one continues is gone.
                self.writer.put(if self.rows > 1 { "\x1b[H\x1b[M" } else { "\x1b[3J" });
            }
        }
        self.x = 0;
    }

    /// The style of the row's first character, if just printing that gives the right wrap.
    fn wraps_by_itself(&self, row: Packed) -> Option<Style> {
        let first = row.runs().next().filter(|run| run.kind == Kind::Text && !row.is_irregular())?;
        let early = self.x + 1 == self.cols && self.last_blank == first.style && row.starts_wide();
        let alone = self.rows == 1;
        ((self.x == self.cols || early && !alone) && first.style == first.style.coherent())
            .then_some(first.style)
    }

    fn force_wrap(&mut self) {
        if self.x < self.cols {
            self.writer.move_to_column(self.cols - 1);
            self.writer.set_pen(self.last_blank);
        }
        self.writer.put(WIDE_FILLER);
        self.writer.put("\r");
        self.writer.set_pen(Style::DEFAULT);
        self.writer.csi(self.cols, 'X');
    }

    /// Draws the row that was entered. `continued` says whether the next one is wrapped.
    pub fn draw(&mut self, row: Packed, continued: bool) {
        if row.is_irregular() {
            self.plant(row, continued);
        }
        self.last_blank = Style::DEFAULT;
        for run in row.runs() {
            match run.kind {
                Kind::Text => self.print(run),
                Kind::Cluster => self.cell(run, run.as_str(), Rule::Graphemes, run.cols),
                Kind::Blank | Kind::Tiles(_) => self.blanks(run),
                Kind::Stray { .. } => self.stray(run),
            }
        }
        if self.tinted && row.covered() < self.cols {
            self.erase(row.covered(), self.cols - row.covered(), Style::DEFAULT);
        }
    }

    fn go_to(&mut self, col: usize) {
        if col > self.x {
            self.writer.csi(col - self.x, 'C');
        } else if col < self.x {
            self.writer.move_to_column(col);
        }
        self.x = col;
    }

    fn print(&mut self, run: Run) {
        self.go_to(run.col);
        self.writer.set_pen(run.style);
        self.writer.out.extend_from_slice(run.text);
        self.x += run.cols;
    }

    fn cell(&mut self, run: Run, text: &str, rule: Rule, cols: usize) {
        self.go_to(run.col);
        self.writer.set_pen(run.style);
        self.writer.cell(text, rule);
        self.x += cols;
    }

    /// A wide character without its right half is drawn whole if there is room.
    fn stray(&mut self, run: Run) {
        let text = run.as_str();
        let Some(first) = text.chars().next() else { return };
        let alone = &text[..first.len_utf8()];
        if width(first) == 0 {
            // Any control keeps the mark from attaching to the character before it.
            self.writer.put("\0");
            return self.cell(run, alone, Rule::Wcwidth, 1);
        }
        let whole = [1, 2].into_iter().find_map(|cols| Some((text, Rule::giving(text, cols)?, cols)));
        let (text, rule, cols) = whole.unwrap_or((alone, Rule::Wcwidth, width(first)));
        if run.col + cols <= self.cols {
            self.cell(run, text, rule, cols);
        }
    }

    fn erase(&mut self, col: usize, count: usize, style: Style) {
        self.go_to(col);
        if self.writer.pen.erased() != style {
            self.writer.set_pen(style);
        }
        self.writer.csi(count, 'X');
    }

    fn blanks(&mut self, run: Run) {
        if run.end() == self.cols {
            self.last_blank = run.style;
        }
        if run.style != run.style.erased() {
            (run.col..run.end().min(self.cols - 1))
                .for_each(|col| self.styled_blank(col, col + 1, run.style));
        } else if run.style != Style::DEFAULT || self.tinted {
            self.erase(run.col, run.cols, run.style);
        }
    }

    /// A blank with more style than a background is what is left of a wide character whose other
    /// half, here at `scratch`, was overwritten.
    fn styled_blank(&mut self, col: usize, scratch: usize, style: Style) {
        self.go_to(col.min(scratch));
        self.writer.set_pen(style);
        self.writer.put(WIDE_FILLER);
        self.x += 2;
        self.go_to(scratch);
        self.writer.put(" ");
        self.x += 1;
        self.erase(scratch, 1, Style::DEFAULT);
    }

    /// Draws, while the row is still empty, the cells that need room to their left.
    fn plant(&mut self, row: Packed, continued: bool) {
        for run in row.runs() {
            if run.kind == (Kind::Stray { width: 0 }) && run.text.is_empty() && run.col >= 2 {
                // The right half of a wide character, pushed away from the left one.
                self.go_to(run.col - 2);
                self.writer.set_pen(run.style);
                self.writer.put(WIDE_FILLER);
                self.x += 2;
                self.go_to(run.col - 1);
                self.writer.set_pen(Style::DEFAULT);
                self.writer.csi(1, '@');
            } else if run.kind == Kind::Blank
                && run.end() == self.cols
                && !continued
                && run.style != run.style.erased()
            {
                self.styled_blank(self.cols - 1, self.cols - 2, run.style);
            }
        }
    }
}
