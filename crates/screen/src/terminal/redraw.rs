//! Lets a line editor redraw its text in the right place after a resize.
//!
//! An editor finds the start of its text by going up as many rows as that took at the old width. The lines have been
//! rewrapped since, so it would repeat part of its text, or erase the lines above. A program that does not redraw needs
//! its cursor left where it is. Which of the two it is shows only in its next output.

use super::Terminal;
use crate::buffer::Buffer;
use crate::params::Params;
use crate::parser::{Handler, Parser};

/// Where some output takes the cursor before it prints anything.
#[derive(Clone, Default)]
struct Approach {
    /// Negative for rows down.
    rows_up: isize,
    is_at_left_edge: bool,
    /// It has printed, or has put the cursor somewhere that does not depend on where it was.
    is_over: bool,
}

impl Approach {
    fn go(&mut self, rows_up: isize, to_left_edge: bool) {
        if !self.is_over {
            self.rows_up += rows_up;
            self.is_at_left_edge |= to_left_edge;
        }
    }

    fn leave(&mut self) {
        self.is_at_left_edge &= self.is_over;
        (self.rows_up, self.is_over) = (if self.is_over { self.rows_up } else { 0 }, true);
    }
}

impl Handler for Approach {
    fn print_ascii(&mut self, _: &[u8]) {
        self.is_over = true;
    }

    fn print(&mut self, _: char) {
        self.is_over = true;
    }

    fn control(&mut self, byte: u8) {
        match byte {
            b'\r' => self.go(0, true),
            b'\n' => self.go(-1, false),
            _ => {}
        }
    }

    fn escape(&mut self, markers: &[u8], last: u8) {
        match (markers, last) {
            ([], b'M') => self.go(1, false),
            ([], b'8' | b'c') => self.leave(),
            _ => {}
        }
    }

    fn csi(&mut self, markers: &[u8], params: &Params, last: u8) {
        let count = params.count(0).min(usize::from(crate::MAX_SIDE)) as isize;
        match (markers, last) {
            ([], b'A' | b'F') => self.go(count, last == b'F'),
            ([], b'B' | b'E') => self.go(-count, last == b'E'),
            ([], b'G') => self.go(0, count == 1),
            ([], b'D') => self.go(0, count > 1),
            ([], b'H' | b'f' | b'd' | b'u' | b'r') => self.leave(),
            (b"?", b'h') if params.values().iter().any(|mode| matches!(mode, 47 | 1047 | 1049)) => {
                self.leave()
            }
            _ => {}
        }
    }
}

impl Buffer {
    /// For the cursor's line and each above it on the screen, how many rows above the cursor it starts.
    fn line_starts(&self) -> Vec<usize> {
        (0..=self.y).rev().filter(|&y| !self.grid[y].wrapped).map(|y| self.y - y).collect()
    }

    /// The row and column at which a prompt starts, if it shares the cursor's line with a command's output.
    pub(super) fn prompt_after_output(&self) -> Option<(usize, usize)> {
        let first = (0..=self.y).rfind(|&y| !self.grid[y].wrapped).unwrap_or(0);
        let (y, end) = (first..=self.y).rev().find_map(|y| Some((y, self.grid[y].marks.end?)))?;
        let start = if usize::from(end.col) >= self.cols { (y + 1, 0) } else { (y, end.col.into()) };
        let is_prompt = (y..=self.y).any(|y| self.grid[y].marks.prompt);
        (is_prompt && start != (first, 0) && start.0 <= self.y).then_some(start)
    }
}

/// Lasts from a resize until the program next prints. Its way there may come in several pieces.
#[derive(Clone, Default)]
pub struct Redraw {
    /// [`Buffer::line_starts`] before the resize, and after it.
    old_starts: Vec<usize>,
    new_starts: Option<Vec<usize>>,
    parser: Parser,
    approach: Approach,
    /// How many rows up the preludes so far have moved the cursor.
    shift: isize,
}

impl Redraw {
    pub fn after_resizing(buffer: &Buffer) -> Box<Self> {
        Self { old_starts: buffer.line_starts(), ..Self::default() }.into()
    }

    pub fn has_begun(&self) -> bool {
        self.new_starts.is_some()
    }

    /// How far up the program has gone, if it may be on its way to the start of a line.
    fn rows_up(&self) -> Option<usize> {
        usize::try_from(self.approach.rows_up).ok().filter(|&rows| rows > 0 || self.approach.is_at_left_edge)
    }

    fn needed_shift(&self) -> Option<isize> {
        let (rows_up, new_starts) = (self.rows_up()?, self.new_starts.as_ref()?);
        let is_it = |&start: &usize| start == rows_up || start > rows_up && !self.approach.is_over;
        let line = self.old_starts.iter().position(is_it)?;
        Some(*new_starts.get(line).or(new_starts.last())? as isize - self.old_starts[line] as isize)
    }
}

/// bash takes the whole row for its own, and would erase the output there. So its prompt goes to the next.
fn move_prompt_down((y, x): (usize, usize), rows_up: usize) -> String {
    format!("\x1b[{};{}H\x1b[J{}", y + 1, x + 1, "\r\n".repeat(usize::from(x > 0) + rows_up))
}

impl Terminal {
    /// See [`crate::Screen::prelude_to_prompt`].
    pub fn prelude_to_prompt(&self) -> Option<String> {
        // In a later row of what is typed, an editor also erases without drawing its prompt again.
        let start = self.buffer.prompt_after_output().filter(|&(y, _)| y == self.buffer.y)?;
        (start.1 > 0 && !self.on_alternate).then(|| move_prompt_down(start, 0))
    }

    /// See [`crate::Screen::prelude_to`].
    pub fn prelude_to(&mut self, output: &[u8]) -> Option<String> {
        let mut redraw = self.redraw.take().filter(|_| !self.on_alternate)?;
        redraw.new_starts.get_or_insert_with(|| self.buffer.line_starts());
        redraw.parser.feed(output, &mut redraw.approach, None);
        if let Some((rows_up, start)) = redraw.rows_up().zip(self.buffer.prompt_after_output()) {
            return Some(move_prompt_down(start, rows_up));
        }
        let shift = redraw.needed_shift().unwrap_or(0);
        let more = shift - std::mem::replace(&mut redraw.shift, shift);
        self.redraw = Some(redraw).filter(|it| !it.approach.is_over);
        match more {
            0 => None,
            1.. => Some(format!("\x1b[{more}A")),
            _ => Some("\x1bD".repeat(more.unsigned_abs())),
        }
    }
}
