//! Text from the compose box that is on its way to a terminal. If it is refused, it goes back into the box.

use std::cell::RefCell;

use leptos::prelude::*;
use porthole_protocol::TerminalId;
use porthole_protocol::socket::FromServer;

use crate::flow::connection::Event;
use crate::ui::platform::reactive::publish;
use crate::ui::stores::keyboard::Keyboard;

pub struct Composed {
    keyboard: Keyboard,
    terminal: TerminalId,
    /// Each with the offset in the stream of input at which it ends.
    unconfirmed: RefCell<Vec<(u64, String)>>,
}

impl Composed {
    pub fn new(keyboard: Keyboard, terminal: TerminalId) -> Self {
        Self { keyboard, terminal, unconfirmed: RefCell::default() }
    }

    /// The box's `text` has been typed, up to the offset `end`. It stays in the box unless it `is_welcome`.
    pub fn take_out(&self, text: String, end: u64, is_welcome: bool) {
        if is_welcome {
            self.keyboard.set_draft(&self.terminal, String::new());
            self.unconfirmed.borrow_mut().push((end, text));
        }
    }

    /// The server refuses input before it confirms that it has dealt with it.
    pub fn follow(&self, event: &Event) {
        match event {
            Event::Heard(FromServer::InputAck { bytes }) => {
                self.unconfirmed.borrow_mut().retain(|(end, _)| end > bytes)
            }
            Event::Heard(FromServer::Error { .. } | FromServer::Exit { .. }) | Event::Discard(_) => {
                let texts = self.unconfirmed.take().into_iter().map(|(_, text)| text);
                let mut texts: Vec<_> = texts.filter(|text| !text.is_empty()).collect();
                if !texts.is_empty() {
                    texts.extend(
                        Some(untrack(|| self.keyboard.draft(&self.terminal))).filter(|it| !it.is_empty()),
                    );
                    self.keyboard.set_draft(&self.terminal, texts.join("\n"));
                    publish(self.keyboard.is_composing, true);
                }
            }
            _ => {}
        }
    }
}
