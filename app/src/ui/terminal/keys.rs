//! Keys that xterm.js does not send by itself.

use leptos::prelude::*;
use web_sys::KeyboardEvent;

use super::session::Session;
use super::signals::publish;
use crate::logic::keys::{Key, Modifiers};
use crate::ui::browser::js;

impl Session {
    pub(super) fn attach_keys(&self) {
        self.on("keydown", |session, event: &KeyboardEvent| {
            if !event.ctrl_key() || event.alt_key() || event.meta_key() || event.shift_key() {
                return;
            }
            let as_on_windows = untrack(|| session.signals.model.look.windows_keys.is_on());
            match event.key().as_str() {
                "c" | "C" if as_on_windows && session.xterm.has_selection() => session.copy(),
                // An iPad's keyboard reports Ctrl-C with the code of Enter.
                "c" | "C" if event.key_code() == 13 => session.xterm.input("\x03"),
                // Kept from xterm.js, so that the browser pastes.
                "v" | "V" if as_on_windows => return event.stop_propagation(),
                _ => return,
            }
            js::consume(event);
        });
    }

    /// A key of the key bar.
    pub fn press(&self, key: Key, modifiers: Modifiers) {
        self.xterm.input(&key.sequence(modifiers, self.xterm.has_mode("applicationCursorKeysMode")));
    }

    /// A single character uses up the key bar's Ctrl and Alt.
    pub(super) fn with_modifiers(&self, typed: Vec<u8>) -> Vec<u8> {
        let held = self.signals.model.modifiers;
        let mut characters = str::from_utf8(&typed).unwrap_or_default().chars();
        let (Some(only), None, Some(modifiers)) =
            (characters.next(), characters.next(), held.try_get_untracked())
        else {
            return typed;
        };
        publish(held, Modifiers::default());
        Key::Character(only).sequence(modifiers, false).into_bytes()
    }
}
