//! The reactive side of a terminal's session.

use leptos::prelude::*;
use porthole_protocol::Timestamp;
use porthole_protocol::{Terminal, TerminalId};

use crate::flow::connection::{Rights, Status};
use crate::ui::stores::terminals::Terminals;

#[derive(Clone, Copy)]
pub struct Signals {
    pub terminal: Memo<Option<Terminal>>,
    pub rights: Memo<Rights>,
    pub status: RwSignal<Status>,
    /// Whether it has shown its first screen.
    pub has_drawn: RwSignal<bool>,
    /// Bytes of typing that wait for the link or for the program.
    pub held_back: RwSignal<usize>,
    /// The same in characters, while they are few.
    pub held_back_characters: RwSignal<Option<usize>>,
    /// Those of the bytes that had left before the link was lost, and so may have arrived.
    pub in_doubt: RwSignal<usize>,
    /// Why the latest typing was not written.
    pub refusal: RwSignal<Option<String>>,
    /// What a program has copied, while the browser wants a click for that.
    pub offered_copy: RwSignal<Option<String>>,
    /// Set, and set again, to open the search and focus it.
    pub searching: RwSignal<bool>,
    /// What the palette has found here: its query, and the line.
    pub sought: RwSignal<Option<(String, String)>>,
    pub touch_menu: RwSignal<bool>,
    /// When a question was last on show.
    pub asked_at: StoredValue<Timestamp>,
}

impl Signals {
    pub fn new(terminals: Terminals, id: TerminalId) -> Self {
        let terminal = terminals.follow(id);
        let rights = Memo::new(move |_| {
            match (&*terminal.read(), &terminal.read().as_ref().and_then(|it| terminals.me_in(&it.id))) {
                (Some(terminal), Some(me)) => Rights::of(me, &terminal.lock, &terminal.viewers),
                _ => Rights::default(),
            }
        });
        Self {
            terminal,
            rights,
            status: RwSignal::new(Status::Idle),
            has_drawn: RwSignal::new(false),
            held_back: RwSignal::new(0),
            held_back_characters: RwSignal::new(Some(0)),
            in_doubt: RwSignal::new(0),
            refusal: RwSignal::new(None),
            offered_copy: RwSignal::new(None),
            searching: RwSignal::new(false),
            sought: RwSignal::new(None),
            touch_menu: RwSignal::new(false),
            asked_at: StoredValue::default(),
        }
    }
}
