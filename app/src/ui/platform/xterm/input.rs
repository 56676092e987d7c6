//! What it takes to handle the keyboard in xterm.js's stead.

use std::cell::Cell;
use std::rc::Rc;

use js_sys::{Array, Reflect};
use wasm_bindgen::prelude::*;

use super::terminal::{Xterm, width_in};
use crate::keys::{Modes, Protocols};
use crate::ui::platform::js;

fn is_on_alternate(terminal: &JsValue) -> bool {
    js::text(terminal, "buffer.active.type") == "alternate"
}

fn set(terminal: &JsValue, path: &str, name: &str, value: JsValue) {
    js::get(terminal, path).map(|object| Reflect::set(&object, &name.into(), &value));
}

/// The keyboard side of an xterm.js: the program's modes, and the hidden text field.
pub struct Input {
    terminal: JsValue,
    protocols: Rc<Cell<Protocols>>,
}

impl Input {
    pub fn is_mark(&self, character: char) -> bool {
        !character.is_control() && width_in(&self.terminal, character) == 0
    }

    /// From now on it follows the output, in step with xterm.js's parser.
    pub fn of(xterm: &Xterm) -> Self {
        let input = Self { terminal: JsValue::clone(xterm), protocols: Rc::default() };
        for sequence in Protocols::SEQUENCES {
            input.follow("registerCsiHandler", "prefix", sequence);
        }
        input.follow("registerCsiHandler", "intermediates", "!p");
        input.follow("registerEscHandler", "intermediates", "c");
        input
    }

    fn follow(&self, register: &str, start_is: &str, sequence: &'static str) {
        let (terminal, shared) = (self.terminal.clone(), self.protocols.clone());
        let hook = Closure::<dyn Fn(Array) -> bool>::new(move |parameters: Array| {
            let mut protocols = shared.get();
            if Protocols::SEQUENCES.contains(&sequence) {
                // Sub-parameters are arrays among the numbers.
                let mut numbers = (0..3).filter_map(|index| parameters.get(index).as_f64());
                let mut next = || numbers.next().unwrap_or_default() as u32;
                protocols.follow(sequence, next(), next(), is_on_alternate(&terminal));
            } else {
                protocols.reset();
            }
            shared.set(protocols);
            false
        });
        let (start, last) = sequence.split_at(sequence.len() - 1);
        let id = js::object(&[(start_is, start.into()), ("final", last.into())]);
        js::get(&self.terminal, "parser")
            .map(|parser| js::call(&parser, register, &[id, hook.into_js_value()]));
    }

    fn is_on(&self, path: &str) -> bool {
        js::get(&self.terminal, path).is_some_and(|it| it.is_truthy())
    }

    pub fn modes(&self) -> Modes {
        self.protocols
            .get()
            .modes(is_on_alternate(&self.terminal), self.is_on("modes.applicationCursorKeysMode"))
    }

    pub fn has_screen_reader(&self) -> bool {
        self.is_on("options.screenReaderMode")
    }

    /// `is_typing` scrolls to the end, clears the selection, and tells a screen reader's live region of the key.
    pub fn send(&self, text: &str, is_typing: bool) {
        if let Some(listeners) = js::get(&self.terminal, "_core._onKey").filter(|_| is_typing) {
            js::call(&listeners, "fire", &[js::object(&[("key", text.into())])]);
        }
        js::call(&self.terminal, "input", &[text.into(), is_typing.into()]);
    }

    pub fn text(&self) -> String {
        js::text(&self.terminal, "textarea.value")
    }

    /// This ends a composition too, without an event.
    pub fn clear(&self) {
        set(&self.terminal, "textarea", "value", "".into());
    }

    /// xterm.js shows what is being composed. It must not hear of the end, or it would send the text too.
    pub fn hide_composition(&self) {
        set(&self.terminal, "_core._compositionHelper", "_isComposing", false.into());
        set(&self.terminal, "_core._compositionView", "className", "composition-view".into());
    }

    /// While a program has the mouse, Option selects on a Mac. Otherwise it selects a block, or moves the cursor.
    pub fn let_option_select(&self, program_has_mouse: bool) {
        set(&self.terminal, "options", "macOptionClickForcesSelection", program_has_mouse.into());
        set(&self.terminal, "options", "altClickMovesCursor", (!program_has_mouse).into());
    }
}
