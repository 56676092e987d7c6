//! `/sync`: JSON events that keep a tab's list of terminals current.

use serde::{Deserialize, Serialize};

use super::{AppInfo, OpenPort, Participant, Terminal, TerminalId, Timestamp};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", rename_all_fields = "camelCase")]
#[cfg_attr(not(target_family = "wasm"), serde(tag = "type"))]
#[cfg_attr(target_family = "wasm", serde(rename = "type"))]
pub enum SyncEvent {
    /// The first event: how this tab appears in locks and viewers.
    Hello {
        you: Participant,
        now: Timestamp,
        /// The version of the page that this server has.
        #[serde(default)]
        site: String,
        /// When this server took over from one that stopped in order.
        restarted_at: Option<Timestamp>,
    },
    /// A terminal is new, or something about it changed.
    Terminal {
        terminal: Box<Terminal>,
    },
    /// All terminals, in order; one that is missing was closed. Each has been described before.
    Terminals {
        ids: Vec<TerminalId>,
    },
    /// A guest asks for control. This and the four that end it reach the owner and that guest.
    LockRequest {
        request_id: String,
        session_id: TerminalId,
        guest_name: String,
        expires_at: Timestamp,
    },
    LockRequestApproved {
        request_id: String,
    },
    LockRequestDenied {
        request_id: String,
    },
    LockRequestExpired {
        request_id: String,
    },
    /// The guest took it back, or their link ended.
    LockRequestWithdrawn {
        request_id: String,
    },
    /// For an owner's tab that has asked with `calls=true`: a notice has been sent.
    Call {
        session_id: TerminalId,
        title: String,
        body: String,
        /// It differs from that of the terminal's notice before, unless this is that one again.
        #[cfg_attr(not(target_family = "wasm"), serde(default))]
        #[cfg_attr(target_family = "wasm", serde(skip))]
        number: u64,
    },
    /// For a client that has asked with `machines=true`: those that it may reach. Not sent while there are none.
    Machines {
        machines: Vec<crate::MachineInfo>,
    },
    /// For the same: someone has run `porthole open`. A line or a column of 0 is none.
    ShowFile {
        path: crate::FilePath,
        line: u32,
        column: u32,
        machine: Option<String>,
    },
    /// Something that the owner should know.
    Notice {
        message: String,
    },
    /// For the owner: why the keeper is not of this release, or that this no longer holds.
    Keeper {
        note: Option<String>,
    },
    /// For the owner: why a certificate cannot be had, or that this no longer holds.
    Certificate {
        note: Option<String>,
    },
    /// The apps that this caller may open, and for the owner the ports that could become one. Not sent while both are empty.
    Apps {
        apps: Vec<AppInfo>,
        ports: Vec<OpenPort>,
    },
    /// Something that the client sent was refused.
    Error {
        error: String,
    },
    Pong,
}
