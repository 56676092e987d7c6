//! The way to a terminal's pane from anywhere else in the page.

use std::rc::Rc;

use leptos::prelude::*;
use porthole_protocol::TerminalId;

use super::in_view::InView;
use super::notices::Notices;
use crate::keys::{Key, Modifiers};

pub enum PaneCommand {
    Search,
    /// Searches, and goes to the match in the latest line that is, or ends in, this one.
    Reveal {
        query: String,
        line: String,
    },
    Copy,
    /// Of a command. If there is none, that is said there.
    CopyOutput(Notices),
    JumpToPrompt {
        is_back: bool,
    },
    SelectAll,
    PasteClipboard,
    /// Asks first if each of several lines would run as it arrives.
    Paste(Paste),
    PasteUnasked(Paste),
    /// A path or the like, as the program takes a paste.
    Insert(String),
    /// A key of the key bar.
    Press(Key, Modifiers),
    /// The owner takes control, and a guest asks for it.
    SeekControl,
    GiveUpControl,
}

/// Text on its way into a terminal.
#[derive(Clone, PartialEq)]
pub struct Paste {
    pub text: String,
    pub then_enter: bool,
}

type Handler = Rc<dyn Fn(PaneCommand)>;

#[derive(Clone, Copy)]
pub struct Panes {
    in_view: InView,
    handlers: StoredValue<Vec<(TerminalId, Handler)>, LocalStorage>,
}

impl Panes {
    pub fn new(in_view: InView) -> Self {
        Self { in_view, handlers: StoredValue::new_local(Vec::new()) }
    }

    /// Takes a terminal's commands for as long as the current component lives.
    pub fn serve(self, id: TerminalId, handler: impl Fn(PaneCommand) + 'static) {
        self.handlers.update_value(|handlers| handlers.push((id.clone(), Rc::new(handler))));
        on_cleanup(move || {
            // The oldest, as the terminal's next pane may be there already.
            self.handlers.try_update_value(|handlers| {
                handlers.iter().position(|(each, _)| *each == id).map(|index| handlers.remove(index))
            });
        });
    }

    /// The pane acts before this returns, as the clipboard is open only during a click or a key.
    pub fn tell(self, id: &TerminalId, command: PaneCommand) {
        let find = |handlers: &Vec<(TerminalId, Handler)>| {
            handlers.iter().rfind(|(each, _)| each == id).map(|(_, handler)| handler.clone())
        };
        if let Some(handler) = self.handlers.try_with_value(find).flatten() {
            handler(command);
        }
    }

    /// For a terminal that has just been selected, and may have no pane yet.
    pub fn tell_when_shown(self, id: TerminalId, command: PaneCommand) {
        set_timeout(move || self.tell(&id, command), std::time::Duration::ZERO);
    }

    pub fn tell_active(self, command: PaneCommand) {
        if let Some(id) = self.in_view.active.try_get_untracked().flatten() {
            self.tell(&id, command);
        }
    }
}
