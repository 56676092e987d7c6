//! What sits above a phone's keyboard: the keys that it lacks, and a box to compose text in.

use std::time::Duration;

use gloo_events::EventListener;
use gloo_timers::future::sleep;
use leptos::ev::{KeyboardEvent, MouseEvent, PointerEvent};
use leptos::html::Textarea;
use leptos::prelude::*;

use super::{Model, actions};
use crate::logic::keys::{Key, Modifiers};
use crate::ui::browser::{keep, set_token};
use crate::ui::icon::Icon;
use crate::ui::terminal::Paste;

const REPEAT_AFTER: Duration = Duration::from_millis(400);
const REPEAT_EVERY: Duration = Duration::from_millis(50);

#[derive(Clone, Copy)]
enum Cap {
    Once(Key),
    Repeating(Key),
    Sticky(fn(&mut Modifiers) -> &mut bool),
}

/// In two rows of eight, with the arrows as on a keyboard: the face, the name and what it does.
const CAPS: [(&str, &str, Cap); 16] = [
    ("Esc", "Esc", Cap::Once(Key::Character('\x1b'))),
    ("|", "|", Cap::Once(Key::Character('|'))),
    ("/", "/", Cap::Once(Key::Character('/'))),
    ("-", "-", Cap::Once(Key::Character('-'))),
    ("Home", "Home", Cap::Once(Key::Cursor('H'))),
    ("↑", "Up", Cap::Repeating(Key::Cursor('A'))),
    ("End", "End", Cap::Once(Key::Cursor('F'))),
    ("PgUp", "PgUp", Cap::Repeating(Key::Page(5))),
    ("Tab", "Tab", Cap::Once(Key::Character('\t'))),
    ("Ctrl", "Ctrl", Cap::Sticky(|held| &mut held.ctrl)),
    ("Alt", "Alt", Cap::Sticky(|held| &mut held.alt)),
    ("~", "~", Cap::Once(Key::Character('~'))),
    ("←", "Left", Cap::Repeating(Key::Cursor('D'))),
    ("↓", "Down", Cap::Repeating(Key::Cursor('B'))),
    ("→", "Right", Cap::Repeating(Key::Cursor('C'))),
    ("PgDn", "PgDn", Cap::Repeating(Key::Page(6))),
];

/// A press must not take the focus, or the keyboard would go.
fn keep_focus(event: MouseEvent) {
    event.prevent_default();
}

#[component]
pub fn KeyBar() -> impl IntoView {
    let model = expect_context::<Model>();
    // Counts presses and releases, so that a key repeats only until the next of either.
    let serial = StoredValue::new(0_u32);
    let advance = move || {
        serial.try_update_value(|serial| std::mem::replace(serial, serial.wrapping_add(1)).wrapping_add(1))
    };
    let press = move |cap, may_repeat: bool| {
        let (held, own) = (model.modifiers.get_untracked(), advance());
        let send = move |key| _ = model.session().map(|session| session.press(key, held));
        match cap {
            Cap::Sticky(flag) => {
                model.modifiers.update(|held| *flag(held) ^= true);
                model.focus_requests.notify();
            }
            Cap::Once(key) | Cap::Repeating(key) => {
                model.modifiers.set(Modifiers::default());
                send(key);
            }
        }
        if let (Cap::Repeating(key), true) = (cap, may_repeat) {
            leptos::task::spawn_local(async move {
                sleep(REPEAT_AFTER).await;
                while serial.try_get_value() == own {
                    send(key);
                    sleep(REPEAT_EVERY).await;
                }
            });
        }
    };
    let cap = move |(face, name, cap): (&'static str, &'static str, Cap)| {
        let is_held = move || {
            if let Cap::Sticky(flag) = cap {
                Some(flag(&mut model.modifiers.get()).to_string())
            } else {
                None
            }
        };
        let release = move |_: PointerEvent| _ = advance();
        // A click without a pointer comes from a keyboard or a screen reader.
        let click = move |event: MouseEvent| _ = (event.detail() == 0).then(|| press(cap, false));
        view! {
            <button aria-label=name aria-pressed=is_held on:pointerdown=move |_| press(cap, true) on:click=click
                on:pointerup=release on:pointerleave=release on:pointercancel=release>
                {face}
            </button>
        }
    };
    view! {
        <div class="key-bar" role="toolbar" aria-label="Keys" on:mousedown=keep_focus on:contextmenu=keep_focus>
            {CAPS.map(cap).collect_view()}
        </div>
    }
}

/// A real text field, where dictation and autocorrect can revise the text before any of it is sent.
#[component]
pub fn Compose() -> impl IntoView {
    let (model, field) = (expect_context::<Model>(), NodeRef::<Textarea>::new());
    field.on_load(|field| drop(field.focus()));
    let send = move |then_enter| {
        let Some((field, session)) = field.get_untracked().zip(model.session()) else { return };
        // Ends a composition, which would otherwise put its word back afterwards.
        let _ = field.blur().and_then(|()| field.focus());
        model.draft.set(Some(field.value()));
        session.paste(Paste { text: field.value(), then_enter });
    };
    Effect::new(move || {
        if let Some((field, draft)) =
            field.get().zip(model.draft.get()).filter(|(field, draft)| field.value() != *draft)
        {
            field.set_value(&draft);
        }
    });
    let key = move |event: KeyboardEvent| match event.key().as_str() {
        "Enter" if event.ctrl_key() || event.meta_key() => send(true),
        "Escape" if !event.is_composing() => actions::toggle_compose(model),
        _ => {}
    };
    view! {
        <div class="compose">
            <textarea aria-label="Text to send" placeholder="Type or dictate" rows="1" autocapitalize="off" node_ref=field on:keydown=key></textarea>
            <button class="button" title="Send it without Enter" on:mousedown=keep_focus on:click=move |_| send(false)>"Insert"</button>
            <button class="button primary" title="Send it, then Enter" on:mousedown=keep_focus on:click=move |_| send(true)>"Send"</button>
            {Icon::Close.button("Close the compose box", move || actions::toggle_compose(model))}
        </div>
    }
}

/// Keeps the workspace within what the keyboard leaves, where a browser lays the keyboard over the page.
pub fn follow_keyboard() {
    let Some(viewport) = window().visual_viewport() else { return };
    for name in ["resize", "scroll"] {
        let measured = viewport.clone();
        keep(EventListener::new(&viewport, name, move |_| {
            let whole = window().inner_height().ok().and_then(|height| height.as_f64()).unwrap_or_default();
            // Zooming in shrinks it too.
            let is_covered = measured.scale() < 1.01 && measured.height() + 1.0 < whole;
            let pixels =
                |length: f64| if is_covered { format!("{}px", length as i32) } else { String::new() };
            set_token("--view-height", &pixels(measured.height()));
            set_token("--view-top", &pixels(measured.offset_top()));
            set_token("--safe-bottom", &pixels(0.0));
        }));
    }
}
