//! The keys that a phone's keyboard lacks, as xterm sends them.

/// Ctrl and Alt on the key bar, which hold until the next key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Modifiers {
    pub ctrl: bool,
    pub alt: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key {
    Character(char),
    /// An arrow, Home or End, by the last letter of its sequence.
    Cursor(char),
    /// Page Up or Page Down, by its number.
    Page(u8),
}

impl Key {
    pub fn sequence(self, Modifiers { ctrl, alt }: Modifiers, application_cursor: bool) -> String {
        match (self, 1 + 2 * u8::from(alt) + 4 * u8::from(ctrl)) {
            (Self::Cursor(letter), 1) if application_cursor => format!("\x1bO{letter}"),
            (Self::Cursor(letter), 1) => format!("\x1b[{letter}"),
            (Self::Cursor(letter), held) => format!("\x1b[1;{held}{letter}"),
            (Self::Page(number), 1) => format!("\x1b[{number}~"),
            (Self::Page(number), held) => format!("\x1b[{number};{held}~"),
            (Self::Character(typed), _) => {
                format!("{}{}", if alt { "\x1b" } else { "" }, if ctrl { with_ctrl(typed) } else { typed })
            }
        }
    }
}

fn with_ctrl(typed: char) -> char {
    match typed {
        '@'..='~' | ' ' => char::from(typed as u8 & 0x1f),
        '/' | '-' => '\x1f',
        '?' => '\x7f',
        '\x7f' => '\x08',
        other => other,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sequences_follow_the_modifiers_and_the_cursor_mode() {
        for (key, ctrl, alt, application, expected) in [
            (Key::Cursor('A'), false, false, false, "\x1b[A"),
            (Key::Cursor('H'), false, false, true, "\x1bOH"),
            (Key::Cursor('C'), true, false, true, "\x1b[1;5C"),
            (Key::Page(5), false, true, true, "\x1b[5;3~"),
            (Key::Character('C'), true, false, false, "\x03"),
            (Key::Character('x'), true, true, false, "\x1b\x18"),
            (Key::Character(' '), true, false, false, "\0"),
            (Key::Character('é'), true, false, false, "é"),
        ] {
            assert_eq!(key.sequence(Modifiers { ctrl, alt }, application), expected);
        }
    }
}
