//! What a shell tells of itself: marks on rows, and reports for whoever follows its commands.

use super::Terminal;
use crate::marks::Marks;

/// Far more than a shell sends for one prompt. Past it the oldest go.
const MAX_REPORTS: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Report {
    /// The URL of an OSC 7.
    Folder(String),
    /// What follows the number of an OSC 6973, which Porthole's own scripts for shells send.
    Private(String),
    /// What follows the number of an OSC 7501, by which a program says what it is doing.
    Status(String),
}

impl Terminal {
    pub(super) fn mark(&mut self, payload: &str) {
        if !self.on_alternate {
            let col = self.buffer.x.min(self.buffer.cols) as u16;
            self.buffer.row().marks.apply(payload, col);
        }
    }

    pub(super) fn report(&mut self, report: Report) {
        if self.reports.len() == MAX_REPORTS {
            self.reports.remove(0);
        }
        self.reports.push(report);
    }

    /// How many commands may have some of their text on the screen, going by the marks.
    pub(super) fn commands_on_screen(&self) -> usize {
        let count = |has: fn(Marks) -> bool| self.buffer.grid.iter().filter(|row| has(row.marks)).count();
        // The last prompt may have no command yet.
        count(|marks| marks.output).max(count(|marks| marks.input).saturating_sub(1))
    }

    /// ED 3. The marks on the screen go with those in the history.
    pub(super) fn clear_history(&mut self) {
        self.buffer.history.clear();
        self.buffer.grid.iter_mut().for_each(|row| row.marks = Marks::NONE);
    }

    pub fn is_cursor_on_text(&self) -> bool {
        let row = &self.buffer.grid[self.buffer.y];
        !row.text(row.get(self.buffer.x), &mut [0; 4]).trim().is_empty()
    }

    /// The text before column `x` of row `y`, with that of the rows which it continues.
    pub fn line_up_to(&self, y: usize, x: usize) -> String {
        let grid = &self.buffer.grid;
        let first = (0..=y).rfind(|&y| !grid[y].wrapped).unwrap_or(0);
        let mut line = String::new();
        for (at, row) in (first..).zip(grid.range(first..=y)) {
            for cell in (0..if at == y { x } else { row.content_len() }).map(|col| row.get(col)) {
                match cell.is_blank() {
                    true => line.push(' '),
                    false => line.push_str(row.text(cell, &mut [0; 4])),
                }
            }
        }
        line
    }
}
