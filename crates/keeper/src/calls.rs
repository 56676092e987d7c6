//! A terminal's calls for its owner. The keeper counts them, so that none is lost while no server runs.

use porthole_protocol::StatusState;
use serde::{Deserialize, Serialize};
use tokio::time::Instant;

/// Calls are numbered from 1. Each of these is the number of the latest of its kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct CallNumbers {
    pub made: u64,
    /// One that stands until the owner has looked. That of a blocked program stands while it is blocked.
    pub lasting: u64,
    /// The owner has looked since.
    pub seen: u64,
    /// A notice has been sent for it, or was not wanted.
    pub sent: u64,
    /// No call's number: how often someone has typed while a program waited.
    pub answers: u64,
}

/// The latest call.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Call {
    /// Empty if it has none, or that has been cleared.
    pub text: String,
    pub program: Option<String>,
    /// `None` for a bell, a notification, or the end of a long command.
    pub state: Option<StatusState>,
}

/// What the server knows of those who look at a terminal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Audience {
    /// What a program with focus reports is told.
    pub has_focus: bool,
    pub seen: u64,
    pub sent: u64,
}

/// What decides whether an alert is a new call.
#[derive(Default)]
pub struct Calling {
    pub latest: Call,
    /// When the alerts that the screen has came, and whether they answer a key of someone who looks.
    pub pending: Option<(Instant, bool)>,
    /// When the latest alert called, unless there has been input since.
    pub alerted_at: Option<Instant>,
    /// When a key other than Enter was last typed.
    pub key_at: Option<Instant>,
}

impl Calling {
    pub fn note_input(&mut self, has_enter: bool) {
        (self.alerted_at, self.key_at) = (None, (!has_enter).then(Instant::now));
    }

    pub fn has_pending(&self) -> bool {
        self.pending.is_some()
    }
}
