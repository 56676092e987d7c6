//! Sixel and iTerm2 pictures: their bounds, how much room one takes, and the recent ones' data.
//!
//! Nothing here decodes pixels. `frontend/pictures.js` measures by the same rules, and the judge compares the two.

pub mod file;
pub mod sixel;
mod store;

pub use store::{Picture, Store};

/// The pixels of a cell, as far as any program is told. Each viewer scales pictures from this to its font.
pub const CELL: Pixels = Pixels { width: 9, height: 20 };
/// Of one picture as it is printed. xterm.js drops a string of ten million characters.
pub const MAX_BYTES: usize = 8 << 20;
/// The side of the largest square; a photograph of 16 megapixels fits.
pub const MAX_SQUARE: u64 = 4096;
const MAX_PIXELS: u64 = MAX_SQUARE * MAX_SQUARE;
/// The height of the tallest terminal.
const MAX_SIDE: u64 = 10_000;
/// The picture data that a snapshot without history may hold: an eighth of a second at 1 Mbit/s.
pub const BRIEF_BYTES: usize = 16 << 10;
/// Data that no picture comes of, whatever follows it.
pub const SKIPPED: &str = "**";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pixels {
    pub width: u64,
    pub height: u64,
}

impl Pixels {
    pub fn has_allowed_sides(self) -> bool {
        [self.width, self.height].iter().all(|side| (1..=MAX_SIDE).contains(side))
    }

    fn is_allowed(self) -> bool {
        self.has_allowed_sides() && self.width * self.height <= MAX_PIXELS
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Sixel,
    /// An image file in base64.
    File,
}

impl Format {
    pub fn name(self) -> &'static str {
        match self {
            Self::Sixel => "sixel",
            Self::File => "file",
        }
    }
}

/// Where a picture leaves the cursor.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cursor {
    Unmoved,
    /// On its last row, in its first column.
    Left,
    /// On its last row, past its last column.
    Right,
    /// Under its first column; but as `Left` on the alternate screen, which must not scroll for it.
    Below,
}

/// A picture that is within the bounds.
pub struct Layout<'a> {
    pub format: Format,
    pub shown: Pixels,
    pub cursor: Cursor,
    /// `None` if a snapshot has left its start out, so that it only takes its room.
    pub data: Option<&'a str>,
}

/// Reads one to nine digits, and nothing else.
pub fn number(digits: &str) -> Option<u64> {
    digits.parse().ok().filter(|_| digits.len() <= 9 && !digits.starts_with('+'))
}

pub fn numbers<const N: usize>(list: &str) -> Option<[u64; N]> {
    list.splitn(N, ',').map(number).collect::<Option<Vec<_>>>()?.try_into().ok()
}

/// Splits off the `*N,N,…*` that stands for the start of a picture's data. `None` if that is malformed.
fn summary<const N: usize>(data: &str) -> Option<(Option<[u64; N]>, &str)> {
    let Some(marked) = data.strip_prefix('*') else { return Some((None, data)) };
    let (list, rest) = marked.split_once('*')?;
    Some((Some(numbers(list)?), rest))
}
