//! Text that arrives in xterm.js's hidden field: from on-screen keyboards, input methods and dead keys.

use std::cell::{Cell, RefCell};

use leptos::prelude::*;
use web_sys::Event;

use crate::keys::{Field, Key, Modifiers};
use crate::ui::platform::js;
use crate::ui::platform::reactive::publish;
use crate::ui::platform::xterm::Input;

pub struct Typing {
    pub input: Input,
    /// The key bar's Ctrl and Alt.
    sticky: RwSignal<Modifiers>,
    field: RefCell<Field>,
    is_composing: Cell<bool>,
    /// A dead key was sent as a chord, and a Mac starts to compose with it all the same.
    pub drops_accent: Cell<bool>,
}

impl Typing {
    pub const EVENTS: [&str; 5] = ["beforeinput", "input", "compositionstart", "compositionend", "blur"];

    pub fn new(input: Input, sticky: RwSignal<Modifiers>) -> Self {
        Self {
            input,
            sticky,
            field: RefCell::default(),
            is_composing: false.into(),
            drops_accent: false.into(),
        }
    }

    pub fn is_composing(&self) -> bool {
        self.is_composing.get()
    }

    pub fn sticky(&self) -> Modifiers {
        self.sticky.try_get_untracked().unwrap_or_default()
    }

    pub fn take_sticky(&self) -> Modifiers {
        let held = self.sticky();
        publish(self.sticky, Modifiers::default());
        held
    }

    /// Takes one of the [`Self::EVENTS`].
    pub fn hear(&self, name: &str, event: &Event) {
        let kind = js::text(event, "inputType");
        match name {
            "blur" => self.settle(),
            "beforeinput" if kind.starts_with("history") => event.prevent_default(),
            "beforeinput" | "compositionstart" if !self.is_composing() => {
                let text = self.input.text();
                // xterm.js empties the field for a paste, and puts the selection there for the context menu.
                if !self.field.borrow().is(&text) {
                    self.forget();
                }
                self.is_composing.set(name == "compositionstart");
                // The line may have text that the field has not.
                if kind == "deleteContentBackward" && text.is_empty() {
                    event.prevent_default();
                    self.tap(Key::Character('\x7f'));
                }
            }
            "beforeinput" => self.clear_the_way(),
            "compositionend" => {
                event.stop_propagation();
                self.clear_the_way();
                self.end_composition();
                self.read();
            }
            "input" => {
                event.stop_propagation();
                let is_announced = !event.is_trusted() && kind == "insertText";
                // Some extensions announce their text and put it nowhere.
                if is_announced && !self.is_composing() && self.field.borrow().is(&self.input.text()) {
                    self.type_text(&js::text(event, "data"));
                }
                self.read();
            }
            _ => {}
        }
    }

    /// The key bar's Ctrl is for the next letter, and not for the word so far.
    fn clear_the_way(&self) {
        if self.is_composing() && !self.drops_accent.get() && self.sticky() != Modifiers::default() {
            let held = self.take_sticky();
            self.pass_on(&self.input.text(), false);
            publish(self.sticky, held);
        }
    }

    fn read(&self) {
        if self.drops_accent.get() {
            return self.forget();
        }
        // A letter after the key bar's Ctrl cannot wait for the rest of its word.
        let is_chord = self.sticky() != Modifiers::default();
        let text = self.input.text();
        self.pass_on(&text, self.is_composing() && !is_chord && !text.contains('\n'));
        if text.contains('\n') || is_chord && self.sticky() == Modifiers::default() {
            self.forget();
        }
    }

    fn pass_on(&self, text: &str, is_composing: bool) {
        let (deleted, added) =
            self.field.borrow_mut().change_to(text, is_composing, |it| self.input.is_mark(it));
        (0..deleted).for_each(|_| self.tap(Key::Character('\x7f')));
        self.type_text(added);
    }

    /// A single character uses up the key bar's Ctrl and Alt.
    pub fn type_text(&self, text: &str) {
        let text = text.replace('\n', "\r");
        let mut characters = text.chars();
        match (characters.next(), characters.next()) {
            (None, _) => {}
            (Some(only), None) if only == '\r' || self.sticky() != Modifiers::default() => {
                self.tap(Key::Character(only));
            }
            _ => self.input.send(&text, true),
        }
    }

    fn tap(&self, key: Key) {
        self.input.send(&key.tap(self.take_sticky(), self.input.modes()), true);
    }

    /// Before anything else is sent: what is being composed goes first, and the keyboard may no longer revise it.
    pub fn settle(&self) {
        self.clear_the_way();
        if self.is_composing.replace(false) {
            self.read();
        }
        self.forget();
    }

    fn end_composition(&self) {
        self.is_composing.set(false);
        self.input.hide_composition();
    }

    fn forget(&self) {
        self.end_composition();
        self.field.take();
        self.input.clear();
    }
}
