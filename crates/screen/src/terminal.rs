//! The terminal's state, and what controls and escape sequences do to it.

mod alerts;
mod cursor;
mod edit;
mod handler;
mod identity;
mod keyboard;
mod modes;
mod notice;
mod osc;
mod pictures;
mod print;
mod query;
mod redraw;
mod resize;
mod sgr;
mod shell;

use alerts::Alerts;
use keyboard::Keyboard;
pub use keyboard::{KEYS_OFF, KeyNews};
use modes::Modes;
pub use modes::Subscriptions;
use resize::BeforeResizes;
pub use shell::Report;

use crate::buffer::Buffer;
use crate::charset::{Charset, Charsets};
use crate::cluster::Tail;
use crate::links::Links;
use crate::palette::Palette;
use crate::params::Params;
use crate::picture::Store;
use crate::progress::Progress;
use crate::style::{Flag, Style};
use crate::tabs::Tabs;

/// How much of what was once shown is no longer there, other than by scrolling or overwriting.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Erased {
    #[default]
    Nothing,
    /// A screen was cleared, or the alternate one left.
    Screen,
    History,
}

#[derive(Clone)]
pub struct Terminal {
    /// The screen in use, and the other one.
    pub buffer: Buffer,
    other: Buffer,
    pub on_alternate: bool,
    pub pen: Style,
    pub charsets: Charsets,
    pub modes: Modes,
    pub keyboard: Keyboard,
    key_news: KeyNews,
    pub links: Links,
    pub palette: Palette,
    pub pictures: Store,
    /// An inline image whose last part has not come.
    pub file_in_parts: Option<String>,
    /// `None` until the program sets one.
    pub title: Option<String>,
    title_was_set_on_alternate: bool,
    /// Since the title was set, the screen that it was set on has been erased from the top, or left.
    pub title_is_stale: bool,
    /// Rows of the alternate screen that the present piece of output has erased, less the texts that it has printed.
    pub blanked_rows: usize,
    pub replies: Vec<u8>,
    pub alerts: Alerts,
    notice: notice::Parts,
    pub progress: Option<Progress>,
    pub erased: Erased,
    /// The normal screen has been cleared, with the text of at most so many commands.
    pub wiped: Option<usize>,
    /// What has been turned on of late, whether or not it was on before.
    pub requests: Subscriptions,
    pub reports: Vec<Report>,
    /// The width of the character just printed, to which a mark would attach and which REP would
    /// repeat. Any control or sequence sets it to 0.
    pub joinable: usize,
    /// What else could join that character.
    tail: Tail,
    /// Whether a stretch of text is being printed.
    printing: bool,
    /// The characters that REP has printed beyond one row each time.
    pub repeated: usize,
    redraw: Option<Box<redraw::Redraw>>,
    /// Set from a resize until the next output.
    pub before_resizes: Option<Box<BeforeResizes>>,
}

fn new_buffers(cols: usize, rows: usize, history_lines: usize) -> (Buffer, Buffer) {
    let mut normal = Buffer::unused(cols, rows, history_lines);
    normal.fill(Style::DEFAULT);
    (normal, Buffer::unused(cols, rows, 0))
}

impl Terminal {
    pub fn new(cols: usize, rows: usize, history_lines: usize) -> Self {
        let (buffer, other) = new_buffers(cols, rows, history_lines);
        Self {
            buffer,
            other,
            on_alternate: false,
            pen: Style::DEFAULT,
            charsets: Charsets::default(),
            modes: Modes::default(),
            keyboard: Keyboard::default(),
            key_news: KeyNews::default(),
            links: Links::default(),
            palette: Palette::default(),
            pictures: Store::default(),
            file_in_parts: None,
            title: None,
            title_was_set_on_alternate: false,
            title_is_stale: false,
            blanked_rows: 0,
            replies: Vec::new(),
            alerts: Alerts::default(),
            notice: notice::Parts::default(),
            progress: None,
            erased: Erased::Nothing,
            wiped: None,
            requests: Subscriptions::default(),
            reports: Vec::new(),
            joinable: 0,
            tail: Tail::Closed,
            printing: false,
            repeated: 0,
            redraw: None,
            before_resizes: None,
        }
    }

    pub fn deflate_some(&mut self) -> bool {
        self.normal_mut().history.deflate_some()
            || self.before_resizes.as_mut().is_some_and(|it| it.screens.deflate_some())
    }

    pub fn normal_mut(&mut self) -> &mut Buffer {
        if self.on_alternate { &mut self.other } else { &mut self.buffer }
    }

    /// Blanks the normal screen and its history, if the alternate one covers them.
    pub fn drop_covered_screen(&mut self) {
        if self.on_alternate {
            self.other = new_buffers(self.other.cols, self.other.rows, 0).0;
        }
    }

    pub fn normal(&self) -> &Buffer {
        if self.on_alternate { &self.other } else { &self.buffer }
    }

    pub fn alternate(&self) -> &Buffer {
        if self.on_alternate { &self.buffer } else { &self.other }
    }

    /// The cursor goes along. The alternate screen starts blank, and keeps only its saved cursor.
    fn switch_screen(&mut self, alternate: bool) {
        if alternate == self.on_alternate {
            return;
        }
        self.on_alternate = alternate;
        std::mem::swap(&mut self.buffer, &mut self.other);
        (self.buffer.x, self.buffer.y) = (self.other.x, self.other.y);
        if alternate {
            self.buffer.fill(self.pen.erased());
        } else {
            let saved = self.other.saved;
            self.other = Buffer::unused(self.buffer.cols, self.buffer.rows, 0);
            self.other.saved = saved;
            self.title_is_stale |= std::mem::take(&mut self.title_was_set_on_alternate);
            self.erased = self.erased.max(Erased::Screen);
        }
    }

    /// RIS. As in xterm.js, the palette and a few modes outlive it.
    fn full_reset(&mut self) {
        let history_lines = self.normal().history.limit();
        (self.buffer, self.other) = new_buffers(self.buffer.cols, self.buffer.rows, history_lines);
        self.on_alternate = false;
        self.pen = Style::DEFAULT;
        self.charsets = Charsets::default();
        self.links = Links::default();
        self.pictures = Store::default();
        self.forget_unseen();
        self.modes.full_reset();
        self.keyboard = Keyboard::default();
        self.progress = None;
        self.erased = Erased::History;
    }

    /// Keeps the normal screen's text and its history, and nothing that a program has set.
    pub fn start_over(&mut self) {
        self.switch_screen(false);
        let old = std::mem::replace(self, Self::new(self.buffer.cols, self.buffer.rows, 0));
        (self.buffer.grid, self.buffer.history, self.links) =
            (old.buffer.grid, old.buffer.history, old.links);
        self.pictures = old.pictures;
        // A viewer may still have the old ones, which a snapshot undoes only if they count as touched.
        (self.title, self.palette) = (old.title.map(|_| String::new()), old.palette);
        self.palette.restore(|_| true);
        self.modes.cursor_blink = old.modes.cursor_blink.map(|_| false);
        if let Some(last) = self.buffer.grid.iter().rposition(|row| row.content_len() > 0 || row.has_tiles())
        {
            self.buffer.y = last;
            self.buffer.advance(Style::DEFAULT);
        }
        self.erase_in_display(0, false);
        // A command that was running has been cut short.
        self.mark("D;1");
    }

    /// DECSTR.
    fn soft_reset(&mut self) {
        self.pen = Style::DEFAULT;
        self.charsets = Charsets::default();
        self.modes.soft_reset();
        self.keyboard = Keyboard::default();
        let buffer = &mut self.buffer;
        (buffer.top, buffer.bottom) = (0, buffer.rows - 1);
        buffer.saved = Default::default();
    }

    pub fn control(&mut self, byte: u8) {
        match byte {
            0x07 => self.alerts.ring(),
            0x08 => self.backspace(),
            b'\t' => self.tab_forward(1),
            b'\n' | 0x0b | 0x0c => self.line_feed(),
            b'\r' => self.buffer.x = 0,
            0x0e => self.charsets.select(1),
            0x0f => self.charsets.select(0),
            0x84 | 0x85 | 0x88 => self.escape(&[], byte - 0x40),
            _ => {}
        }
        self.joinable = 0;
    }

    pub fn escape(&mut self, markers: &[u8], last: u8) {
        match (markers, last) {
            ([], b'7') => self.save_cursor(),
            ([], b'8') => self.restore_cursor(),
            ([], b'D') => self.index(),
            ([], b'E') => {
                self.buffer.x = 0;
                self.index();
            }
            ([], b'H') if self.buffer.x < self.buffer.cols => self.buffer.tabs.set(self.buffer.x),
            ([], b'M') => self.reverse_index(),
            ([], b'=' | b'>') => self.modes.keypad = last == b'=',
            ([], b'c') => self.full_reset(),
            ([], b'~') => self.charsets.select(1),
            ([], b'n' | b'}') => self.charsets.select(2),
            ([], b'o' | b'|') => self.charsets.select(3),
            (b"#", b'8') => self.alignment_pattern(),
            (b"%", b'@' | b'G') => {
                self.charsets.select(0);
                self.charsets.designate(0, Charset::ASCII);
            }
            (&[slot @ (b'('..=b'+' | b'-' | b'.')], _) => {
                if let Some(set) = Charset::designated_by(last) {
                    self.charsets.designate(usize::from(slot - b'(') % 4, set);
                }
            }
            _ => {}
        }
        self.joinable = 0;
    }

    pub fn csi(&mut self, markers: &[u8], params: &Params, last: u8) {
        let (first, count) = (params.get(0), params.count(0));
        if self.on_alternate && last != b'm' {
            self.blanked_rows += match last {
                b'K' | b'X' => 1,
                b'S' | b'T' | b'L' | b'M' => count,
                _ => 0,
            };
        }
        match (markers, last) {
            ([], b'm') => sgr::apply(&mut self.pen, params),
            ([], b'A') => self.cursor_up(count),
            ([], b'B') => self.cursor_down(count),
            ([], b'C' | b'a') => self.move_by(count as isize, 0),
            ([], b'D') => self.move_by(-(count as isize), 0),
            ([], b'E') => {
                self.cursor_down(count);
                self.buffer.x = 0;
            }
            ([], b'F') => {
                self.cursor_up(count);
                self.buffer.x = 0;
            }
            ([], b'G' | b'`') => self.move_to(count - 1, self.buffer.y),
            ([], b'H' | b'f') => self.move_to(params.count(1) - 1, count - 1),
            ([], b'd') => self.move_to(self.buffer.x, count - 1),
            ([], b'e') => self.move_by(0, count as isize),
            ([], b'I') => self.tab_forward(count),
            ([], b'Z') => self.tab_backward(count),
            ([], b'g') if first == 0 => self.buffer.tabs.remove(self.buffer.x),
            ([], b'g') if first == 3 => self.buffer.tabs = Tabs::default(),
            ([], b'r') => self.set_region(count, params.get(1) as usize),
            ([], b's') => self.save_cursor(),
            ([], b'u') => self.restore_cursor(),
            ([] | b"?", b'J') => self.erase_in_display(first, !markers.is_empty()),
            ([] | b"?", b'K') => self.erase_in_line(first, !markers.is_empty()),
            ([], b'@' | b'P' | b'X') => self.edit_cells(last, count),
            ([], b'L' | b'M') => self.edit_lines(last == b'L', count),
            ([], b'S') => self.buffer.scroll_up(count, self.pen.erased()),
            ([], b'T') => self.buffer.shift_down(self.buffer.top, count, Style::DEFAULT),
            (b" ", b'@' | b'A') => self.edit_columns(last == b'A', 0, count),
            (b"'", b'}' | b'~') => self.edit_columns(last == b'}', self.buffer.x, count),
            ([], b'b') => self.repeat(count),
            ([], b'h' | b'l') => params.values().iter().for_each(|&mode| self.modes.set(mode, last == b'h')),
            (b"?", b'h' | b'l') => {
                params.values().iter().for_each(|&mode| self.set_private(mode, last == b'h'))
            }
            (b" ", b'q') => self.modes.set_cursor_style(first),
            (b"\"", b'q') if first <= 2 => self.pen.set(Flag::Protected, first == 1),
            (&[prefix @ b'<'..=b'?'], b'u' | b'm') | (&[prefix @ b'>'], b'n') => {
                self.keyboard_command(prefix, params, last)
            }
            ([], b't') => self.report_size(first),
            (b"?", b'S') => self.report_graphics(first, params.get(1)),
            (b"!", b'p') => self.soft_reset(),
            _ => self.answer(markers, first, last),
        }
        self.joinable = 0;
    }
}
