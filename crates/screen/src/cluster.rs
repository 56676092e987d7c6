//! Which characters share a cell, and how wide it is. `frontend/unicode.js` has the same rules.

mod kind;
mod table;

use kind::Kind;

use crate::width::width;

/// The private mode that chooses `Rule::Graphemes`.
pub const GRAPHEME_MODE: u32 = 2027;
/// VS16, which asks for a symbol as an emoji.
const AS_EMOJI: char = '\u{fe0f}';

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// Each character takes what `wcwidth` gives it, and one without width joins the one before.
    Wcwidth,
    /// A grapheme cluster takes what its characters add up to, and two columns at most.
    Graphemes,
}

/// What the end of a cluster lets follow it, besides marks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tail {
    #[default]
    Closed,
    HalfFlag,
    Picture,
    JoinedPicture,
    Consonant,
    LinkedConsonant,
    Key,
}

/// A cell's cluster after one more character.
#[derive(Clone, Copy)]
pub struct Step {
    /// Whether that character went into the cell before it.
    pub joins: bool,
    pub width: usize,
    pub tail: Tail,
}

fn kind(c: char) -> Kind {
    let code = u32::from(c);
    let range = table::RANGES.get(table::RANGES.partition_point(|&(_, last, _)| last < code));
    range.filter(|&&(first, ..)| first <= code).map_or(Kind::Other, |&(.., kind)| kind)
}

impl Rule {
    /// `open` is the width of the cluster that `c` follows, or 0 if it follows none.
    #[inline]
    pub fn step(self, open: usize, tail: Tail, c: char) -> Step {
        match (self, width(c)) {
            (Self::Wcwidth, 0) => Step { joins: open > 0, width: open, tail: Tail::Closed },
            (Self::Wcwidth, width) => Step { joins: false, width, tail: Tail::Closed },
            (Self::Graphemes, width) => grapheme_step(open, tail, c, width),
        }
    }

    /// A character with nothing before it.
    pub fn start(self, c: char) -> Step {
        self.step(0, Tail::Closed, c)
    }

    /// The width of the cell that printing `text` fills, if that is one cell.
    pub fn measure(self, text: &str) -> Option<usize> {
        let mut chars = text.chars();
        let first = self.start(chars.next()?);
        let join = |last: Step, c| Some(self.step(last.width, last.tail, c)).filter(|step| step.joins);
        chars.try_fold(first, join).map(|last| last.width)
    }

    /// The rule under which `text` prints as one cell of this width.
    pub fn giving(text: &str, width: usize) -> Option<Self> {
        [Self::Wcwidth, Self::Graphemes].into_iter().find(|rule| rule.measure(text) == Some(width))
    }
}

fn grapheme_step(open: usize, tail: Tail, c: char, own: usize) -> Step {
    let kind = kind(c);
    let joined = match (tail, kind) {
        _ if open == 0 => None,
        (Tail::HalfFlag, Kind::Flag) => Some(Tail::Closed),
        (Tail::Picture, Kind::Joiner) => Some(Tail::JoinedPicture),
        (Tail::Picture, Kind::Extend | Kind::Linker) | (Tail::JoinedPicture, Kind::Picture) => {
            Some(Tail::Picture)
        }
        (Tail::Consonant | Tail::LinkedConsonant, Kind::Linker) => Some(Tail::LinkedConsonant),
        (Tail::Consonant | Tail::LinkedConsonant, Kind::Extend | Kind::Joiner) => Some(tail),
        (Tail::LinkedConsonant, Kind::Consonant) => Some(Tail::Consonant),
        (_, Kind::Extend | Kind::Mark | Kind::Joiner | Kind::Linker) => Some(Tail::Closed),
        _ => (own == 0).then_some(Tail::Closed),
    };
    if let Some(joined) = joined {
        let is_emoji = c == AS_EMOJI && matches!(tail, Tail::Picture | Tail::Key);
        return Step { joins: true, width: if is_emoji { 2 } else { (open + own).min(2) }, tail: joined };
    }
    let tail = match kind {
        Kind::Flag => Tail::HalfFlag,
        Kind::Picture => Tail::Picture,
        Kind::Consonant => Tail::Consonant,
        Kind::Key => Tail::Key,
        _ => Tail::Closed,
    };
    Step { joins: false, width: if kind == Kind::Widened { 2 } else { own }, tail }
}
