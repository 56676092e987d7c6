//! The command palette.

use std::sync::Arc;
use std::time::Duration;

use leptos::ev::KeyboardEvent;
use leptos::prelude::*;

use crate::text::caseless;
use crate::ui::platform::device::media;
use crate::ui::platform::js;
use crate::ui::widgets::dialog::Dialog;

#[derive(Clone)]
pub struct Entry {
    pub name: String,
    /// Its keys, with spaces between.
    pub shortcut: String,
    pub run: Arc<dyn Fn() + Send + Sync>,
}

fn matching(entries: Vec<Entry>, query: &str) -> Vec<Entry> {
    let query = caseless(query);
    let matches = |entry: &Entry| query.split_whitespace().all(|word| caseless(&entry.name).contains(word));
    entries.into_iter().filter(matches).collect()
}

/// `entries` is asked again at each key, as terminals come and go.
#[component]
pub fn Palette(entries: Callback<(), Vec<Entry>>, on_close: Callback<()>) -> impl IntoView {
    let (found, current) = (RwSignal::new(entries.run(())), RwSignal::new(0_usize));
    let run = move |index: usize| {
        let Some(Entry { run, .. }) = found.read_untracked().get(index).cloned() else { return };
        on_close.run(());
        // After the dialog has given the focus back.
        set_timeout(move || run(), Duration::ZERO);
    };
    let key = move |event: KeyboardEvent| {
        let count = found.read_untracked().len().max(1);
        match event.key().as_str() {
            "ArrowDown" => current.update(|it| *it = (*it + 1) % count),
            "ArrowUp" => current.update(|it| *it = (*it + count - 1) % count),
            "Enter" if !event.is_composing() => run(current.get_untracked()),
            _ => return,
        }
        event.prevent_default();
        let row = document().get_element_by_id(&format!("command-{}", current.get_untracked()));
        row.zip(js_sys::JSON::parse(r#"{"block":"nearest"}"#).ok())
            .map(|(row, how)| js::call(&row, "scrollIntoView", &[how]));
    };
    let typed = move |event| {
        found.set(matching(entries.run(()), &event_target_value(&event)));
        current.set(0);
    };
    let row = move |(index, Entry { name, shortcut, .. }): (usize, Entry)| {
        let part = |key: &str| match key.strip_suffix(':') {
            Some(_) => view! { <span>"in the list"</span> }.into_any(),
            None => view! { <kbd>{key.to_owned()}</kbd> }.into_any(),
        };
        view! {
            <li id=format!("command-{index}") role="option" aria-selected=move || (current.get() == index).to_string() on:click=move |_| run(index)>
                <span>{name}</span>
                <span class="shortcut">{shortcut.split_whitespace().map(part).collect_view()}</span>
            </li>
        }
    };
    let is_empty = move || found.read().is_empty();
    view! {
        <Dialog title="Commands" class="palette" on_close>
            <input role="combobox" aria-label="Find a command" placeholder="Find a command or a terminal" autocapitalize="off"
                aria-expanded="true" aria-controls="commands" on:input=typed on:keydown=key
                aria-activedescendant=move || (!is_empty()).then(|| format!("command-{}", current.get())) />
            // On a phone it is a menu, which the keyboard should not cover.
            <ul id="commands" role="listbox" aria-label="Commands" tabindex="0" autofocus=media("(pointer: coarse)").get_untracked() on:keydown=key>
                {move || found.get().into_iter().enumerate().map(row).collect_view()}
            </ul>
            <p class="hint" hidden=move || !is_empty()>"Nothing matches. Try fewer words."</p>
        </Dialog>
    }
}
