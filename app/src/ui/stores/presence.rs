//! Whether the user is at this page, by their keys, fingers and pointer.

use leptos::prelude::*;
use porthole_protocol::Timestamp;

use crate::ui::platform::js;
use crate::ui::platform::reactive::keep;
use crate::ui::platform::storage::BrowserStorage;
use crate::ui::platform::time::now;

/// Holds the time of the last act through a reload that was none.
const KEY: &str = "active-at";
/// A pointer that moves, or a key that repeats, is passed on this often.
const REPORT_MS: u64 = 1000;

#[derive(Clone, Copy)]
pub struct Presence {
    /// Of the last act that was passed on.
    pub active_at: RwSignal<Timestamp>,
}

impl Presence {
    pub fn load() -> Self {
        let kept = BrowserStorage::Tab.get(KEY).and_then(|it| it.parse().ok()).map(Timestamp);
        BrowserStorage::Tab.remove(KEY);
        let presence = Self { active_at: RwSignal::new(kept.unwrap_or_else(now)) };
        keep(["pointerdown", "pointermove", "keydown", "input", "wheel", "visibilitychange"].map(|name| {
            js::listen(&window(), name, move |_: &web_sys::Event| {
                let is_due = now().0.abs_diff(presence.active_at.get_untracked().0) >= REPORT_MS;
                if !document().hidden() && (is_due || name == "pointerdown") {
                    presence.note();
                }
            })
        }));
        presence
    }

    pub fn note(self) {
        self.active_at.try_set(now());
    }

    pub fn idle_seconds(self) -> u32 {
        // An act can be a report's interval old when it opens a socket.
        let since = now().since(self.active_at.try_get_untracked().unwrap_or_default()).as_millis() as u64;
        (since.saturating_sub(REPORT_MS) / 1000) as u32
    }

    /// Before the page reloads by itself, which does not show that anyone is there.
    pub fn keep_through_reload(self) {
        BrowserStorage::Tab.set(KEY, &self.active_at.get_untracked().0.to_string());
    }
}
