//! Moving, saving and restoring the cursor.

use super::Terminal;
use crate::buffer::SavedCursor;

impl Terminal {
    /// Brings the cursor onto the screen, which ends a pending wrap.
    pub(super) fn clamp_cursor(&mut self) {
        self.clamp_cursor_to(self.buffer.cols - 1);
    }

    pub(super) fn clamp_cursor_to(&mut self, max_x: usize) {
        let buffer = &mut self.buffer;
        let (top, bottom) =
            if self.modes.origin { (buffer.top, buffer.bottom) } else { (0, buffer.rows - 1) };
        buffer.x = buffer.x.min(max_x);
        buffer.y = buffer.y.clamp(top, bottom);
    }

    /// In origin mode `y` counts from the top of the region. xterm.js sends relative and horizontal
    /// moves this way too, so there they also drift downwards.
    pub(super) fn move_to(&mut self, x: usize, y: usize) {
        self.buffer.x = x;
        self.buffer.y = y + if self.modes.origin { self.buffer.top } else { 0 };
        self.clamp_cursor();
    }

    pub(super) fn move_by(&mut self, right: isize, down: isize) {
        self.clamp_cursor();
        self.move_to(self.buffer.x.saturating_add_signed(right), self.buffer.y.saturating_add_signed(down));
    }

    pub(super) fn cursor_up(&mut self, count: usize) {
        let room = self.buffer.y.checked_sub(self.buffer.top).unwrap_or(count);
        self.move_by(0, -(count.min(room) as isize));
    }

    pub(super) fn cursor_down(&mut self, count: usize) {
        let room = self.buffer.bottom.checked_sub(self.buffer.y).unwrap_or(count);
        self.move_by(0, count.min(room) as isize);
    }

    pub(super) fn line_feed(&mut self) {
        let buffer = &mut self.buffer;
        if self.modes.newline {
            buffer.x = 0;
        }
        if buffer.advance(self.pen.erased()) {
            buffer.row().wrapped = false;
        }
        if buffer.x >= buffer.cols {
            buffer.x -= 1;
        }
    }

    pub(super) fn index(&mut self) {
        self.clamp_cursor();
        self.buffer.advance(self.pen.erased());
    }

    pub(super) fn reverse_index(&mut self) {
        self.clamp_cursor();
        let buffer = &mut self.buffer;
        if buffer.y == buffer.top {
            buffer.shift_down(buffer.top, 1, self.pen.erased());
        } else {
            buffer.y = buffer.y.saturating_sub(1);
        }
    }

    pub(super) fn backspace(&mut self) {
        let reverse = self.modes.reverse_wrap;
        self.clamp_cursor_to(self.buffer.cols - usize::from(!reverse));
        let buffer = &mut self.buffer;
        if buffer.x > 0 {
            buffer.x -= 1;
        } else if reverse && buffer.y > buffer.top && buffer.y <= buffer.bottom && buffer.row().wrapped {
            buffer.row().wrapped = false;
            buffer.y -= 1;
            // A blank in the last column is taken for the gap before a wrapped wide character.
            let last = buffer.cols - 1;
            buffer.x = last - usize::from(buffer.row().get(last).is_blank());
        }
    }

    pub(super) fn tab_forward(&mut self, count: usize) {
        let buffer = &mut self.buffer;
        if buffer.x < buffer.cols {
            buffer.x = buffer.tabs.forward(buffer.x, count, buffer.cols);
        }
    }

    pub(super) fn tab_backward(&mut self, count: usize) {
        let buffer = &mut self.buffer;
        if buffer.x < buffer.cols {
            buffer.x = buffer.tabs.backward(buffer.x, count);
        }
    }

    /// DECSTBM, with rows counted from 1 and a `last` of 0 for the bottom.
    pub(super) fn set_region(&mut self, first: usize, last: usize) {
        let last = if last == 0 { self.buffer.rows } else { last.min(self.buffer.rows) };
        if first < last {
            (self.buffer.top, self.buffer.bottom) = (first - 1, last - 1);
            self.move_to(0, 0);
        }
    }

    pub(super) fn save_cursor(&mut self) {
        let buffer = &mut self.buffer;
        buffer.saved = SavedCursor {
            x: buffer.x.min(buffer.cols - 1),
            y: buffer.y,
            style: self.pen.basic_only(),
            charset: self.charsets.active,
        };
    }

    pub(super) fn restore_cursor(&mut self) {
        let saved = self.buffer.saved;
        (self.buffer.x, self.buffer.y) = (saved.x, saved.y);
        self.pen.basic = saved.style.basic;
        self.charsets.active = saved.charset;
        self.clamp_cursor();
    }
}
