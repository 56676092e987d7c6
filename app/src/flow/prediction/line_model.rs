//! The rows around the cursor, and what a line editor would make of them with each key.

use super::key::Key;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell {
    pub text: char,
    /// Zero for the second half of a wide character.
    pub width: usize,
    /// Differs if the colour or the weight does.
    pub style: u32,
}

impl Cell {
    pub const BLANK: Self = Self { text: ' ', width: 1, style: 0 };

    fn is_blank(self) -> bool {
        self.text == ' ' && self.width > 0
    }

    /// The edge of a pane in tmux, or of a window in vim.
    fn is_border(self) -> bool {
        matches!(self.text, '\u{2500}'..='\u{257f}')
    }
}

/// What the screen shows around the cursor. Both rows have all its columns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct View {
    pub row: usize,
    /// One past the last column while a wrap is pending.
    pub col: usize,
    pub above: Vec<Cell>,
    pub line: Vec<Cell>,
    /// Bracketed paste is on, as it is in a line editor.
    pub takes_pastes: bool,
}

/// What to draw over the screen, in the order of reading. The real cursor's cell is among it, unless it is empty.
pub type Overlay = Vec<Patch>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Patch {
    /// It may be below the screen.
    pub row: usize,
    pub col: usize,
    pub text: char,
    pub width: usize,
    /// A guess at an echo, as opposed to text that one has moved or erased.
    pub is_typed: bool,
    pub is_late: bool,
    pub has_cursor: bool,
}

/// How many columns on each side of the cursor are known to be the user's text, and not a prompt or a suggestion.
#[derive(Clone, Copy, Debug, Default)]
pub struct Own {
    before: usize,
    after: usize,
}

#[derive(Clone, Copy)]
struct Slot {
    cell: Cell,
    /// Set for a guess: whether it is late.
    typed: Option<bool>,
}

/// The row above the cursor, its own and a blank one, end to end.
pub struct LineModel<'a> {
    view: &'a View,
    slots: Vec<Slot>,
    at: usize,
    pub own: Own,
}

fn is_same_text(slots: &[Slot], cells: &[Cell]) -> bool {
    slots.iter().map(|slot| slot.cell.text).eq(cells.iter().map(|cell| cell.text))
}

impl<'a> LineModel<'a> {
    pub fn of(view: &'a View, own: Own) -> Self {
        let cols = view.line.len();
        let slots = (0..3 * cols).map(|at| Slot { cell: view.cell(at), typed: None }).collect();
        Self { view, slots, at: cols + view.col.min(cols), own }
    }

    fn cols(&self) -> usize {
        self.view.line.len()
    }

    /// Whether the key stays within the user's own text. A line editor may ignore one that does not.
    pub fn is_sure(&self, key: Key) -> bool {
        match key {
            Key::Print(..) => true,
            Key::Backspace | Key::Left => self.own.before > 0,
            Key::Right => self.own.after > 0,
            Key::Enter | Key::Other => false,
        }
    }

    /// `None` if there is no telling what the key does.
    pub fn press(&mut self, key: Key, is_late: bool) -> Option<()> {
        let here = self.slots.get(self.at)?.cell;
        let before = self.slots[..self.at].iter().rposition(|slot| slot.cell.width > 0);
        let back = before.map(|before| self.at - before);
        // A suggestion has another colour, and stays where it is.
        let shifts = self.own.after > 0 || before.is_some_and(|it| self.slots[it].cell.style == here.style);
        let blank = Slot { cell: Cell::BLANK, typed: None };
        match key {
            Key::Print(text, width) => {
                let wraps_early = self.at % self.cols() + width > self.cols();
                self.at += usize::from(wraps_early);
                let (at, end) = (self.at, self.end_of_text(width));
                // In a pane or a box, the next row does not begin at the window's edge.
                let is_fenced = self.view.line.iter().take(self.view.col).any(|cell| cell.is_border());
                if at + width > end || at + width >= self.slots.len() || is_fenced && at >= 2 * self.cols() {
                    return None;
                }
                if shifts {
                    self.slots[at..end].rotate_right(width);
                }
                let (cell, typed) = (Cell { text, width, ..here }, Some(is_late));
                self.slots[at..at + width].fill(Slot { cell: Cell { text: ' ', width: 0, ..here }, typed });
                self.slots[at] = Slot { cell, typed };
                self.at += width;
                // Editors differ in where they go back to over the gap.
                self.own.before = if wraps_early { 0 } else { self.own.before + width };
            }
            // The wide character may have left a gap in the row above.
            Key::Backspace if back == Some(2) && self.at % self.cols() == 2 && self.own.before <= 2 => {
                return None;
            }
            Key::Backspace => {
                let (back, is_in_row) = (back?, !self.at.is_multiple_of(self.cols()));
                let end = if shifts && is_in_row { self.end_of_text(0) } else { self.at };
                self.at -= back;
                self.slots[self.at..end].rotate_left(back);
                self.slots[end - back..end].fill(blank);
                self.own.before = self.own.before.saturating_sub(back);
            }
            Key::Left => {
                self.at -= back?;
                self.own =
                    Own { before: self.own.before.saturating_sub(back?), after: self.own.after + back? };
            }
            Key::Right => {
                let width = here.width.max(1);
                self.at += width;
                self.own =
                    Own { before: self.own.before + width, after: self.own.after.saturating_sub(width) };
            }
            Key::Enter | Key::Other => return None,
        }
        Some(())
    }

    /// Where the text at the cursor ends, with `room` blanks after it if the row or the pane has them.
    fn end_of_text(&self, room: usize) -> usize {
        let row_end = ((self.at / self.cols() + 1) * self.cols()).min(self.slots.len());
        let edge = (self.at..row_end).find(|&at| self.slots[at].cell.is_border()).unwrap_or(row_end);
        let is_gap = |&at: &usize| self.slots[at..edge].iter().take(2).all(|slot| slot.cell.is_blank());
        (self.at..edge).find(is_gap).map_or(edge, |gap| edge.min(gap + room))
    }

    /// Whether the cursor is there, with this text before it. Colours and all after it are the program's business.
    pub fn is_shown_by(&self, view: &View) -> bool {
        let cols = self.cols();
        let Some(start) = self.at.checked_sub(view.col).filter(|_| view.line.len() == cols) else {
            return false;
        };
        let is_that_row = match start {
            0 => view.row + 1 == self.view.row,
            _ if start == cols => view.row == self.view.row,
            // At the bottom, the text goes up instead.
            _ if start == 2 * cols => {
                (self.view.row..=self.view.row + 1).contains(&view.row)
                    && is_same_text(&self.slots[cols..start], &view.above)
            }
            _ => false,
        };
        let both = self.slots.get(start..self.at).zip(view.line.get(..view.col));
        is_that_row && both.is_some_and(|(slots, cells)| is_same_text(slots, cells))
    }

    /// Whether `view`, which shows this, has a typed character that was not there before. In an editor's command mode,
    /// `l` on an l moves the cursor just as its echo would.
    pub fn is_news_in(&self, view: &View) -> bool {
        let start = self.at - view.col;
        let is_new = |at: usize| view.cell((at + self.cols()).saturating_sub(start)) != self.view.cell(at);
        (0..self.at).any(|at| self.slots[at].typed.is_some() && is_new(at))
    }

    pub fn overlay(&self) -> Overlay {
        let (cols, real_cursor) = (self.cols(), self.cols() + self.view.col);
        let differs = |at: usize| {
            let (Slot { cell, typed }, real) = (self.slots[at], self.view.cell(at));
            typed.is_some() || (cell.text, cell.width) != (real.text, real.width)
        };
        if self.at == real_cursor && !(0..self.slots.len()).any(differs) {
            return Overlay::new();
        }
        let patch = |at: usize| {
            let Slot { cell: Cell { text, width, .. }, typed } = self.slots[at];
            let (row, has_cursor) = ((self.view.row + at / cols).checked_sub(1)?, at == self.at);
            let (is_typed, is_late) = (typed.is_some(), typed == Some(true));
            (width > 0 && (differs(at) || has_cursor || at == real_cursor)).then_some(Patch {
                row,
                col: at % cols,
                text,
                width,
                is_typed,
                is_late,
                has_cursor,
            })
        };
        (0..self.slots.len()).filter_map(patch).collect()
    }
}

impl View {
    /// By its place in a sketch.
    fn cell(&self, at: usize) -> Cell {
        let cell = at.checked_sub(self.line.len()).map_or(self.above.get(at), |col| self.line.get(col));
        cell.copied().unwrap_or(Cell::BLANK)
    }
}
