//! A choice among the terminals.

use leptos::prelude::*;
use porthole_protocol::{Terminal, TerminalId};

/// A checkbox for each terminal.
#[component]
pub fn TerminalChoice(
    #[prop(into)] among: Signal<Vec<Terminal>>,
    chosen: RwSignal<Vec<TerminalId>>,
    legend: &'static str,
) -> impl IntoView {
    let choice = move |Terminal { id, label, .. }| {
        let label = id.machine().map(|name| format!("{name}: ")).unwrap_or_default() + &label;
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
            <For each=move || among.get() key=|terminal| terminal.id.clone() children=choice />
        </fieldset>
    }
}
