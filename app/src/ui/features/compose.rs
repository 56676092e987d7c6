//! The box above a phone's keyboard to compose text in. Each terminal has a draft of its own.

use std::rc::Rc;

use leptos::html::{Input, Textarea};
use leptos::prelude::*;
use porthole_protocol::TerminalId;
use web_sys::{HtmlTextAreaElement, KeyboardEvent};

use crate::keys::Key;
use crate::ui::platform::back::on_back;
use crate::ui::platform::js;
use crate::ui::platform::reactive::{effect, keep};
use crate::ui::platform::sources::Sources;
use crate::ui::stores::account::Account;
use crate::ui::stores::in_view::InView;
use crate::ui::stores::keyboard::Keyboard;
use crate::ui::stores::panes::{PaneCommand, Panes, Paste};
use crate::ui::widgets::buttons::keep_focus;
use crate::ui::widgets::icon::Icon;

const MOST_ROWS: usize = 5;

/// Does to the text what a key of the key bar means there. False for a key that has no such meaning.
fn edit(field: &HtmlTextAreaElement, key: Key) -> bool {
    let [start, end, length] =
        ["selectionStart", "selectionEnd", "textLength"].map(|it| js::number(field, it));
    let insert = |text: char| {
        js::call(field, "setRangeText", &[text.to_string().into(), start.into(), end.into(), "end".into()])
    };
    let move_to = |at: f64| js::call(field, "setSelectionRange", &[at.into(), at.into()]);
    match key {
        Key::Character(typed) if !typed.is_control() => insert(typed),
        Key::ShiftEnter => insert('\n'),
        // With no text, they are for a menu or the shell's history.
        Key::Cursor(_) if length == 0.0 => None,
        Key::Cursor('D') => move_to((start - 1.0).max(0.0)),
        Key::Cursor('C') => move_to(end + 1.0),
        Key::Cursor('A' | 'H') => move_to(0.0),
        Key::Cursor(_) => move_to(length),
        _ => None,
    }
    .is_some()
}

/// A real text field, where dictation and autocorrect can revise the text before any of it is sent.
#[component]
pub fn Compose(
    /// The user wants these files' paths in that terminal's draft.
    on_attach: Callback<(TerminalId, Sources)>,
) -> impl IntoView {
    let (keyboard, panes) = (expect_context::<Keyboard>(), expect_context::<Panes>());
    let (active, may_attach) = (expect_context::<InView>().active, !expect_context::<Account>().is_guest());
    let (field, picker) = (NodeRef::<Textarea>::new(), NodeRef::<Input>::new());
    field.on_load(|field| drop(field.focus()));
    keep(on_back(move || _ = keyboard.is_composing.try_set(false)));
    let draft = move || active.get().map(|id| keyboard.draft(&id)).unwrap_or_default();
    let store = move || {
        active.get_untracked().zip(field.get_untracked()).map(|(id, it)| keyboard.set_draft(&id, it.value()))
    };
    let attach = move |sources| _ = active.get_untracked().map(|id| on_attach.run((id, sources)));
    keep(js::listen(&window(), "beforeunload", move |event: &web_sys::Event| {
        _ = (!untrack(draft).is_empty()).then(|| event.prevent_default())
    }));
    let send = move |then_enter| {
        let Some(field) = field.get_untracked() else { return };
        // Ends a composition, which would otherwise put its word back afterwards.
        let _ = field.blur().and_then(|()| field.focus());
        store();
        panes.tell_active(PaneCommand::Paste(Paste { text: field.value(), then_enter }));
    };
    effect(move || {
        _ = field.get().filter(|field| field.value() != draft()).map(|field| field.set_value(&draft()))
    });
    keyboard.key_taker.set_value(Some(Rc::new(move |key| {
        match key {
            Key::Character('\r') => send(true),
            // The shell completes what it has been given.
            Key::Character('\t') => send(false),
            _ if field.get_untracked().is_some_and(|field| edit(&field, key)) => _ = store(),
            _ => return false,
        }
        key != Key::Character('\t')
    })));
    on_cleanup(move || _ = keyboard.key_taker.try_set_value(None));
    let key = move |event: KeyboardEvent| match event.key().as_str() {
        "Enter" if event.ctrl_key() || event.meta_key() => send(true),
        "Escape" if !event.is_composing() => keyboard.toggle_compose(),
        _ => {}
    };
    let paste = move |event: web_sys::ClipboardEvent| {
        let data = event
            .clipboard_data()
            .filter(|data| may_attach && data.get_data("text/plain").is_ok_and(|it| it.is_empty()));
        data.iter().map(Sources::pasted).for_each(attach);
    };
    view! {
        <div class="compose">
            <textarea aria-label="Text to send" placeholder="Type or dictate" autocapitalize="off" node_ref=field
                rows=move || draft().split('\n').count().min(MOST_ROWS).to_string()
                on:keydown=key on:paste=paste on:input=move |_| _ = store()></textarea>
            {may_attach.then(|| Icon::Attach.button("Attach a photo or a file", move || _ = picker.get_untracked().map(|it| it.click())))}
            <input type="file" multiple hidden node_ref=picker on:change=move |event| attach(Sources::picked(&event_target(&event))) />
            <button class="button" title="Send it without Enter" on:mousedown=keep_focus on:click=move |_| send(false)>"Insert"</button>
            <button class="button primary" title="Send it, then Enter" on:mousedown=keep_focus on:click=move |_| send(true)>"Send"</button>
            {Icon::Close.button("Close the compose box", move || keyboard.toggle_compose())}
        </div>
    }
}
