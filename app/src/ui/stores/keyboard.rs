//! What the key bar and the compose box hold between keys.

use leptos::prelude::*;

use super::layout::Layout;
use crate::keys::Modifiers;

#[derive(Clone, Copy)]
pub struct Keyboard {
    layout: Layout,
    pub modifiers: RwSignal<Modifiers>,
    /// The text in the compose box, while that is open.
    pub draft: RwSignal<Option<String>>,
}

impl Keyboard {
    pub fn new(layout: Layout) -> Self {
        Self { layout, modifiers: RwSignal::default(), draft: RwSignal::new(None) }
    }

    pub fn has_draft(self) -> bool {
        self.draft.read_untracked().as_ref().is_some_and(|draft| !draft.is_empty())
    }

    pub fn toggle_compose(self) {
        self.draft.update(|draft| *draft = draft.is_none().then(String::new));
        if self.draft.read_untracked().is_none() {
            self.layout.focus_terminal();
        }
    }
}
