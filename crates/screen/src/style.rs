//! Colours and attributes, packed so that comparing two styles is comparing two pairs of words.

use crate::links::LinkId;

/// A colour as a program chose it. The first 16 palette entries differ by how they were named: only
/// `Ansi` ones brighten under bold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Color {
    Default,
    Ansi(u8),
    Indexed(u8),
    Rgb([u8; 3]),
}

/// Two bits of kind below 24 bits of value.
const COLOR_MASK: u64 = (1 << 26) - 1;

impl Color {
    fn to_bits(self) -> u64 {
        match self {
            Self::Default => 0,
            Self::Ansi(index) => u64::from(index) << 2 | 1,
            Self::Indexed(index) => u64::from(index) << 2 | 2,
            Self::Rgb([r, g, b]) => u64::from(u32::from_le_bytes([r, g, b, 0])) << 2 | 3,
        }
    }

    fn from_bits(bits: u64) -> Self {
        let [first, second, third, ..] = (bits >> 2).to_le_bytes();
        match bits & 3 {
            0 => Self::Default,
            1 => Self::Ansi(first),
            2 => Self::Indexed(first),
            _ => Self::Rgb([first, second, third]),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flag {
    Bold,
    Dim,
    Italic,
    Underline,
    Blink,
    Inverse,
    Invisible,
    Strike,
    Overline,
    Protected,
    /// Printed cells take the pen's `extra` word.
    Extended,
}

/// The flags that one parameter of SGR sets.
pub const ATTRIBUTES: [(Flag, u32); 8] = [
    (Flag::Bold, 1),
    (Flag::Dim, 2),
    (Flag::Italic, 3),
    (Flag::Blink, 5),
    (Flag::Inverse, 7),
    (Flag::Invisible, 8),
    (Flag::Strike, 9),
    (Flag::Overline, 53),
];

// Where the fields of `basic` start; the flags come first.
const FOREGROUND_AT: u32 = 12;
const BACKGROUND_AT: u32 = 38;
// Where the fields of `extra` start; the underline's shape comes first.
const SHAPE_MASK: u64 = 7;
const UNDERLINE_COLOR_AT: u32 = 3;
const LINK_AT: u32 = 32;

/// The split in two words is xterm.js's: saving the cursor keeps `basic` alone, so restoring it can
/// leave the `Underline` and `Extended` flags at odds with `extra`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Style {
    /// Flags, foreground and background.
    pub basic: u64,
    /// Underline shape, underline colour and link.
    pub extra: u64,
}

fn replace(word: &mut u64, mask: u64, at: u32, value: u64) {
    *word = *word & !(mask << at) | value << at;
}

impl Style {
    pub const DEFAULT: Self = Self { basic: 0, extra: 0 };

    pub fn has(self, flag: Flag) -> bool {
        self.basic >> flag as u32 & 1 == 1
    }

    pub fn set(&mut self, flag: Flag, on: bool) {
        replace(&mut self.basic, 1, flag as u32, u64::from(on));
    }

    pub fn foreground(self) -> Color {
        Color::from_bits(self.basic >> FOREGROUND_AT)
    }

    pub fn set_foreground(&mut self, color: Color) {
        replace(&mut self.basic, COLOR_MASK, FOREGROUND_AT, color.to_bits());
    }

    pub fn background(self) -> Color {
        Color::from_bits(self.basic >> BACKGROUND_AT)
    }

    pub fn set_background(&mut self, color: Color) {
        replace(&mut self.basic, COLOR_MASK, BACKGROUND_AT, color.to_bits());
    }

    pub fn underline_color(self) -> Color {
        Color::from_bits(self.extra >> UNDERLINE_COLOR_AT)
    }

    pub fn set_underline_color(&mut self, color: Color) {
        replace(&mut self.extra, COLOR_MASK, UNDERLINE_COLOR_AT, color.to_bits());
    }

    /// The `n` of `SGR 4:n`: 0 for none, then single, double, curly, dotted and dashed.
    pub fn underline(self) -> u8 {
        (self.extra & SHAPE_MASK) as u8
    }

    pub fn set_underline(&mut self, shape: u8) {
        replace(&mut self.extra, SHAPE_MASK, 0, u64::from(shape));
        self.set(Flag::Underline, shape != 0);
        self.update_extended();
    }

    pub fn link(self) -> Option<LinkId> {
        LinkId::new((self.extra >> LINK_AT) as u32)
    }

    pub fn set_link(&mut self, link: Option<LinkId>) {
        replace(&mut self.extra, u64::from(u32::MAX), LINK_AT, link.map_or(0, |id| u64::from(id.get())));
        self.update_extended();
    }

    pub fn update_extended(&mut self) {
        self.set(Flag::Extended, self.underline() != 0 || self.link().is_some());
    }

    /// `SGR 0`, which leaves an open link open.
    pub fn reset(&mut self) {
        let link = self.link();
        *self = Self::DEFAULT;
        self.set_link(link);
    }

    /// What this pen gives to the cells that it prints.
    pub fn printed(self) -> Self {
        if self.has(Flag::Extended) { self } else { self.basic_only() }
    }

    /// What this pen gives to the cells that it erases: the background alone.
    pub fn erased(self) -> Self {
        Self { basic: self.basic & COLOR_MASK << BACKGROUND_AT, extra: 0 }
    }

    pub fn basic_only(self) -> Self {
        Self { basic: self.basic, extra: 0 }
    }

    /// The nearest style that SGR and OSC 8 reach without restoring a cursor.
    pub fn coherent(mut self) -> Self {
        self.set_underline(self.underline());
        self
    }
}
