//! On-screen keyboards and input methods send no keys: they edit a text field. This turns their edits into typing.

/// The part of the field's text that the program has got.
#[derive(Default)]
pub struct Field {
    sent: String,
}

impl Field {
    pub fn is(&self, text: &str) -> bool {
        self.sent == text
    }

    /// How many Backspaces, and then which text, bring the program's line to `text`.
    ///
    /// What is being composed may yet turn into other characters, so it waits. What a composition deletes goes at once.
    /// A line editor deletes a character together with the marks on it, which have no width.
    pub fn change_to<'a>(
        &mut self,
        text: &'a str,
        is_composing: bool,
        is_mark: impl Fn(char) -> bool,
    ) -> (usize, &'a str) {
        let same = self.sent.chars().zip(text.chars()).take_while(|(old, new)| old == new);
        let kept = same.map(|(old, _)| old.len_utf8()).sum();
        let added = text.get(kept..).unwrap_or_default();
        if is_composing && !added.is_empty() {
            return (0, "");
        }
        let gone = self.sent.get(kept..).unwrap_or_default().char_indices();
        let deleted = gone.filter(|&(at, character)| at == 0 || !is_mark(character)).count();
        self.sent = text.to_owned();
        (deleted, added)
    }
}
