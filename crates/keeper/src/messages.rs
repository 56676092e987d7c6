//! The values that a server gives the keeper's [`Client`](crate::Client), and gets from it.

use porthole_protocol::lock::Lock;
use porthole_protocol::socket::Layout;
use porthole_protocol::{Activity, Grid, Participant, Terminal, TerminalId, Timestamp};
use porthole_protocol::{PrivateFacts, Project, StatusState};
use serde::{Deserialize, Serialize};

use crate::calls::{Call, CallNumbers};
use crate::ring::PrivateRange;
use crate::shell::ShellSpec;

/// All terminals, in order. Of two listings, the one with the higher revision is the later.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Listing {
    pub revision: u64,
    pub terminals: Vec<Summary>,
}

/// What the keeper knows of one terminal. A command may read it from an older keeper, so a new field needs a default.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Summary {
    pub id: TerminalId,
    pub label: String,
    pub grid: Grid,
    pub history_lines: u32,
    pub created_at: Timestamp,
    /// Of the shell, which after a reboot is younger than its terminal.
    pub started_at: Timestamp,
    #[serde(default)]
    pub muted: bool,
    #[serde(default)]
    pub named: bool,
    pub exit_code: Option<i32>,
    pub activity: Activity,
    #[serde(default)]
    pub folder: String,
    #[serde(default)]
    pub rerun: Option<String>,
    #[serde(default)]
    pub opened_by: Option<String>,
    /// Only the shell tells its status.
    #[serde(default)]
    pub is_status_of_shell: bool,
    #[serde(default)]
    pub calls: CallNumbers,
    #[serde(default)]
    pub call: Call,
    #[serde(default)]
    pub has_focus: bool,
}

impl Summary {
    pub fn is_blocked(&self) -> bool {
        self.activity.status.as_ref().is_some_and(|status| status.state == StatusState::Blocked)
    }

    /// The number of the latest call that has not lapsed with its question.
    pub fn standing_call(&self) -> u64 {
        if self.is_blocked() { self.calls.made } else { self.calls.lasting }
    }

    /// The terminal as the API shows it, with what only the server knows.
    pub fn describe(
        &self,
        lock: Lock,
        viewers: Vec<Participant>,
        needs_you: bool,
        project: Option<Project>,
    ) -> Terminal {
        let (cwd, rerun) = (Some(self.folder.clone()), self.rerun.clone());
        Terminal {
            id: self.id.clone(),
            label: self.label.clone(),
            cols: self.grid.cols(),
            rows: self.grid.rows(),
            scrollback_lines: self.history_lines,
            pictures: true,
            muted: self.muted,
            named: self.named,
            created_at: self.created_at,
            exit_code: self.exit_code,
            activity: self.activity.clone(),
            private: PrivateFacts { needs_you, cwd, project, rerun, opened_by: self.opened_by.clone() },
            lock,
            viewers,
        }
    }
}

/// A terminal that is to be opened.
#[derive(Debug, Serialize, Deserialize)]
pub struct Creation {
    pub label: Option<String>,
    pub grid: Grid,
    pub history_lines: u32,
    /// If there is a terminal already, the first one is the answer.
    pub only_if_none: bool,
    pub shell: ShellSpec,
    pub opened_by: Option<String>,
}

/// What a keeper tells the next server, once.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct StartReport {
    pub found: Recovered,
    /// What the server before gave to [`Client::leave`](crate::Client::leave).
    pub memo: Option<String>,
}

/// What a keeper found when it started, with no other to hand over to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Recovered {
    #[default]
    Nothing,
    /// They have outlived the keeper before.
    Shells,
    /// Their terminals have new shells.
    Checkpoints,
}

/// What has happened to a terminal since a client began its stream of input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Interruption {
    /// The keeper knows how much of the stream was written.
    #[serde(rename = "known")]
    None,
    /// A keeper has crashed, and the count was lost with it.
    #[serde(rename = "lost")]
    Crash,
    /// The shell that the input was meant for has gone.
    #[serde(rename = "other-shell")]
    Reboot,
}

/// Where input stands in a client's stream, so that what is sent twice is written once.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StreamOffset {
    pub stream: String,
    pub offset: u64,
    /// The server knows that it was not sent before a crash or a reboot.
    pub is_new: bool,
}

/// What must hold as input is written, and what goes with it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Conditions {
    /// The status has this serial.
    pub status: Option<u64>,
    /// The terminal is blocked.
    pub is_answer: bool,
    /// It asks for a password, with its echo off.
    pub is_secret: bool,
    pub enters_if_canonical: bool,
    /// The program takes bracketed pastes, and is not blocked.
    pub is_paste: bool,
    /// It does not ask for a password or a permission.
    pub spares_owner: bool,
    /// Asks for [`Typed::is_for_program`].
    pub asks_reader: bool,
}

/// What came of writing input.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Typed {
    /// How many bytes are dealt with.
    pub taken: usize,
    /// A program other than the shell reads it key by key.
    #[serde(default)]
    pub is_for_program: bool,
    /// Of the status, afterwards.
    pub serial: u64,
    /// The PTY hands over whole lines.
    pub canonical: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Mode {
    #[serde(default)]
    pub has_application_cursor: bool,
    /// The PTY hands over whole lines.
    pub canonical: bool,
    /// The position after all output so far.
    pub end: u64,
}

/// A request for output.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Read {
    pub from: u64,
    pub max: usize,
    /// How long to wait if there is none; for good if it is not set.
    pub wait_ms: Option<u64>,
    /// For a viewer that has just come, what has been cleared since counts as lost.
    pub is_resuming: bool,
    /// Asks which of it is private.
    pub is_guarded: bool,
}

/// What is at a position of a terminal's output.
#[derive(Debug, Serialize, Deserialize)]
pub enum Output {
    /// Bytes come with it, unless the wait has ended first.
    Bytes {
        /// The position after all output so far.
        end: u64,
        /// What a guarded viewer must not be sent.
        private: Vec<PrivateRange>,
        /// The position at which the alternate screen was last left.
        left_alternate_at: u64,
    },
    /// The size changed here. Without a layout, a viewer needs a snapshot to follow.
    Resized(Grid, Option<Layout>),
    /// The keeper no longer has this position.
    Lost,
    /// The shell has ended with this code, and there is no more.
    Exited(i32),
}

/// How a screen is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Form {
    /// As escape sequences. A guarded one leaves out what the owner cannot see on the screen or by scrolling.
    Snapshot {
        is_guarded: bool,
    },
    Text,
}

/// Comes with each part of a drawing.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct PartHead {
    pub facts: SnapshotFacts,
    pub is_last: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct SnapshotFacts {
    /// The screen is as it is there.
    pub position: u64,
    pub grid: Grid,
    pub history_lines: usize,
    /// About how much larger a snapshot with history is than one without.
    pub history_bytes: usize,
    /// A snapshot with history would have pictures on the screen that this one lacks.
    pub lacks_pictures: bool,
    /// The normal screen has been left out, as the alternate one covers it.
    pub lacks_normal_screen: bool,
    /// As it was asked for.
    pub has_history: bool,
}

impl SnapshotFacts {
    pub fn is_partial(&self) -> bool {
        !self.has_history && self.history_lines > 0 || self.lacks_pictures
    }
}

/// What a search has found in one terminal, the latest first.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Hits {
    pub commands: Vec<porthole_protocol::Command>,
    pub lines: Vec<String>,
    pub has_more: bool,
}

/// A request to run a command, or to wait for one that has this id.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RunOrder {
    pub command: String,
    pub id: Option<String>,
    pub wait_ms: u64,
    /// The answer if the command would have to be typed.
    pub refusal: Option<porthole_protocol::ApiError>,
    /// The caller may not come back to a run from before this position.
    pub readable_from: u64,
}

/// What came of a request to run a command.
#[derive(Debug, Serialize, Deserialize)]
pub enum RunOutcome {
    /// Its output comes with this.
    Ran { exit_code: Option<i32>, has_ended: bool, truncated: bool },
    /// Nothing was typed, for this reason, which may pass in a moment.
    NotYet(String),
}
