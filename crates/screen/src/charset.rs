//! The 94-character sets: DEC line drawing and the national replacements.

/// The byte that designates a set, the ASCII characters that it replaces, and what with.
const SETS: [(u8, &str, &str); 13] = [
    (b'B', "", ""),
    (b'0', "`abcdefghijklmnopqrstuvwxyz{|}~", "◆▒␉␌␍␊°±␤␋┘┐┌└┼⎺⎻─⎼⎽├┤┴┬│≤≥π≠£·"),
    (b'A', "#", "£"),
    (b'4', r"#@[\]{|}~", "£¾i½|¨f¼´"),
    (b'C', r"[\]^`{|}~", "ÄÖÅÜéäöåü"),
    (b'R', r"#@[\]{|}~", "£à°ç§éùè¨"),
    (b'Q', r"@[\]^`{|}~", "àâçêîôéùèû"),
    (b'K', r"@[\]{|}~", "§ÄÖÜäöüß"),
    (b'Y', r"#@[\]`{|}~", "£§°çéùàòèì"),
    (b'E', r"@[\]^`{|}~", "ÄÆØÅÜäæøåü"),
    (b'Z', r"#@[\]{|}", "£§¡Ñ¿°ñç"),
    (b'H', r"@[\]^`{|}~", "ÉÄÖÅÜéäöåü"),
    (b'=', r"#@[\]^_`{|}~", "ùàéçêîèôäöüû"),
];

/// An index into `SETS`; the default is ASCII.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Charset(usize);

impl Charset {
    pub const ASCII: Self = Self(0);

    pub fn designated_by(byte: u8) -> Option<Self> {
        let byte = match byte {
            b'5' => b'C',
            b'6' => b'E',
            b'7' => b'H',
            other => other,
        };
        SETS.iter().position(|set| set.0 == byte).map(Self)
    }

    pub fn designator(self) -> u8 {
        SETS[self.0].0
    }

    pub fn translate(self, c: char) -> char {
        let (_, from, to) = SETS[self.0];
        from.find(c).and_then(|at| to.chars().nth(at)).unwrap_or(c)
    }

    /// What to print under this set to get `c`, if anything does.
    pub fn spell(self, c: char) -> Option<char> {
        std::iter::once(c).chain(SETS[self.0].1.chars()).find(|&typed| self.translate(typed) == c)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Charsets {
    /// G0 to G3.
    pub slots: [Charset; 4],
    pub selected: usize,
    /// The set in use. It is the selected slot's, except that restoring the cursor changes it alone.
    pub active: Charset,
}

impl Charsets {
    pub fn designate(&mut self, slot: usize, set: Charset) {
        self.slots[slot] = set;
        if slot == self.selected {
            self.active = set;
        }
    }

    pub fn select(&mut self, slot: usize) {
        self.selected = slot;
        self.active = self.slots[slot];
    }
}
