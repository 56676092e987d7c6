//! What tells this tab from others.

use gloo_events::EventListener;
use leptos::prelude::window;
use porthole_protocol::ClientId;

use super::storage::BrowserStorage;

pub fn random_id() -> ClientId {
    ClientId::from_number((js_sys::Math::random() * (1u64 << 53) as f64) as u64)
}

/// This tab's id. It is stored only between a page's end and its reload, so a duplicated tab gets its own.
pub fn tab_id() -> ClientId {
    const KEY: &str = "tab";
    thread_local! {
        static ID: ClientId = {
            let id = BrowserStorage::Tab.get(KEY).and_then(|id| id.parse().ok()).unwrap_or_else(random_id);
            BrowserStorage::Tab.set(KEY, "");
            let text = id.to_string();
            EventListener::new(&window(), "pagehide", move |_| BrowserStorage::Tab.set(KEY, &text)).forget();
            EventListener::new(&window(), "pageshow", |_| BrowserStorage::Tab.set(KEY, "")).forget();
            id
        };
    }
    ID.with(Clone::clone)
}
