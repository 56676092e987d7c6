//! Small parts that several screens use.

use leptos::prelude::*;

use super::browser::{clipboard, now};
use super::workspace::Model;
use crate::protocol::{QrCode, Terminal, TerminalId, Timestamp, counted, in_words};

#[component]
pub fn Qr(code: QrCode, label: &'static str) -> impl IntoView {
    view! {
        <svg class="qr" role="img" aria-label=label viewBox=format!("0 0 {0} {0}", code.size)>
            <path d=code.path />
        </svg>
    }
}

#[component]
pub fn CopyButton(text: String, label: &'static str) -> impl IntoView {
    let shown = RwSignal::new(label);
    let copy = move |_| {
        let writing = clipboard::write(text.clone());
        leptos::task::spawn_local(async move {
            let copied = writing.await;
            shown.try_set(if copied { "Copied" } else { "Select the text above to copy it" });
        });
    };
    view! { <button type="button" class="button" aria-live="polite" on:click=copy>{shown}</button> }
}

/// "just now", "5 minutes ago".
pub fn ago(time: Timestamp) -> String {
    let (count, unit) = match now().since(time).as_secs() {
        0..60 => return "just now".to_owned(),
        seconds @ 60..3600 => (seconds / 60, "minute"),
        seconds @ 3600..86_400 => (seconds / 3600, "hour"),
        seconds => (seconds / 86_400, "day"),
    };
    format!("{} ago", counted(count, unit))
}

/// "4 hours".
pub fn time_left(until: Timestamp) -> String {
    in_words(until.since(now()).as_secs())
}

/// A checkbox for each terminal.
#[component]
pub fn TerminalChoice(chosen: RwSignal<Vec<TerminalId>>, legend: &'static str) -> impl IntoView {
    let model = expect_context::<Model>();
    let choice = move |Terminal { id, label, .. }| {
        let checked = chosen.read_untracked().contains(&id);
        let toggle = move |event| {
            chosen.write().retain(|each| *each != id);
            chosen.write().extend(event_target_checked(&event).then(|| id.clone()));
        };
        view! { <label class="check"><input type="checkbox" checked=checked on:change=toggle /> {label}</label> }
    };
    view! {
        <fieldset class="choices">
            <legend>{legend}</legend>
            <For each=move || model.terminals.get() key=|terminal| terminal.id.clone() children=choice />
        </fieldset>
    }
}

/// A button that stays pressed.
pub fn toggle(label: &'static str, face: AnyView, is_on: RwSignal<bool>) -> AnyView {
    view! {
        <button type="button" class="icon-button" title=label aria-label=label
            aria-pressed=move || is_on.get().to_string() on:click=move |_| is_on.update(|it| *it = !*it)>
            {face}
        </button>
    }
    .into_any()
}
