//! From a key to the connection. xterm.js sees no key go down: `crate::keys` decides what each does.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use leptos::prelude::*;
use web_sys::KeyboardEvent;

use super::copy::copy;
use super::session::{Session, if_alive};
use super::typing::Typing;
use crate::flow::connection::Event;
use crate::keys::{Command, Key, Modifiers, Outcome, Phase, Platform, Setup, Stroke, encode, held};
use crate::ui::platform::js;
use crate::ui::platform::keyboard::{platform, with_stroke};
use crate::ui::stores::preferences::Preferences;

struct Keys {
    preferences: Preferences,
    /// The key codes whose press the program has got, and whose release it may therefore get.
    down: RefCell<Vec<u32>>,
    /// Only the browser knows what the key after a dead one types.
    follows_dead_key: Cell<bool>,
}

pub fn attach(session: &Session, preferences: Preferences) {
    let this = session.weak();
    session.xterm.on_input(move |bytes| if_alive(&this, |session| session.handle(Event::Typed(bytes))));
    let keys = Rc::new(Keys { preferences, down: RefCell::default(), follows_dead_key: false.into() });
    for name in ["keydown", "keyup", "keypress", "mousedown"].into_iter().chain(Typing::EVENTS) {
        let keys = keys.clone();
        session.on(name, move |session, event: &KeyboardEvent| match name {
            "mousedown" => point(&session),
            // The terminal's element holds buttons and a screen reader's rows too.
            _ if js::get(event, "target") != js::get(&session.xterm, "textarea") => {}
            "keydown" | "keyup" => with_stroke(event, |stroke| keys.take(&session, stroke, event)),
            "keypress" => take_character(&session.typing, event),
            _ => session.typing.hear(name, event),
        });
    }
}

/// A key of the key bar.
pub fn press(Session { typing, .. }: &Session, key: Key, modifiers: Modifiers) {
    typing.settle();
    typing.input.send(&key.tap(modifiers, typing.input.modes()), true);
}

fn point(session: &Session) {
    let program_has_mouse = session.xterm.has_mode("mouseTrackingMode");
    session.typing.input.let_option_select(program_has_mouse);
    if program_has_mouse {
        session.typing.settle();
    }
}

/// What the browser has made of a key that was left to it.
fn take_character(typing: &Typing, event: &KeyboardEvent) {
    event.stop_propagation();
    let is_chord = event.meta_key() || event.ctrl_key() && !event.alt_key();
    let waits_for_field = typing.is_composing() || typing.input.has_screen_reader();
    if let Some(typed @ ' '..) = char::from_u32(event.char_code()).filter(|_| !is_chord && !waits_for_field) {
        event.prevent_default();
        typing.settle();
        typing.type_text(typed.encode_utf8(&mut [0; 4]));
    }
}

impl Keys {
    fn take(&self, session: &Session, mut stroke: Stroke, event: &KeyboardEvent) {
        let (Session { typing, xterm, .. }, is_modifier) = (session, stroke.is_modifier());
        let was_down = self.down.borrow().contains(&stroke.key_code);
        self.down.borrow_mut().retain(|&code| code != stroke.key_code);
        typing.drops_accent.set(false);
        let sticky = typing.sticky().held();
        stroke.held |= sticky;
        let setup = untrack(|| Setup {
            platform: if sticky == 0 { platform() } else { Platform::Bar },
            option_is_meta: self.preferences.option_is_meta.is_on(),
            windows_keys: sticky == 0 && self.preferences.windows_keys.is_on(),
            has_selection: xterm.has_selection(),
        });
        let outcome = encode(&stroke, setup, typing.input.modes());

        if stroke.phase == Phase::Release || is_modifier {
            let is_due = if stroke.phase == Phase::Release { was_down } else { !typing.is_composing() };
            if let (Outcome::Send(sequence), true) = (outcome, is_due) {
                typing.input.send(&sequence, false);
            }
            if stroke.phase != Phase::Release {
                event.stop_propagation();
                self.down.borrow_mut().push(stroke.key_code);
            }
            return;
        }
        event.stop_propagation();
        let is_dead = stroke.key == "Dead";
        let follows_dead_key = self.follows_dead_key.replace(is_dead && outcome == Outcome::Browser);
        let text = match outcome {
            Outcome::Browser => return,
            Outcome::Command(command) => {
                event.prevent_default();
                return match command {
                    Command::Copy => copy(session),
                    Command::SelectAll => xterm.select_all(),
                    Command::Scroll(pages) => xterm.scroll(i32::from(pages) * (xterm.get_rows() as i32 - 1)),
                };
            }
            Outcome::Send(sequence) => sequence,
            Outcome::Text(typed) => {
                // A Mac's input methods type small letters under Caps Lock, and a screen reader reads the field.
                let is_unsure =
                    follows_dead_key || typing.is_composing() || stroke.held & held::CAPS_LOCK != 0;
                if is_unsure || typing.input.has_screen_reader() {
                    return self.down.borrow_mut().push(stroke.key_code);
                }
                typed.to_string()
            }
        };
        event.prevent_default();
        self.down.borrow_mut().push(stroke.key_code);
        typing.take_sticky();
        typing.settle();
        typing.drops_accent.set(is_dead);
        typing.input.send(&text, true);
    }
}
