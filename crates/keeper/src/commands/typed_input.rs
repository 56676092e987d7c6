//! What typing may have left in the shell's line editor. It errs towards "something".

use serde::{Deserialize, Serialize};

const ESC: u8 = 0x1b;
const CTRL_C: u8 = 0x03;
const CTRL_D: u8 = 0x04;
const CTRL_L: u8 = 0x0c;
const CTRL_U: u8 = 0x15;
/// Ctrl-Z and Ctrl-\. Like Ctrl-C, they make the kernel drop the input that a command has not read.
const SIGNALS: &[u8] = b"\x1a\x1c";
/// Keys that complete or delete, and leave no text after the cursor: Ctrl with D, E, F, K and W, and Tab.
const EDITING: &[u8] = b"\x04\x05\x06\x0b\x17\t";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct TypedInput {
    /// Since the last Enter.
    text: Text,
    /// That text was all typed before this prompt, so a program may have read it.
    is_old: bool,
    /// Enter has been pressed at this prompt: a command is about to start, or the shell waits for the rest of one.
    is_entered: bool,
    /// At most so many whole lines are still to be read by the shell, or have been at this prompt.
    lines: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Text {
    #[default]
    Empty,
    AtMost(u32),
    Any,
    /// The editor may be in another mode, wait for the rest of a key, or have text after the cursor that Ctrl-U leaves.
    Unknown,
}

impl TypedInput {
    pub fn is_empty(self) -> bool {
        self.text == Text::Empty && !self.is_entered && self.lines == 0
    }

    /// True also where the screen has to decide.
    pub fn may_be_empty(self) -> bool {
        !self.is_entered && (self.text == Text::Empty || self.is_old && self.text != Text::Unknown)
    }

    /// The line was empty, and one command has been typed and entered.
    pub const RUN: Self = Self { text: Text::Empty, is_old: false, is_entered: true, lines: 1 };

    /// A new prompt comes. The shell may have looked whether input is waiting.
    pub fn carry_over(&mut self, has_found_input: Option<bool>) {
        let left = self.lines.saturating_sub(1);
        self.lines = has_found_input.map_or(left, |has_found| if has_found { left.max(1) } else { 0 });
        (self.is_old, self.is_entered) = (true, false);
    }

    pub fn take_in(&mut self, mut bytes: &[u8], is_at_prompt: bool) {
        while let [byte, rest @ ..] = bytes {
            bytes = rest;
            let text = match (*byte, self.text) {
                _ if *byte == CTRL_C || !is_at_prompt && SIGNALS.contains(byte) => {
                    (self.is_entered, self.lines) = (false, 0);
                    Text::Empty
                }
                (CTRL_D, _) if !is_at_prompt => continue,
                (ESC, _) if matches!(rest, [b'[', b'I' | b'O', ..]) => {
                    // A report of the focus.
                    bytes = &rest[2..];
                    continue;
                }
                (b'\r' | b'\n', _) => {
                    self.is_entered |= is_at_prompt;
                    self.lines = self.lines.saturating_add(1);
                    Text::Empty
                }
                (_, Text::Unknown) | (CTRL_L | 0x80..0xc0, _) => continue,
                (CTRL_U, _) | (0x08 | 0x7f, Text::Empty | Text::AtMost(1)) => Text::Empty,
                (0x08 | 0x7f, Text::AtMost(count)) => Text::AtMost(count - 1),
                (b' '.., Text::Empty) => Text::AtMost(1),
                (b' '.., Text::AtMost(count)) => Text::AtMost(count.saturating_add(1)),
                (b' '.., Text::Any) => Text::Any,
                _ if EDITING.contains(byte) => Text::Any,
                _ => Text::Unknown,
            };
            (self.text, self.is_old) = (text, false);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_empty_only_if_the_keys_must_have_left_it_so() {
        for (keys, is_empty) in [
            ("", true),
            ("\x1b[I\x0c\x1b[O", true),
            ("aé\x7f\x7f", true),
            ("ls\t\x15", true),
            ("a b\x1b[D\x1b[D\x15", false),
            ("a b\x02\x02\x15", false),
            ("echo '\r\x03", true),
            (" ", false),
            ("ab\x7f", false),
            ("ab\x01\x7f\x7f", false),
            ("\x1b[A", false),
            ("echo '\r", false),
            ("echo '\r\x15", false),
            ("\x1b", false),
            ("\x1b[", false),
            ("\x16\x15", false),
            ("\x12\x15", false),
        ] {
            let mut line = TypedInput::default();
            line.carry_over(None);
            line.take_in(keys.as_bytes(), true);
            assert_eq!((line.is_empty(), line.may_be_empty()), (is_empty, is_empty), "{keys:?}");
        }
    }
}
