//! The command palette: every action with its shortcut, and every terminal.

use std::time::Duration;

use leptos::ev::KeyboardEvent;
use leptos::prelude::*;

use super::{Model, actions};
use crate::protocol::TerminalId;
use crate::ui::browser::{js, media};
use crate::ui::dialog::Dialog;

#[derive(Clone)]
enum Does {
    Action(fn(Model)),
    GoTo(TerminalId),
}

#[derive(Clone)]
struct Entry {
    name: String,
    shortcut: String,
    does: Does,
}

fn entries(model: Model, query: &str) -> Vec<Entry> {
    let actions = actions::available(model).map(|it| Entry {
        name: it.name.to_owned(),
        shortcut: it.shortcut(),
        does: Does::Action(it.run),
    });
    let terminals = model.terminals.get_untracked().into_iter();
    let terminals = terminals.map(|it| Entry {
        name: format!("Go to {}", it.label),
        shortcut: String::new(),
        does: Does::GoTo(it.id),
    });
    let query = query.to_lowercase();
    actions
        .chain(terminals)
        .filter(|entry| query.split_whitespace().all(|word| entry.name.to_lowercase().contains(word)))
        .collect()
}

#[component]
pub fn Palette() -> impl IntoView {
    let model = expect_context::<Model>();
    let (found, current) = (RwSignal::new(entries(model, "")), RwSignal::new(0_usize));
    let run = move |index: usize| {
        let Some(Entry { does, .. }) = found.read_untracked().get(index).cloned() else { return };
        model.prompt.set(None);
        // After the dialog has given the focus back.
        let run = move || match does {
            Does::Action(run) => run(model),
            Does::GoTo(id) => model.select(id),
        };
        set_timeout(run, Duration::ZERO);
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
        found.set(entries(model, &event_target_value(&event)));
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
        <Dialog title="Commands" class="palette" on_close=move || model.prompt.set(None)>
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
