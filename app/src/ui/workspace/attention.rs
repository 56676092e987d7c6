//! What has happened in terminals that are out of view: unseen output, bells and notifications.

use gloo_events::EventListener;
use leptos::prelude::*;
use wasm_bindgen::JsCast;
use wasm_bindgen_futures::JsFuture;
use web_sys::{Notification, NotificationOptions};

use super::Model;
use crate::protocol::{Terminal, TerminalId};
use crate::ui::browser::{Memory, js, keep};

const SEEN_KEY: &str = "seen";

#[derive(Clone, Copy)]
pub struct Attention {
    /// How far each terminal's output had come when it was last in view in this browser.
    seen: RwSignal<Vec<(TerminalId, u64)>>,
    /// The terminals that have called since.
    pub calling: RwSignal<Vec<TerminalId>>,
}

impl Attention {
    pub fn load() -> Self {
        let entry = |entry: &str| {
            entry.split_once(':').and_then(|(id, end)| Some((TerminalId(id.to_owned()), end.parse().ok()?)))
        };
        let seen = RwSignal::new(
            Memory::Browser
                .get(SEEN_KEY)
                .unwrap_or_default()
                .split(' ')
                .filter_map(entry)
                .collect::<Vec<_>>(),
        );
        Effect::new(move || {
            Memory::Browser.set(
                SEEN_KEY,
                &seen.read().iter().map(|(id, end)| format!("{id}:{end} ")).collect::<String>(),
            )
        });
        Self { seen, calling: RwSignal::default() }
    }

    /// Forgets the terminals that have gone. One that this browser meets for the first time has nothing unseen.
    pub fn follow(self, terminals: &[Terminal]) {
        let known = self.seen.get_untracked();
        let entry = |it: &Terminal| {
            known
                .iter()
                .find(|(id, _)| *id == it.id)
                .cloned()
                .unwrap_or((it.id.clone(), it.activity.output_end))
        };
        self.seen.set(terminals.iter().map(entry).collect());
    }

    pub fn saw(self, terminal: &TerminalId, position: u64) {
        self.seen.try_maybe_update(|seen| {
            let behind = seen.iter_mut().find(|(id, end)| id == terminal && *end < position);
            (behind.map(|(_, end)| *end = position).is_some(), ())
        });
    }

    pub fn has_unseen(self, terminal: &Terminal) -> bool {
        self.seen.read().iter().any(|(id, end)| *id == terminal.id && *end < terminal.activity.output_end)
    }
}

/// Takes what is on show for seen, while the page is.
pub fn watch(model: Model) {
    let page = Trigger::new();
    keep(EventListener::new(&document(), "visibilitychange", move |_| page.notify()));
    Effect::new(move || {
        page.track();
        for terminal in
            model.terminals.read().iter().filter(|it| !document().hidden() && model.side_of(&it.id).is_some())
        {
            model.attention.saw(&terminal.id, terminal.activity.output_end);
            model
                .attention
                .calling
                .maybe_update(|calling| calling.extract_if(.., |id| *id == terminal.id).count() > 0);
        }
    });
}

/// A terminal has rung its bell or sent OSC 9.
pub fn alerted(model: Model, terminal: &Terminal) {
    let is_on_show = untrack(|| model.side_of(&terminal.id)).is_some() && !document().hidden();
    if !is_on_show && !model.attention.calling.read_untracked().contains(&terminal.id) {
        model.attention.calling.write().push(terminal.id.clone());
    }
    if is_on_show && document().has_focus() == Ok(true)
        || js::text(&window(), "Notification.permission") != "granted"
    {
        return;
    }
    let (options, id, title) = (NotificationOptions::new(), terminal.id.clone(), terminal.label.clone());
    options.set_body(
        Some(terminal.activity.alert.as_str()).filter(|text| !text.is_empty()).unwrap_or("The bell rang."),
    );
    options.set_icon("icon-192.png");
    // One for each terminal, however often it rings.
    options.set_tag(&id.0);
    match Notification::new_with_options(&title, &options) {
        Ok(notification) => EventListener::once(&notification, "click", move |_| {
            let _ = window().focus();
            model.select(id);
        })
        .forget(),
        // Phones have them only through a service worker.
        Err(_) => leptos::task::spawn_local(async move {
            let workers = window().navigator().service_worker();
            let _ = JsFuture::from(workers.register("worker.js")).await;
            if let Ok(ready) = workers.ready()
                && let Ok(registration) = JsFuture::from(ready).await
            {
                js::call(&registration, "showNotification", &[title.into(), options.unchecked_into()]);
            }
        }),
    }
}
