//! The box above a phone's keyboard to compose text in.

use leptos::ev::KeyboardEvent;
use leptos::html::Textarea;
use leptos::prelude::*;

use crate::ui::platform::js;
use crate::ui::platform::reactive::effect;
use crate::ui::platform::reactive::keep;
use crate::ui::stores::keyboard::Keyboard;
use crate::ui::stores::panes::{PaneCommand, Panes, Paste};
use crate::ui::widgets::buttons::keep_focus;
use crate::ui::widgets::icon::Icon;

/// A real text field, where dictation and autocorrect can revise the text before any of it is sent.
#[component]
pub fn Compose() -> impl IntoView {
    let (keyboard, panes) = (expect_context::<Keyboard>(), expect_context::<Panes>());
    let field = NodeRef::<Textarea>::new();
    field.on_load(|field| drop(field.focus()));
    keep(js::listen(&window(), "beforeunload", move |event: &web_sys::Event| {
        _ = keyboard.has_draft().then(|| event.prevent_default())
    }));
    let send = move |then_enter| {
        let Some(field) = field.get_untracked() else { return };
        // Ends a composition, which would otherwise put its word back afterwards.
        let _ = field.blur().and_then(|()| field.focus());
        keyboard.draft.set(Some(field.value()));
        panes.tell_active(PaneCommand::Paste(Paste { text: field.value(), then_enter }));
    };
    effect(move || {
        if let Some((field, draft)) =
            field.get().zip(keyboard.draft.get()).filter(|(field, draft)| field.value() != *draft)
        {
            field.set_value(&draft);
        }
    });
    let key = move |event: KeyboardEvent| match event.key().as_str() {
        "Enter" if event.ctrl_key() || event.meta_key() => send(true),
        "Escape" if !event.is_composing() => keyboard.toggle_compose(),
        _ => {}
    };
    view! {
        <div class="compose">
            <textarea aria-label="Text to send" placeholder="Type or dictate" rows="1" autocapitalize="off" node_ref=field on:keydown=key
                on:input=move |event| keyboard.draft.set(Some(event_target_value(&event)))></textarea>
            <button class="button" title="Send it without Enter" on:mousedown=keep_focus on:click=move |_| send(false)>"Insert"</button>
            <button class="button primary" title="Send it, then Enter" on:mousedown=keep_focus on:click=move |_| send(true)>"Send"</button>
            {Icon::Close.button("Close the compose box", move || keyboard.toggle_compose())}
        </div>
    }
}
