//! What the key bar and the compose box hold between keys.

use std::rc::Rc;

use leptos::prelude::*;
use porthole_protocol::TerminalId;

use super::layout::Layout;
use crate::keys::{Key, Modifiers};
use crate::ui::platform::storage::BrowserStorage;

/// A terminal's id follows. Like all that is private, it is removed when the sign-in ends.
const DRAFT_KEY: &str = "private.compose.";

/// Acts on a key of the key bar, unless it is to go to the terminal.
pub type KeyTaker = Rc<dyn Fn(Key) -> bool>;

#[derive(Clone, Copy)]
pub struct Keyboard {
    layout: Layout,
    pub modifiers: RwSignal<Modifiers>,
    /// The compose box is open.
    pub is_composing: RwSignal<bool>,
    /// Set while it is.
    pub key_taker: StoredValue<Option<KeyTaker>, LocalStorage>,
    /// None is empty.
    drafts: RwSignal<Vec<(TerminalId, String)>>,
}

impl Keyboard {
    pub fn load(layout: Layout) -> Self {
        let stored = |id: String| {
            Some((TerminalId(id.clone()), BrowserStorage::Tab.get(&format!("{DRAFT_KEY}{id}"))?))
        };
        Self {
            layout,
            modifiers: RwSignal::default(),
            is_composing: RwSignal::new(false),
            key_taker: StoredValue::new_local(None),
            drafts: RwSignal::new(
                BrowserStorage::Tab.keys_after(DRAFT_KEY).into_iter().filter_map(stored).collect(),
            ),
        }
    }

    pub fn draft(self, id: &TerminalId) -> String {
        let find =
            |drafts: &Vec<(TerminalId, String)>| drafts.iter().find(|it| it.0 == *id).map(|it| it.1.clone());
        self.drafts.try_with(find).flatten().unwrap_or_default()
    }

    pub fn set_draft(self, id: &TerminalId, text: String) {
        let key = format!("{DRAFT_KEY}{id}");
        self.drafts.try_update(|drafts| {
            drafts.retain(|it| it.0 != *id);
            if text.is_empty() {
                return BrowserStorage::Tab.remove(&key);
            }
            BrowserStorage::Tab.set(&key, &text);
            drafts.push((id.clone(), text));
        });
    }

    /// Of a terminal that `exists`.
    pub fn has_draft(self, exists: impl Fn(&TerminalId) -> bool) -> bool {
        self.drafts.read_untracked().iter().any(|it| exists(&it.0))
    }

    pub fn toggle_compose(self) {
        self.is_composing.update(|is_open| *is_open ^= true);
        if !self.is_composing.get_untracked() {
            self.layout.focus_terminal();
        }
    }
}
