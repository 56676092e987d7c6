//! `/sync`: JSON events that keep a tab's list of terminals current.

use serde::{Deserialize, Serialize};

use super::{Participant, Terminal, TerminalId};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case", rename_all_fields = "camelCase")]
pub enum SyncEvent {
    /// The first event: how this tab appears in locks and viewers.
    Hello {
        you: Participant,
    },
    /// A terminal is new, or something about it changed.
    Terminal {
        terminal: Box<Terminal>,
    },
    /// All terminals, in order; one that is missing was closed. Each has been described before.
    Terminals {
        ids: Vec<TerminalId>,
    },
    /// Something that the owner should know.
    Notice {
        message: String,
    },
    /// Something that the client sent was refused.
    Error {
        error: String,
    },
    Pong,
}
