//! The list of terminals: switch, rename, reorder and close, by mouse or keyboard.

use leptos::ev::{DragEvent, KeyboardEvent};
use leptos::html::{Button, Input};
use leptos::prelude::*;
use wasm_bindgen::JsCast;

use super::Model;
use super::bar::Viewers;
use crate::protocol::limits::LABEL_CHARS;
use crate::protocol::{Role, TerminalChange, TerminalId};
use crate::ui::icon::Icon;

/// Moves the keyboard's focus to the row at `index`.
pub fn focus_row(index: usize) {
    let row = document().query_selector(&format!(".row:nth-child({}) .row-name", index + 1)).ok().flatten();
    row.map(|row| row.unchecked_into::<web_sys::HtmlElement>().focus());
}

#[component]
pub fn List() -> impl IntoView {
    let model = expect_context::<Model>();
    let dragged = RwSignal::new(None);
    let ids = move || model.terminals.read().iter().map(|terminal| terminal.id.clone()).collect::<Vec<_>>();
    view! {
        <nav class="list" aria-label="Terminals">
            <div class="list-head">
                <h2>"Terminals"</h2>
                {(!model.is_guest).then(|| Icon::Plus.button("New terminal", move || model.create(false)))}
            </div>
            <ul>
                <For each=ids key=Clone::clone let:id>
                    <Row id dragged />
                </For>
            </ul>
        </nav>
    }
}

#[component]
fn Row(id: TerminalId, dragged: RwSignal<Option<TerminalId>>) -> impl IntoView {
    let model = expect_context::<Model>();
    let terminal = model.terminal(id.clone());
    let id = StoredValue::new(id);
    let label = move || terminal.get().map(|terminal| terminal.label).unwrap_or_default();
    let is_active = move || model.active.get() == Some(id.get_value());
    let position = move || model.position(&id.get_value()).unwrap_or_default();
    let move_to = move |id, position| {
        model.change(id, TerminalChange { position: Some(position), ..Default::default() })
    };
    let close =
        move || terminal.get_untracked().into_iter().for_each(|terminal| model.request_close(terminal));
    let may_edit = !model.is_guest;
    let outsiders = move || {
        terminal
            .get()
            .map(|it| it.viewers.into_iter().filter(|it| may_edit && it.role != Role::Owner).collect())
    };
    let (renaming, is_target) = (RwSignal::new(false), RwSignal::new(false));

    // Moving an element takes the focus from it.
    let (name, moving_to) = (NodeRef::<Button>::new(), StoredValue::new(None));
    Effect::new(move || {
        model.terminals.track();
        if moving_to.get_value() == Some(position()) {
            moving_to.set_value(None);
            request_animation_frame(move || {
                drop(name.try_get_untracked().flatten().map(|name| name.focus()))
            });
        }
    });
    let key = move |event: KeyboardEvent| {
        let last = model.terminals.read_untracked().len().saturating_sub(1);
        let go = |to: usize| match event.alt_key() && may_edit {
            true => {
                moving_to.set_value(Some(to));
                move_to(id.get_value(), to);
            }
            false => focus_row(to),
        };
        match event.key().as_str() {
            "ArrowUp" => go(position().saturating_sub(1)),
            "ArrowDown" => go(last.min(position() + 1)),
            "F2" if may_edit => renaming.set(true),
            "Delete" if may_edit => close(),
            "Escape" => model.focus_terminal(),
            _ => return,
        }
        event.prevent_default();
    };
    let drag_start = move |event: DragEvent| {
        // Firefox drags nothing that carries no data.
        event.data_transfer().map(|data| data.set_data("application/x-porthole-terminal", &id.get_value().0));
        dragged.set(Some(id.get_value()));
    };
    let drag_over = move |event: DragEvent| {
        if dragged.get_untracked().is_some_and(|dragged| dragged != id.get_value()) {
            event.prevent_default();
            is_target.set(true);
        }
    };
    let dropped = move |event: DragEvent| {
        event.prevent_default();
        is_target.set(false);
        dragged.get_untracked().into_iter().for_each(|dragged| move_to(dragged, position()));
    };

    view! {
        <li
            class="row"
            class:active=is_active
            class:target=is_target
            class:renaming=renaming
            draggable=move || (may_edit && !renaming.get()).to_string()
            on:dragstart=drag_start
            on:dragend=move |_| dragged.set(None)
            on:dragover=drag_over
            on:dragleave=move |_| is_target.set(false)
            on:drop=dropped
        >
            <button
                class="row-name"
                node_ref=name
                title=label
                aria-current=move || is_active().then_some("true")
                on:click=move |_| model.select(id.get_value())
                on:dblclick=move |_| renaming.set(may_edit)
                on:keydown=key
            >
                {Icon::Prompt.view()}
                <span class="row-label">{label}</span>
                {move || terminal.get()?.exit_code.map(|code| view! { <span class="row-note">{format!("exit {code}")}</span> })}
            </button>
            {move || outsiders().map(|viewers| view! { <Viewers viewers /> })}
            <Show when=move || renaming.get()>
                <Rename id=id.get_value() label=untrack(label) renaming />
            </Show>
            {may_edit.then(|| view! {
                <span class="row-actions">
                    {move || Icon::Pencil.button(format!("Rename {}", label()), move || renaming.set(true))}
                    {move || Icon::Close.button(format!("Close {}", label()), close)}
                </span>
            })}
        </li>
    }
}

#[component]
fn Rename(id: TerminalId, label: String, renaming: RwSignal<bool>) -> impl IntoView {
    let model = expect_context::<Model>();
    let input = NodeRef::<Input>::new();
    input.on_load(|input| {
        let _ = input.focus();
        input.select();
    });
    let finish = move |typed: Option<String>| {
        // Removing the field blurs it, which must not save what Escape threw away.
        if renaming.try_get_untracked() == Some(true) {
            renaming.set(false);
            if let Some(typed) = typed.filter(|typed| !typed.trim().is_empty()) {
                model.change(id.clone(), TerminalChange { label: Some(typed), ..Default::default() });
            }
        }
    };
    let key = {
        let finish = finish.clone();
        move |event: KeyboardEvent| {
            match event.key().as_str() {
                "Enter" if !event.is_composing() => finish(Some(event_target_value(&event))),
                "Escape" => finish(None),
                _ => return,
            }
            event.prevent_default();
            model.focus_requests.notify();
        }
    };
    view! {
        <input
            class="row-input"
            aria-label="Terminal name"
            maxlength=LABEL_CHARS
            value=label
            node_ref=input
            on:keydown=key
            on:blur=move |event| finish(Some(event_target_value(&event)))
        />
    }
}
