//! The part of a picture that one cell shows.
//!
//! It lies in the `extra` word of a blank cell's style, which is otherwise zero unless the style is extended. So
//! whatever moves, erases or overwrites cells does the same to pictures.

use crate::style::{Flag, Style};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tile {
    /// Never zero.
    pub picture: u32,
    pub row: u16,
    pub col: u16,
}

impl Tile {
    pub fn of(style: Style) -> Option<Self> {
        let Style { extra, .. } = style;
        (extra != 0 && !style.has(Flag::Extended)).then_some(Self {
            picture: (extra >> 32) as u32,
            row: (extra >> 16) as u16,
            col: extra as u16,
        })
    }

    /// The style of a cell with this tile and the background of `blank`.
    pub fn over(self, blank: Style) -> Style {
        let extra = u64::from(self.picture) << 32 | u64::from(self.row) << 16 | u64::from(self.col);
        Style { extra, ..blank.erased() }
    }

    pub fn right(self, cols: usize) -> Self {
        Self { col: self.col.wrapping_add(cols as u16), ..self }
    }
}
