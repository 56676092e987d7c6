//! Resizing both screens. A series of resizes with no output in between counts as one, so it can always be taken back.

use super::Terminal;
use crate::buffer::{Buffer, Layout, Placing};
use crate::picture::Store;

/// How much of its prompt a line editor draws again after a resize.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PromptRedraw {
    /// As readline does.
    #[default]
    LastLine,
    /// As zsh and fish do.
    Whole,
    /// The resize is only for showing the screen, and no program hears of it.
    Nothing,
}

#[derive(Clone)]
pub struct Screens {
    normal: Buffer,
    alternate: Buffer,
}

/// The screens as the latest output has left them.
#[derive(Clone)]
pub struct BeforeResizes {
    pub screens: Screens,
    has_changed_width: bool,
}

impl Screens {
    fn resize(
        &mut self,
        size: (usize, usize),
        rewraps: bool,
        placing: Placing,
        pictures: &Store,
    ) -> Option<Layout> {
        self.alternate.resize_alternate(size);
        self.normal.resize_normal(size, rewraps, placing, pictures)
    }

    fn layout_of_cursors(&self, added_rows: i32) -> Layout {
        let Buffer { x, y, saved, .. } = self.normal;
        Layout { added_rows, cursor: [x as u16, y as u16], saved_cursor: [saved.x as u16, saved.y as u16] }
    }

    /// Whether they differ in more than the normal screen's cursors and the tab stops.
    fn differ_from(&self, other: &Self) -> bool {
        let look = |Self { normal, alternate }: &Self| {
            let cursors = (alternate.x, alternate.y, alternate.saved);
            (normal.packed_screen(), normal.history.lines(), alternate.packed_screen(), cursors)
        };
        look(self) != look(other)
    }

    pub fn cool(&mut self) -> bool {
        self.normal.history.cool()
    }
}

impl Terminal {
    /// Gives what a viewer needs to do the same, or `None` if it must take a snapshot.
    pub fn resize(&mut self, size: (usize, usize), given: Option<Layout>) -> Option<Layout> {
        let mut screens = Screens { normal: self.normal().clone(), alternate: self.alternate().clone() };
        if size == (self.buffer.cols, self.buffer.rows) {
            return Some(screens.layout_of_cursors(0));
        }
        let is_first = self.before_resizes.is_none();
        let first = || BeforeResizes { screens: screens.clone(), has_changed_width: false }.into();
        let mut before = self.before_resizes.take().unwrap_or_else(first);
        before.has_changed_width |= size.0 != self.buffer.cols;

        let placing = given.map_or_else(|| self.placing(&screens.normal), Placing::As);
        let mut layout = screens.resize(size, false, placing, &self.pictures);
        if !is_first && given.is_none() {
            let mut direct = before.screens.clone();
            direct.resize(size, before.has_changed_width, self.placing(&direct.normal), &self.pictures);
            layout = layout.filter(|_| !direct.differ_from(&screens));
            layout = layout.map(|layout| direct.layout_of_cursors(layout.added_rows));
            (direct.normal.tabs, direct.alternate.tabs) = (screens.normal.tabs, screens.alternate.tabs);
            screens = direct;
        }
        let Screens { normal, alternate } = screens;
        (self.buffer, self.other) = if self.on_alternate { (alternate, normal) } else { (normal, alternate) };
        self.before_resizes = Some(before);
        layout
    }

    /// A line editor shows by a prompt's marks with no output after them, or by its taking bracketed pastes.
    fn placing(&self, normal: &Buffer) -> Placing {
        let line_of = |y: usize| (0..=y).rfind(|&y| !normal.grid[y].wrapped).unwrap_or(0);
        let marks = |y: usize| normal.grid[y].marks;
        let latest = (0..=normal.y).rfind(|&y| marks(y).prompt || marks(y).output || marks(y).end.is_some());
        let prompt = latest.filter(|&y| marks(y).prompt);
        let input = prompt.and_then(|first| (first..=normal.y).rfind(|&y| marks(y).input));
        let is_editing = self.modes.bracketed_paste || input.is_some_and(|y| line_of(y) == line_of(normal.y));
        match (self.prompt_redraw, prompt, input) {
            (PromptRedraw::Nothing, ..) => Placing::WithText,
            _ if self.on_alternate || !is_editing => Placing::WithText,
            (PromptRedraw::Whole, Some(y), _) | (PromptRedraw::LastLine, _, Some(y)) => {
                Placing::BelowRow(line_of(y))
            }
            _ => Placing::BelowRow(line_of(normal.y)),
        }
    }
}
