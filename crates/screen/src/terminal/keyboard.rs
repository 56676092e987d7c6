//! The kitty keyboard protocol's flags and xterm's modifyOtherKeys. xterm.js knows neither, so the page follows them too.

use super::Terminal;
use crate::params::Params;

const FLAG_BITS: u32 = 5;
const ALL_FLAGS: u64 = (1 << FLAG_BITS) - 1;
/// A further push drops the oldest entry.
const DEPTH: u32 = 12;

/// Turns both protocols off. The second parameter of a pop is our own, and empties the hidden screen's stack too.
pub const KEYS_OFF: &str = "\x1b[<99u\x1b[<99;1u\x1b[>4m";

/// The top entry is in the lowest bits. Below the bottom there are only zeros.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Stack(u64);

impl Stack {
    /// What builds it on an empty one.
    pub fn pushes(self) -> String {
        let depths = (0..DEPTH).rev().map(|depth| self.0 >> (depth * FLAG_BITS)).filter(|&rest| rest != 0);
        depths.map(|rest| format!("\x1b[>{}u", rest & ALL_FLAGS)).collect()
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Keyboard {
    pub normal: Stack,
    pub alternate: Stack,
    /// The level of modifyOtherKeys.
    pub other_keys: u32,
}

/// What a stretch of output tells of who has turned a keyboard protocol on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct KeyNews {
    /// One is on at its end, on either screen.
    pub are_on: bool,
    /// The kitty flags at its end, on the screen that shows.
    pub flags: u8,
    /// It has turned one on.
    pub raised: bool,
    /// It has turned on bracketed paste, as a shell does for each prompt; if `raised`, then after that.
    pub prompted: bool,
}

impl Terminal {
    /// Takes a control sequence that has a private prefix and ends in `u`, `m` or `n`.
    pub(super) fn keyboard_command(&mut self, prefix: u8, params: &Params, last: u8) {
        let (first, second, keyboard) = (params.get(0), params.get(1), &mut self.keyboard);
        let Stack(stack) = if self.on_alternate { &mut keyboard.alternate } else { &mut keyboard.normal };
        let (flags, top, level) = (u64::from(first) & ALL_FLAGS, *stack & ALL_FLAGS, keyboard.other_keys);
        match (prefix, last, first, second) {
            (b'>', b'u', ..) => *stack = (*stack << FLAG_BITS | flags) % (1 << (DEPTH * FLAG_BITS)),
            (b'<', b'u', _, 1) => (keyboard.normal, keyboard.alternate) = Default::default(),
            (b'<', b'u', ..) => *stack >>= first.clamp(1, DEPTH) * FLAG_BITS,
            (b'=', b'u', _, 0 | 1) => *stack = *stack - top + flags,
            (b'=', b'u', _, 2) => *stack |= flags,
            (b'=', b'u', _, 3) => *stack &= !flags,
            (b'?', b'u', ..) => self.reply(format_args!("\x1b[?{top}u")),
            (b'>', b'm', 4, _) => keyboard.other_keys = second.min(2),
            (b'>', b'm', 0, 0) | (b'>', b'n', 4, _) => keyboard.other_keys = 0,
            (b'?', b'm', 4, _) => self.reply(format_args!("\x1b[>4;{level}m")),
            _ => {}
        }
        if matches!(
            (prefix, last, flags, second),
            (b'>', b'u', 1.., _) | (b'=', b'u', 1.., ..=2) | (b'>', b'm', 4, 1..)
        ) {
            (self.key_news.raised, self.key_news.prompted) = (true, false);
        }
    }

    pub fn take_key_news(&mut self) -> KeyNews {
        let Stack(stack) = if self.on_alternate { self.keyboard.alternate } else { self.keyboard.normal };
        KeyNews {
            are_on: self.keyboard != Keyboard::default(),
            flags: (stack & ALL_FLAGS) as u8,
            ..std::mem::take(&mut self.key_news)
        }
    }
}
