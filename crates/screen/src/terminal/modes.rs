//! The modes that the page knows.

use super::Terminal;
use crate::charset::Charset;
use crate::cluster::{GRAPHEME_MODE, Rule};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Modes {
    pub insert: bool,
    pub newline: bool,
    pub cursor_keys: bool,
    pub origin: bool,
    pub autowrap: bool,
    pub reverse_wrap: bool,
    pub keypad: bool,
    pub focus: bool,
    /// The program is to be told when the theme changes.
    pub theme: bool,
    pub bracketed_paste: bool,
    pub synchronized: bool,
    pub clusters: Rule,
    pub cursor_visible: bool,
    /// Private mode 12; `None` until the program sets or resets it.
    pub cursor_blink: Option<bool>,
    /// DECSCUSR's shape (0 block, 1 underline, 2 bar) and its blinking, which overrides mode 12.
    pub cursor_shape: Option<u32>,
    pub shape_blinks: Option<bool>,
    /// The private mode that chose the mouse events, and the one that chose their encoding.
    pub mouse_events: Option<u32>,
    pub mouse_encoding: Option<u32>,
}

/// The reports that a terminal sends unasked, once a program has turned them on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Subscriptions {
    /// Mode 1004.
    pub focus: bool,
    /// Mode 2031.
    pub theme: bool,
}

impl Default for Modes {
    fn default() -> Self {
        Self {
            insert: false,
            newline: false,
            cursor_keys: false,
            origin: false,
            autowrap: true,
            reverse_wrap: false,
            keypad: false,
            focus: false,
            theme: false,
            bracketed_paste: false,
            synchronized: false,
            clusters: Rule::Wcwidth,
            cursor_visible: true,
            cursor_blink: None,
            cursor_shape: None,
            shape_blinks: None,
            mouse_events: None,
            mouse_encoding: None,
        }
    }
}

impl Modes {
    pub(super) fn full_reset(&mut self) {
        let Self { newline, cursor_blink, cursor_visible, .. } = *self;
        *self = Self { newline, cursor_blink, cursor_visible, ..Self::default() };
    }

    pub(super) fn soft_reset(&mut self) {
        let Self { newline, cursor_blink, mouse_events, mouse_encoding, .. } = *self;
        *self = Self { newline, cursor_blink, mouse_events, mouse_encoding, ..Self::default() };
    }

    /// SM or RM.
    pub(super) fn set(&mut self, mode: u32, on: bool) {
        match mode {
            4 => self.insert = on,
            20 => self.newline = on,
            _ => {}
        }
    }

    /// DECSCUSR. A number past the known shapes still sets the blinking.
    pub(super) fn set_cursor_style(&mut self, style: u32) {
        self.shape_blinks = (style > 0).then_some(style % 2 == 1);
        if style <= 6 {
            self.cursor_shape = style.checked_sub(1).map(|from_zero| from_zero / 2);
        }
    }
}

impl Terminal {
    /// DECSET or DECRST.
    pub(super) fn set_private(&mut self, mode: u32, on: bool) {
        let modes = &mut self.modes;
        match mode {
            1 => modes.cursor_keys = on,
            2 if on => (0..4).for_each(|slot| self.charsets.designate(slot, Charset::ASCII)),
            6 => {
                modes.origin = on;
                self.move_to(0, 0);
            }
            7 => modes.autowrap = on,
            12 => modes.cursor_blink = Some(on),
            25 => modes.cursor_visible = on,
            45 => modes.reverse_wrap = on,
            66 => modes.keypad = on,
            9 | 1000 | 1002 | 1003 => modes.mouse_events = on.then_some(mode),
            1004 => (modes.focus, self.requests.focus) = (on, on),
            2031 => (modes.theme, self.requests.theme) = (on, on),
            1006 | 1016 => modes.mouse_encoding = on.then_some(mode),
            2004 => {
                modes.bracketed_paste = on;
                self.key_news.prompted |= on;
            }
            2026 => modes.synchronized = on,
            GRAPHEME_MODE => modes.clusters = if on { Rule::Graphemes } else { Rule::Wcwidth },
            47 | 1047 => self.switch_screen(on),
            1048 if on => self.save_cursor(),
            1048 => self.restore_cursor(),
            1049 if on => {
                self.save_cursor();
                self.switch_screen(true);
            }
            1049 => {
                self.switch_screen(false);
                self.restore_cursor();
            }
            _ => {}
        }
    }

    /// Whether a private mode is set, for those that can change.
    pub fn private_mode(&self, mode: u32) -> Option<bool> {
        let modes = &self.modes;
        Some(match mode {
            1 => modes.cursor_keys,
            6 => modes.origin,
            7 => modes.autowrap,
            12 => modes.cursor_blink == Some(true),
            25 => modes.cursor_visible,
            45 => modes.reverse_wrap,
            66 => modes.keypad,
            9 | 1000 | 1002 | 1003 => modes.mouse_events == Some(mode),
            1004 => modes.focus,
            2031 => modes.theme,
            1006 | 1016 => modes.mouse_encoding == Some(mode),
            2004 => modes.bracketed_paste,
            2026 => modes.synchronized,
            GRAPHEME_MODE => modes.clusters == Rule::Graphemes,
            47 | 1047 | 1049 => self.on_alternate,
            _ => return None,
        })
    }
}
