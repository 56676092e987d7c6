//! The command palette.

pub mod finder;

use std::sync::Arc;
use std::time::Duration;

use leptos::ev::KeyboardEvent;
use leptos::prelude::*;
use porthole_protocol::Spot;

use crate::text::caseless;
use crate::ui::platform::device::media;
use crate::ui::platform::js;
use crate::ui::widgets::dialog::Dialog;

type Action = Arc<dyn Fn() + Send + Sync>;

#[derive(Clone)]
pub struct Entry {
    pub name: String,
    pub detail: String,
    /// It is found by these too.
    pub words: String,
    /// Above it, if it is the first of its kind.
    pub heading: &'static str,
    /// Its keys, with spaces between.
    pub shortcut: String,
    pub run: Action,
    /// Shift+Enter takes the first, and Ctrl+Enter the second.
    pub extras: Vec<Extra>,
}

/// Something else that can be done with an entry.
#[derive(Clone)]
pub struct Extra(&'static str, Action);

/// What is shared with the code that asks the server.
#[derive(Clone, Copy)]
pub struct Finding {
    pub query: RwSignal<String>,
    pub found: RwSignal<Vec<Entry>>,
    pub is_busy: RwSignal<bool>,
    pub note: RwSignal<String>,
    pub on_open: Callback<Spot>,
}

impl Entry {
    pub fn new(name: String, run: impl Fn() + Send + Sync + 'static) -> Self {
        let (detail, words, heading, shortcut, extras) = Default::default();
        Self { name, detail, words, heading, shortcut, run: Arc::new(run), extras }
    }
}

impl Extra {
    pub fn new(label: &'static str, run: impl Fn() + Send + Sync + 'static) -> Self {
        Self(label, Arc::new(run))
    }
}

/// Those that match by their names come first.
fn matching(entries: Vec<Entry>, query: &str) -> Vec<Entry> {
    let has_all = |text: &str| caseless(query).split_whitespace().all(|word| caseless(text).contains(word));
    let (mut named, mut others): (Vec<_>, Vec<_>) = entries.into_iter().partition(|it| has_all(&it.name));
    others.retain(|it| has_all(&format!("{} {} {}", it.name, it.detail, it.words)));
    named.append(&mut others);
    named
}

/// Every action, and more terminals than anyone scrolls through. Typing finds the others.
const MOST_ENTRIES: usize = 80;

/// `entries` is asked again at each key, as terminals come and go. `finder` adds what the server finds.
#[component]
pub fn Palette(
    entries: Callback<(), Vec<Entry>>,
    finder: Option<fn(Finding) -> AnyView>,
    on_open: Callback<Spot>,
    on_close: Callback<()>,
) -> impl IntoView {
    let first = |mut all: Vec<Entry>| {
        all.truncate(MOST_ENTRIES);
        all
    };
    let (found, current) = (RwSignal::new(first(entries.run(()))), RwSignal::new(0_usize));
    let (query, is_busy, note) = Default::default();
    let finding = Finding { query, found, is_busy, note, on_open };
    let run = move |index: usize, extra: Option<usize>| {
        let Some(entry) = found.read_untracked().get(index).cloned() else { return };
        let run = extra.and_then(|extra| entry.extras.get(extra)).map_or(entry.run, |extra| extra.1.clone());
        on_close.run(());
        // After the dialog has given the focus back.
        set_timeout(move || run(), Duration::ZERO);
    };
    let key = move |event: KeyboardEvent| {
        let count = found.read_untracked().len().max(1);
        match event.key().as_str() {
            "ArrowDown" => current.update(|it| *it = (*it + 1) % count),
            "ArrowUp" => current.update(|it| *it = (*it + count - 1) % count),
            "Enter" if !event.is_composing() => run(
                current.get_untracked(),
                [event.shift_key(), event.ctrl_key() || event.meta_key()].iter().position(|it| *it),
            ),
            _ => return,
        }
        event.prevent_default();
        let row = document().get_element_by_id(&format!("command-{}", current.get_untracked()));
        row.zip(js_sys::JSON::parse(r#"{"block":"nearest"}"#).ok())
            .map(|(row, how)| js::call(&row, "scrollIntoView", &[how]));
    };
    let typed = move |event| {
        query.set(event_target_value(&event));
        found.set(first(matching(entries.run(()), &query.read_untracked())));
        is_busy.set(finder.is_some());
        note.set(String::new());
        current.set(0);
    };
    let row = move |(index, Entry { name, detail, heading, shortcut, extras, .. }): (usize, Entry)| {
        // An option may hold no button, so these are for the pointer, and their keys for the keyboard.
        let extra = |(number, Extra(label, _))| {
            let click = move |event: web_sys::MouseEvent| {
                event.stop_propagation();
                run(index, Some(number));
            };
            view! { <span class="extra" title=if number == 0 { "Shift+Enter" } else { "Ctrl+Enter" } on:click=click>{label}</span> }
        };
        let part = |key: &str| match key.strip_suffix(':') {
            Some(_) => view! { <span>"in the list"</span> }.into_any(),
            None => view! { <kbd>{key.to_owned()}</kbd> }.into_any(),
        };
        view! {
            {(!heading.is_empty()).then(|| view! { <li class="kind" role="presentation">{heading}</li> })}
            <li id=format!("command-{index}") role="option" aria-selected=move || (current.get() == index).to_string() on:click=move |_| run(index, None)>
                <span class="entry-name">{name}</span>
                <span class="row-note">{detail}</span>
                {extras.into_iter().enumerate().map(extra).collect_view()}
                <span class="shortcut">{shortcut.split_whitespace().map(part).collect_view()}</span>
            </li>
        }
    };
    let is_empty = move || found.read().is_empty();
    let has_typed = Memo::new(move |_| !query.read().is_empty());
    let hint = move || match note.get() {
        note if !note.is_empty() || !is_empty() => note,
        _ => if is_busy.get() { "Looking…" } else { "Nothing matches. Try fewer words." }.to_owned(),
    };
    view! {
        <Dialog title="Commands" class="palette" on_close>
            <input role="combobox" aria-label="Find a command" placeholder=if finder.is_some() { "Find an action, a terminal, a file or text" } else { "Find an action or a terminal" } autocapitalize="off"
                aria-expanded="true" aria-controls="commands" on:input=typed on:keydown=key
                aria-activedescendant=move || (!is_empty()).then(|| format!("command-{}", current.get())) />
            // On a phone it is a menu, which the keyboard should not cover.
            <ul id="commands" role="listbox" aria-label="Commands" tabindex="0" autofocus=media("(pointer: coarse)").get_untracked() on:keydown=key>
                {move || found.get().into_iter().enumerate().map(row).collect_view()}
            </ul>
            <p class="hint" role="status">{hint}</p>
            {move || finder.filter(|_| has_typed.get()).map(|finder| finder(finding))}
        </Dialog>
    }
}
