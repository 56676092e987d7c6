//! Which side panels are open, and when the terminal gets the focus back.

use leptos::prelude::*;

use crate::ui::platform::device::media;
use crate::ui::platform::js;
use crate::ui::platform::reactive::publish;
use crate::ui::platform::storage::BrowserStorage;

const LIST_KEY: &str = "list";

#[derive(Clone, Copy)]
pub struct Layout {
    pub is_narrow: Signal<bool>,
    pub list_open: RwSignal<bool>,
    pub files_open: RwSignal<bool>,
    pub changes_open: RwSignal<bool>,
    /// The active terminal takes the focus when this fires.
    pub focus_requests: Trigger,
}

/// What has the focus, if that takes typing and is no terminal.
fn focused_field() -> Option<web_sys::Element> {
    let fields = ".viewer, .changes, .search, .compose, .answer, input:not([type=checkbox])";
    document().active_element().filter(|it| it.closest(fields).is_ok_and(|it| it.is_some()))
}

impl Layout {
    pub fn load() -> Self {
        // As in the style sheet, where the list becomes a drawer: a narrow window, or a phone on its side.
        let is_narrow = media("(max-width: 720px), (max-height: 500px) and (pointer: coarse)");
        let list_wanted =
            move || !is_narrow.get() && BrowserStorage::Browser.get(LIST_KEY).as_deref() != Some("closed");
        let list_open = RwSignal::new(untrack(list_wanted));
        Effect::watch(list_wanted, move |&open, _, _| list_open.set(open), false);
        Self {
            is_narrow,
            list_open,
            files_open: RwSignal::new(false),
            changes_open: RwSignal::new(false),
            focus_requests: Trigger::new(),
        }
    }

    pub fn toggle_list(self) {
        self.list_open.update(|open| *open = !*open);
        if !self.is_narrow.get_untracked() {
            BrowserStorage::Browser
                .set(LIST_KEY, if self.list_open.get_untracked() { "open" } else { "closed" });
        }
    }

    pub fn toggle_files(self) {
        self.files_open.update(|open| *open = !*open);
        if !self.files_open.get_untracked() && !self.changes_open.get_untracked() {
            self.focus_terminal();
        }
    }

    pub fn toggle_changes(self) {
        if self.changes_open.get_untracked() {
            return self.focus_terminal();
        }
        self.changes_open.set(true);
        self.files_open.set(false);
    }

    /// The panels that cover it close.
    pub fn focus_terminal(self) {
        publish(self.changes_open, false);
        if self.is_narrow.get_untracked() {
            self.list_open.set(false);
            self.files_open.set(false);
        }
        focused_field().and_then(|it| js::call(&it, "blur", &[]));
        self.focus_requests.notify();
    }

    /// Whether keys go to a field or to the viewer of files.
    pub fn is_editing(self) -> bool {
        focused_field().is_some()
    }
}
