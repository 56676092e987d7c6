//! The part that a character plays in a grapheme cluster.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Other,
    /// Joins anything, and leaves an emoji sequence or a conjunct open: most marks, and skin tones.
    Extend,
    /// Joins anything, and ends those.
    Mark,
    /// ZWJ.
    Joiner,
    /// A virama, which ties two consonants together.
    Linker,
    /// A regional indicator; two make a flag.
    Flag,
    Picture,
    Consonant,
    /// What a keycap shows: a digit, `#` or `*`.
    Key,
    /// Wide in today's Unicode, and narrow in the glibc of most systems.
    Widened,
}
