//! One position of the grid.

use crate::style::Style;

/// A code point, or an index into the row's clusters; zero without `CLUSTER` means no content.
const VALUE: u32 = (1 << 21) - 1;
const CLUSTER: u32 = 1 << 21;
const WIDE: u32 = 1 << 22;
const ZERO_WIDTH: u32 = 1 << 23;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// Never written, or erased; not the same as a space when lines reflow.
    Empty,
    Char(char),
    /// A character with combining marks, kept by the row.
    Cluster(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell {
    glyph: u32,
    pub style: Style,
}

impl Cell {
    pub const BLANK: Self = Self::blank(Style::DEFAULT);

    pub fn new(content: Content, width: usize, style: Style) -> Self {
        let value = match content {
            Content::Empty => 0,
            Content::Char(c) => u32::from(c),
            Content::Cluster(index) => index as u32 | CLUSTER,
        };
        let width = match width {
            0 => ZERO_WIDTH,
            1 => 0,
            _ => WIDE,
        };
        Self { glyph: value | width, style }
    }

    pub const fn blank(style: Style) -> Self {
        Self { glyph: 0, style }
    }

    /// The right half of a wide character.
    pub const fn spacer(style: Style) -> Self {
        Self { glyph: ZERO_WIDTH, style }
    }

    pub fn ascii(byte: u8, style: Style) -> Self {
        Self { glyph: u32::from(byte), style }
    }

    pub fn content(self) -> Content {
        match self.glyph & VALUE {
            index if self.glyph & CLUSTER != 0 => Content::Cluster(index as usize),
            0 => Content::Empty,
            code => char::from_u32(code).map_or(Content::Empty, Content::Char),
        }
    }

    pub fn width(self) -> usize {
        if self.is_wide() { 2 } else { usize::from(self.glyph & ZERO_WIDTH == 0) }
    }

    pub fn has_content(self) -> bool {
        self.glyph & (VALUE | CLUSTER) != 0
    }

    pub fn is_wide(self) -> bool {
        self.glyph & WIDE != 0
    }

    pub fn is_blank(self) -> bool {
        self.glyph == 0
    }

    pub fn is_spacer(self) -> bool {
        self.glyph == ZERO_WIDTH
    }

    pub fn is_ascii(self) -> bool {
        (1..0x80).contains(&self.glyph)
    }

    /// The character of a cell for which `is_ascii` holds.
    pub fn ascii_byte(self) -> u8 {
        self.glyph as u8
    }
}
