//! Whether the user is at this page, by their keys, fingers and pointer.

use gloo_events::EventListener;
use leptos::prelude::*;
use porthole_protocol::Timestamp;
use serde::de::IgnoredAny;

use crate::api::http::{Method, NO_BODY, fetch};
use crate::ui::platform::js;
use crate::ui::platform::reactive::keep;
use crate::ui::platform::storage::BrowserStorage;
use crate::ui::platform::time::now;

/// Holds the time of the last act through a reload that was none.
const KEY: &str = "active-at";
/// A pointer that moves, or a key that repeats, is passed on this often.
const REPORT_MS: u64 = 1000;
/// Well within the shortest idle timeout.
const TELLING_MS: u64 = 10_000;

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

    /// The server sees typing in a terminal, and requests. For any other click or key, this makes one.
    pub fn count_against_idleness(self) -> [EventListener; 3] {
        let told_at = StoredValue::new(now());
        ["pointerdown", "keydown", "input"].map(|name| {
            js::listen(&window(), name, move |event: &web_sys::Event| {
                let is_typing =
                    name != "pointerdown" && js::text(event, "target.className").contains("xterm");
                if !is_typing && now().0.abs_diff(told_at.get_value().0) >= TELLING_MS {
                    told_at.set_value(now());
                    leptos::task::spawn_local(async {
                        _ = fetch::<IgnoredAny>(Method::GET, "/api/apps", NO_BODY).await
                    });
                }
            })
        })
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
