//! Keyboard shortcuts. All are Ctrl+Shift chords that a terminal cannot tell from Ctrl alone, so no program binds them.

use gloo_events::{EventListener, EventListenerOptions, EventListenerPhase};
use leptos::prelude::*;
use wasm_bindgen::JsCast;
use web_sys::KeyboardEvent;

use super::model::Prompt;
use super::{Model, list};

pub struct Shortcut {
    /// The physical key, as `KeyboardEvent.code`.
    code: &'static str,
    pub key: &'static str,
    pub does: &'static str,
    run: fn(Model),
}

pub const SHORTCUTS: [Shortcut; 5] = [
    Shortcut { code: "Enter", key: "Enter", does: "New terminal", run: |model| model.create(false) },
    Shortcut { code: "Period", key: ".", does: "Next terminal", run: |model| model.cycle(1) },
    Shortcut { code: "Comma", key: ",", does: "Previous terminal", run: |model| model.cycle(-1) },
    Shortcut { code: "KeyL", key: "L", does: "Go to the list", run: focus_list },
    Shortcut {
        code: "KeyH",
        key: "H",
        does: "Show these shortcuts",
        run: |model| model.prompt.set(Some(Prompt::Shortcuts)),
    },
];

fn focus_list(model: Model) {
    model.list_open.set(true);
    let index = model.active.get_untracked().and_then(|id| model.position(&id)).unwrap_or_default();
    queue_microtask(move || list::focus_row(index));
}

/// Listens in the capture phase, ahead of xterm.js.
pub fn listen(model: Model) -> EventListener {
    let options = EventListenerOptions { phase: EventListenerPhase::Capture, passive: false };
    EventListener::new_with_options(&window(), "keydown", options, move |event| {
        let Some(event) = event.dyn_ref::<KeyboardEvent>() else { return };
        let is_chord = event.ctrl_key() && event.shift_key() && !event.alt_key() && !event.meta_key();
        if let Some(shortcut) = SHORTCUTS.iter().find(|shortcut| is_chord && shortcut.code == event.code()) {
            event.prevent_default();
            event.stop_propagation();
            if !event.repeat() && model.prompt.read_untracked().is_none() {
                (shortcut.run)(model);
            }
        }
    })
}
