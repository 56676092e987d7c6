//! The keys that a phone's keyboard lacks.

use std::time::Duration;

use gloo_timers::future::sleep;
use leptos::ev::{MouseEvent, PointerEvent};
use leptos::prelude::*;

use crate::keys::{Key, Modifiers};
use crate::ui::stores::keyboard::Keyboard;
use crate::ui::stores::layout::Layout;
use crate::ui::stores::panes::{PaneCommand, Panes};
use crate::ui::widgets::buttons::keep_focus;

const REPEAT_AFTER: Duration = Duration::from_millis(400);
const REPEAT_EVERY: Duration = Duration::from_millis(50);

#[derive(Clone, Copy)]
enum Cap {
    Once(Key),
    WithCtrl(char),
    Repeating(Key),
    Sticky(fn(&mut Modifiers) -> &mut bool),
}

/// In two rows of ten, with the arrows as on a keyboard: the face, the name and what it does.
const CAPS: [(&str, &str, Cap); 20] = [
    ("Esc", "Esc", Cap::Once(Key::Character('\x1b'))),
    ("^C", "Ctrl+C", Cap::WithCtrl('c')),
    ("|", "|", Cap::Once(Key::Character('|'))),
    ("/", "/", Cap::Once(Key::Character('/'))),
    ("-", "-", Cap::Once(Key::Character('-'))),
    ("Home", "Home", Cap::Once(Key::Cursor('H'))),
    ("↑", "Up", Cap::Repeating(Key::Cursor('A'))),
    ("End", "End", Cap::Once(Key::Cursor('F'))),
    ("PgUp", "PgUp", Cap::Repeating(Key::Page(5))),
    ("⇧↵", "Shift+Enter", Cap::Once(Key::ShiftEnter)),
    ("Tab", "Tab", Cap::Once(Key::Character('\t'))),
    ("⇧Tab", "Shift+Tab", Cap::Once(Key::ShiftTab)),
    ("Ctrl", "Ctrl", Cap::Sticky(|held| &mut held.ctrl)),
    ("Alt", "Alt", Cap::Sticky(|held| &mut held.alt)),
    ("~", "~", Cap::Once(Key::Character('~'))),
    ("←", "Left", Cap::Repeating(Key::Cursor('D'))),
    ("↓", "Down", Cap::Repeating(Key::Cursor('B'))),
    ("→", "Right", Cap::Repeating(Key::Cursor('C'))),
    ("PgDn", "PgDn", Cap::Repeating(Key::Page(6))),
    ("↵", "Enter", Cap::Once(Key::Character('\r'))),
];

#[component]
pub fn KeyBar() -> impl IntoView {
    let (Keyboard { modifiers, key_taker, .. }, panes) =
        (expect_context::<Keyboard>(), expect_context::<Panes>());
    let focus_requests = expect_context::<Layout>().focus_requests;
    // Counts presses and releases, so that a key repeats only until the next of either.
    let serial = StoredValue::new(0_u32);
    let advance = move || {
        serial.try_update_value(|serial| std::mem::replace(serial, serial.wrapping_add(1)).wrapping_add(1))
    };
    let press = move |cap, may_repeat: bool| {
        let (held, own) = (modifiers.get_untracked(), advance());
        let send = move |key| {
            let compose = key_taker.try_get_value().flatten().filter(|_| held == Modifiers::default());
            if !compose.is_some_and(|takes| takes(key)) {
                panes.tell_active(PaneCommand::Press(key, held));
            }
        };
        match cap {
            Cap::Sticky(flag) => {
                modifiers.update(|held| *flag(held) ^= true);
                focus_requests.notify();
            }
            Cap::WithCtrl(letter) => {
                modifiers.set(Modifiers::default());
                panes.tell_active(PaneCommand::Press(
                    Key::Character(letter),
                    Modifiers { ctrl: true, alt: false },
                ));
            }
            Cap::Once(key) | Cap::Repeating(key) => {
                modifiers.set(Modifiers::default());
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
            if let Cap::Sticky(flag) = cap { Some(flag(&mut modifiers.get()).to_string()) } else { None }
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
