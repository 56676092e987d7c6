//! Resizing both screens. A series of resizes with no output in between counts as one, so it can always be taken back.

use super::Terminal;
use super::redraw::Redraw;
use crate::buffer::{Buffer, Layout};
use crate::picture::Store;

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
        given: Option<Layout>,
        pictures: &Store,
    ) -> Option<Layout> {
        self.alternate.resize_alternate(size);
        self.normal.resize_normal(size, rewraps, given, pictures)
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

    pub fn deflate_some(&mut self) -> bool {
        self.normal.history.deflate_some()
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

        if (size.0 != self.buffer.cols || self.buffer.prompt_after_output().is_some()) && !self.on_alternate {
            self.redraw.take_if(|it| it.has_begun());
            self.redraw.get_or_insert_with(|| Redraw::after_resizing(&self.buffer));
        }
        let mut layout = screens.resize(size, false, given, &self.pictures);
        if !is_first && given.is_none() {
            let mut direct = before.screens.clone();
            direct.resize(size, before.has_changed_width, None, &self.pictures);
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
}
