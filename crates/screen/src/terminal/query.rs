//! Answers to queries, word for word those of xterm.js unless they come from `identity`.

use std::fmt;
use std::io::Write;

use super::Terminal;
use crate::style::Flag;

/// Several times a query of the whole palette. Past it answers are dropped whole, until they are taken.
const MAX_REPLY_BYTES: usize = 64 << 10;

/// The states that DECRQM reports.
enum ModeState {
    Unknown = 0,
    Set = 1,
    Reset = 2,
    AlwaysSet = 3,
    AlwaysReset = 4,
}

impl From<bool> for ModeState {
    fn from(on: bool) -> Self {
        if on { Self::Set } else { Self::Reset }
    }
}

impl Terminal {
    pub(super) fn reply(&mut self, text: fmt::Arguments) {
        if self.replies.len() < MAX_REPLY_BYTES {
            // Writing to a vector cannot fail.
            let _ = self.replies.write_fmt(text);
        }
    }

    /// Answers a control sequence if it is a query.
    pub(super) fn answer(&mut self, markers: &[u8], first: u32, last: u8) {
        let (row, col) = (self.buffer.y + 1, self.buffer.x + 1);
        match (markers, first, last) {
            // Unlike xterm.js: a VT220 with sixel graphics and colour.
            ([], 0, b'c') => self.reply(format_args!("\x1b[?62;4;22c")),
            (b">", 0, b'c') => self.reply(format_args!("\x1b[>0;276;0c")),
            (b">", 0, b'q') => self.tell_version(),
            ([], 5, b'n') => self.reply(format_args!("\x1b[0n")),
            ([], 6, b'n') => self.reply(format_args!("\x1b[{row};{col}R")),
            (b"?", 6, b'n') => self.reply(format_args!("\x1b[?{row};{col}R")),
            (b"?", 996, b'n') => self.reply(format_args!("{}", self.palette.theme.report())),
            (b"$", mode, b'p') => {
                let state = match mode {
                    2 => ModeState::AlwaysReset,
                    4 => self.modes.insert.into(),
                    12 => ModeState::AlwaysSet,
                    20 => self.modes.newline.into(),
                    _ => ModeState::Unknown,
                } as u8;
                self.reply(format_args!("\x1b[{mode};{state}$y"));
            }
            (b"?$", mode, b'p') => {
                let state = match mode {
                    8 => ModeState::AlwaysSet,
                    67 | 1005 | 1015 => ModeState::AlwaysReset,
                    1048 => ModeState::Set,
                    _ => self.private_mode(mode).map_or(ModeState::Unknown, ModeState::from),
                } as u8;
                self.reply(format_args!("\x1b[?{mode};{state}$y"));
            }
            _ => {}
        }
    }

    /// The end of a device control string; `None` if it was cancelled.
    pub fn dcs(&mut self, markers: &[u8], last: u8, string: Option<&str>) {
        self.joinable = 0;
        if let (b"+", b'q', Some(names)) = (markers, last, string) {
            return self.tell_capabilities(names);
        }
        if let ([], b'q', Some(data)) = (markers, last, string) {
            return self.sixel(data);
        }
        let (b"$", b'q', Some(request)) = (markers, last, string) else { return };
        let setting = match request {
            "\"q" => u8::from(self.pen.has(Flag::Protected)).to_string(),
            "\"p" => "61;1".to_owned(),
            "r" => format!("{};{}", self.buffer.top + 1, self.buffer.bottom + 1),
            "m" => self.pen_parameters(),
            // xterm.js reports its options, not what DECSCUSR chose.
            " q" => if self.modes.cursor_blink == Some(true) { "1" } else { "2" }.to_owned(),
            _ => return self.reply(format_args!("\x1bP0$r\x1b\\")),
        };
        self.reply(format_args!("\x1bP1$r{setting}{request}\x1b\\"));
    }
}
