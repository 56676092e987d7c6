//! A row as runs of styled UTF-8: the form in which history is kept and from which snapshots are drawn.
//!
//! A record is a flag byte, the columns covered and the content length (16 bits each), then its
//! runs. A run is a tag byte, its columns and its text's size (16 bits each), the words of its style
//! that are not zero (as varints), then the text. A row's marks may add two bytes at the end.

use crate::cell::{Cell, Content};
use crate::cluster::Rule;
use crate::marks::Marks;
use crate::row::Row;
use crate::style::Style;
use crate::tile::Tile;
use crate::width::width;

/// Records and runs both start with one byte and two 16-bit numbers.
const HEADER_BYTES: usize = 5;
// A record's flags.
const WRAPPED: u8 = 1;
const IRREGULAR: u8 = 2;
const TILED: u8 = 4;
// A run's tag. A stray cell's width is added to its kind.
const TEXT: u8 = 0;
const BLANK: u8 = 1;
const CLUSTER: u8 = 2;
const TILES: u8 = 3;
const STRAY: u8 = 4;
const KIND_MASK: u8 = 7;
const HAS_BASIC: u8 = 8;
const HAS_EXTRA: u8 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Cells just as printing the text leaves them, under `Rule::Wcwidth`.
    Text,
    /// One wide character that only `Rule::Graphemes` makes of the text.
    Cluster,
    /// Cells with no content.
    Blank,
    /// Such cells that show a picture, from this tile rightwards.
    Tiles(Tile),
    /// One cell whose width does not follow from its text and neighbours: a mark with no base, or
    /// one half of a wide character.
    Stray { width: usize },
}

#[derive(Clone, Copy, Debug)]
pub struct Run<'a> {
    pub kind: Kind,
    pub col: usize,
    pub cols: usize,
    pub style: Style,
    pub text: &'a [u8],
}

impl<'a> Run<'a> {
    pub fn as_str(&self) -> &'a str {
        std::str::from_utf8(self.text).unwrap_or_default()
    }

    pub fn end(&self) -> usize {
        self.col + self.cols
    }
}

/// Appends `row` to `out` as one record.
pub fn pack(row: &Row, out: &mut Vec<u8>) {
    let covered = row.cells().iter().rposition(|&cell| cell != Cell::BLANK).map_or(0, |last| last + 1);
    let mut flags = if row.wrapped { WRAPPED } else { 0 };
    let record = out.len();
    out.extend_from_slice(&[0; HEADER_BYTES]);
    let mut rest = &row.cells()[..covered];
    while let Some(&first) = rest.first() {
        let style = first.style;
        let run = out.len();
        out.extend_from_slice(&[0; HEADER_BYTES]);
        let words = push_word(out, style.basic, HAS_BASIC) | push_word(out, style.extra, HAS_EXTRA);
        let text = out.len();
        let (kind, cols) = if let Some(tile) = Tile::of(style).filter(|_| first.is_blank()) {
            flags |= TILED;
            let follows = |&(at, &cell): &(usize, &Cell)| cell == Cell::blank(tile.right(at).over(style));
            (TILES, 1 + rest.iter().enumerate().skip(1).take_while(follows).count())
        } else if first.is_blank() {
            flags |= if style == style.erased() { 0 } else { IRREGULAR };
            (BLANK, rest.iter().take_while(|&&cell| cell == first).count())
        } else if let cols @ 1.. = push_text(row, rest, style, out) {
            (TEXT, cols)
        } else {
            let mut scratch = [0; 4];
            let text = row.text(first, &mut scratch);
            out.extend_from_slice(text.as_bytes());
            let is_whole = first.is_wide() && rest.get(1) == Some(&Cell::spacer(style));
            if is_whole && Rule::Graphemes.measure(text) == Some(2) {
                (CLUSTER, 2)
            } else {
                flags |= IRREGULAR;
                (STRAY + first.width() as u8, 1)
            }
        };
        let size = out.len() - text;
        write_header(&mut out[run..], kind | words, cols, size);
        rest = &rest[cols..];
    }
    flags |= row.marks.pack(out);
    write_header(&mut out[record..], flags, covered, row.content_len());
}

/// Appends the text of the leading cells that printing in `style` would produce; returns their number.
fn push_text(row: &Row, cells: &[Cell], style: Style, out: &mut Vec<u8>) -> usize {
    let mut at = 0;
    loop {
        let ascii = cells[at..].iter().take_while(|cell| cell.is_ascii() && cell.style == style).count();
        out.extend(cells[at..at + ascii].iter().map(|cell| cell.ascii_byte()));
        at += ascii;
        let Some(&cell) = cells.get(at).filter(|cell| cell.style == style && cell.width() > 0) else {
            return at;
        };
        if cell.is_wide() && cells.get(at + 1) != Some(&Cell::spacer(style)) {
            return at;
        }
        let mut scratch = [0; 4];
        match cell.content() {
            Content::Char(c) if width(c) == cell.width() => {
                // A copy of a fixed length takes no call.
                let end = out.len() + c.encode_utf8(&mut scratch).len();
                out.extend_from_slice(&scratch);
                out.truncate(end);
            }
            _ => match row.text(cell, &mut scratch) {
                text if Rule::Wcwidth.measure(text) == Some(cell.width()) => {
                    out.extend_from_slice(text.as_bytes())
                }
                _ => return at,
            },
        }
        at += cell.width();
    }
}

/// Appends `word` unless it is zero, and returns `tag` if it did.
fn push_word(out: &mut Vec<u8>, mut word: u64, tag: u8) -> u8 {
    if word == 0 {
        return 0;
    }
    while word >= 0x80 {
        out.push(word as u8 | 0x80);
        word >>= 7;
    }
    out.push(word as u8);
    tag
}

fn take_word(bytes: &mut &[u8]) -> u64 {
    let size = bytes.iter().position(|&byte| byte < 0x80).map_or(0, |last| last + 1);
    let (word, rest) = bytes.split_at(size);
    *bytes = rest;
    word.iter().rev().fold(0, |high, &byte| high << 7 | u64::from(byte & 0x7f))
}

fn write_header(out: &mut [u8], byte: u8, first: usize, second: usize) {
    let ([a, b], [c, d]) = ((first as u16).to_le_bytes(), (second as u16).to_le_bytes());
    out[..HEADER_BYTES].copy_from_slice(&[byte, a, b, c, d]);
}

fn read_header(bytes: &[u8]) -> (u8, usize, usize) {
    let number = |at: usize| usize::from(u16::from_le_bytes([bytes[at], bytes[at + 1]]));
    (bytes[0], number(1), number(3))
}

/// Records, one after the other.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PackedRows {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl PackedRows {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
    }

    pub fn push(&mut self, row: Packed) {
        self.bytes.extend_from_slice(row.0);
        self.ends.push(self.bytes.len());
    }

    pub fn push_row(&mut self, row: &Row) {
        pack(row, &mut self.bytes);
        self.ends.push(self.bytes.len());
    }

    pub fn get(&self, index: usize) -> Packed<'_> {
        Packed(&self.bytes[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]])
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Packed<'_>> {
        (0..self.len()).map(|index| self.get(index))
    }
}

impl<'a> FromIterator<Packed<'a>> for PackedRows {
    fn from_iter<I: IntoIterator<Item = Packed<'a>>>(rows: I) -> Self {
        let mut all = Self::default();
        rows.into_iter().for_each(|row| all.push(row));
        all
    }
}

/// A record that `pack` wrote.
#[derive(Clone, Copy, Debug)]
pub struct Packed<'a>(pub &'a [u8]);

impl<'a> Packed<'a> {
    pub fn wrapped(self) -> bool {
        self.0[0] & WRAPPED != 0
    }

    pub fn marks(self) -> Marks {
        Marks::unpack(self.0)
    }

    /// Whether the row holds a cell that neither plain printing nor erasing produces.
    pub fn is_irregular(self) -> bool {
        self.0[0] & IRREGULAR != 0
    }

    pub fn has_tiles(self) -> bool {
        self.0[0] & TILED != 0
    }

    /// The id of each picture that it shows a stretch of.
    pub fn pictures(self) -> impl Iterator<Item = u32> {
        let runs = self.has_tiles().then(|| self.runs()).into_iter().flatten();
        runs.filter_map(|run| if let Kind::Tiles(first) = run.kind { Some(first.picture) } else { None })
    }

    pub fn has_text(self) -> bool {
        self.runs().any(|run| !run.text.is_empty())
    }

    /// Columns up to the last cell that is not a default blank.
    pub fn covered(self) -> usize {
        read_header(self.0).1
    }

    /// Columns up to the end of the last character.
    pub fn content_len(self) -> usize {
        read_header(self.0).2
    }

    pub fn starts_wide(self) -> bool {
        self.runs().next().is_some_and(|run| match run.kind {
            Kind::Text => !run.text[0].is_ascii() && run.as_str().chars().next().map(width) == Some(2),
            kind => matches!(kind, Kind::Cluster | Kind::Stray { width: 2 }),
        })
    }

    pub fn runs(self) -> impl Iterator<Item = Run<'a>> {
        let mut rest = &self.0[HEADER_BYTES..];
        let mut col = 0;
        std::iter::from_fn(move || {
            let (tag, cols, size) = read_header(rest.get(..HEADER_BYTES)?);
            rest = &rest[HEADER_BYTES..];
            let basic = if tag & HAS_BASIC == 0 { 0 } else { take_word(&mut rest) };
            let extra = if tag & HAS_EXTRA == 0 { 0 } else { take_word(&mut rest) };
            let style = Style { basic, extra };
            let (kind, style) = match tag & KIND_MASK {
                TEXT => (Kind::Text, style),
                BLANK => (Kind::Blank, style),
                CLUSTER => (Kind::Cluster, style),
                TILES => (Tile::of(style).map_or(Kind::Blank, Kind::Tiles), style.erased()),
                stray => (Kind::Stray { width: usize::from(stray - STRAY) }, style),
            };
            let run = Run { kind, col, cols, style, text: &rest[..size] };
            rest = &rest[size..];
            col += cols;
            Some(run)
        })
    }

    /// Rebuilds the cells in `row`, cut or padded to `len` columns.
    pub fn unpack_into(self, row: &mut Row, len: usize) {
        row.reset(len.max(self.covered()), Style::DEFAULT);
        row.wrapped = self.wrapped();
        row.marks = self.marks();
        for run in self.runs() {
            match run.kind {
                Kind::Text if run.text.is_ascii() => row.write_ascii(run.col, run.text, run.style),
                Kind::Text => unpack_text(run, row),
                Kind::Cluster => {
                    row.set_text(run.col, run.as_str(), 2, run.style);
                    row.set(run.col + 1, Cell::spacer(run.style));
                }
                Kind::Blank => row.fill(run.col..run.end(), Cell::blank(run.style)),
                Kind::Tiles(first) => (0..run.cols)
                    .for_each(|at| row.set(run.col + at, Cell::blank(first.right(at).over(run.style)))),
                Kind::Stray { width } => row.set_text(run.col, run.as_str(), width, run.style),
            }
        }
        row.resize(len);
    }

    pub fn unpack(self, len: usize) -> Row {
        let mut row = Row::default();
        self.unpack_into(&mut row, len);
        row
    }
}

fn unpack_text(run: Run, row: &mut Row) {
    let (mut rest, mut col) = (run.as_str(), run.col);
    while let Some(base) = rest.chars().next() {
        let end = rest.char_indices().skip(1).find(|&(_, c)| width(c) > 0).map_or(rest.len(), |(at, _)| at);
        let cols = width(base);
        row.set_text(col, &rest[..end], cols, run.style);
        if cols == 2 {
            row.set(col + 1, Cell::spacer(run.style));
        }
        (rest, col) = (&rest[end..], col + cols);
    }
}
