//! What the web server and the keeper say to each other.
//!
//! A frame is its length, the length of its JSON, the JSON, and a payload of raw bytes. The keeper
//! opens each connection with [`Hello`]; then every [`Request`] gets one [`Reply`].

use std::io;

use bytes::{Buf, Bytes};
use porthole_app::protocol::socket::{Layout, ThemeColors};
use porthole_app::protocol::{Activity, ApiError, Grid, ProcessInfo, TerminalId, Timestamp};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::UnixStream;

use super::commands::Entry;
pub use super::ring::PrivateRange;
use super::shell::Recipe;
use crate::config::Restore;

/// Raised by any change that a running keeper of an earlier release would not understand.
pub const VERSION: u32 = 2;

/// This frame only grows, so that any two releases can tell whether they fit.
#[derive(Serialize, Deserialize)]
pub struct Hello {
    pub version: u32,
    /// The identity of the file that the keeper runs from.
    pub program: Option<String>,
}

/// What a server tells a keeper that it starts, on its standard input.
#[derive(Serialize, Deserialize)]
pub struct Briefing {
    pub restore: Restore,
    /// For terminals that are restored, or why there is none.
    pub shell: Result<Recipe, String>,
    /// From the keeper that runs.
    pub takes_over: bool,
}

/// What a keeper tells the next server, once.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Arrival {
    pub found: Found,
    /// What the server before has left.
    pub memo: Option<String>,
}

/// What a keeper found when it started, with no other to hand over to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Found {
    #[default]
    Nothing,
    /// They have outlived the keeper before.
    Shells,
    /// Their terminals have new shells.
    Checkpoints,
}

/// What has come between a stream of input and its terminal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Past {
    /// Nothing: the keeper knows how much was written.
    Known,
    /// A keeper has crashed.
    Lost,
    /// It was meant for a shell that has gone.
    OtherShell,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Request {
    /// Marks the caller as a server. Gets a [`Reply::Listing`] now and after every change.
    Watch,
    Create {
        label: Option<String>,
        grid: Grid,
        history_lines: u32,
        only_if_none: bool,
        shell: Recipe,
    },
    /// A server has started.
    Arrive,
    /// It has been told to stop. With `is_last_chance` the answer waits for the checkpoints.
    Leave {
        memo: String,
        is_last_chance: bool,
    },
    /// The answer waits until the disk has only what this allows.
    Restore(Restore),
    /// From the next keeper. What follows is in [`super::handover`].
    HandOver,
    On(TerminalId, Action),
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Action {
    Update {
        label: Option<String>,
        position: Option<usize>,
    },
    Resize(Grid),
    Colors(ThemeColors),
    Close,
    Info,
    /// The screen as plain text.
    Text {
        history: bool,
    },
    /// Output from a position on. Waits for some, for good if `wait_ms` is not set.
    Read {
        from: u64,
        max: usize,
        wait_ms: Option<u64>,
        /// For a viewer that has just come, what has been cleared since counts as lost.
        #[serde(default)]
        is_resuming: bool,
        /// Asks for [`Reply::Guarded`] in place of [`Reply::Output`].
        #[serde(default)]
        is_guarded: bool,
    },
    Snapshot {
        history: bool,
        /// Leaves out what the owner cannot see on the screen or by scrolling.
        #[serde(default)]
        is_guarded: bool,
    },
    /// A client has connected, and will send from this offset on.
    OpenStream(StreamOffset),
    /// Writes as much of the payload as the program takes. If that is nothing, waits until it takes some.
    Input(Option<StreamOffset>),
    /// The same, for one who also wants to know the PTY's mode.
    Type(Option<StreamOffset>),
    Mode,
    /// As if a program had sent a notification.
    Alert(String),
    Silence(bool),
    Commands,
    /// Types the command if the shell is at an empty prompt, and waits for its end.
    Run {
        command: String,
        wait_ms: u64,
    },
}

/// Where input stands in a client's stream, so that what is sent twice is written once.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StreamOffset {
    pub stream: String,
    pub offset: u64,
    /// The server vouches that it was not sent before a crash or a reboot.
    #[serde(default)]
    pub is_new: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Reply {
    Done,
    Failed(ApiError),
    Listing(Listing),
    Created(TerminalId, Listing),
    Info(ProcessInfo),
    Arrived(Arrival),
    /// Ends a watch: the keeper has been told to stop.
    Stopping,
    Stream {
        written: u64,
        past: Past,
    },
    /// The payload, perhaps empty, is output; `end` is the position after all output so far.
    Output {
        end: u64,
    },
    /// The same, with what a viewer must be kept from.
    Guarded {
        end: u64,
        private: Vec<PrivateRange>,
        /// Where the alternate screen was last left.
        left_alternate_at: u64,
    },
    /// The size changed at this position, and it takes a snapshot to follow that.
    Resized(Grid),
    /// The same for a change that a viewer can follow by itself.
    Rewrapped(Grid, Layout),
    /// The position is no longer in the ring.
    Lost,
    /// The position is the end, and there will be no more.
    Exited(i32),
    /// The payload redraws the screen.
    Snapshot(SnapshotFacts),
    /// Comes ahead of the parts of a snapshot.
    SnapshotBegins(SnapshotFacts),
    /// The payload is a part of that of the reply which follows the parts.
    Part,
    /// This many bytes of the input are dealt with.
    Taken(usize),
    Typed {
        taken: usize,
        canonical: bool,
    },
    /// `end` is the position after all output so far.
    Mode {
        canonical: bool,
        end: u64,
    },
    Commands(Vec<Entry>),
    /// Nothing was typed, for this reason, which may pass in a moment.
    NotYet(String),
    /// The payload is the command's output.
    Ran {
        exit_code: Option<i32>,
        truncated: bool,
    },
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct SnapshotFacts {
    /// The screen is as it is there.
    pub position: u64,
    pub grid: Grid,
    pub history_lines: usize,
    /// About how much larger a snapshot with history is than one without.
    #[serde(default)]
    pub history_bytes: usize,
    /// A snapshot with history would have pictures on the screen that this one lacks.
    #[serde(default)]
    pub lacks_pictures: bool,
    /// The normal screen has been left out, as the alternate one covers it.
    #[serde(default)]
    pub lacks_normal_screen: bool,
    /// As it was asked for.
    #[serde(skip)]
    pub has_history: bool,
}

impl SnapshotFacts {
    pub fn is_partial(&self) -> bool {
        !self.has_history && self.history_lines > 0 || self.lacks_pictures
    }
}

/// All terminals, in order. Of two listings, the one with the higher revision is the later.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Listing {
    pub revision: u64,
    pub terminals: Vec<Summary>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Summary {
    pub id: TerminalId,
    pub label: String,
    pub grid: Grid,
    pub history_lines: u32,
    pub created_at: Timestamp,
    /// Of the shell, which after a reboot is younger than its terminal.
    pub started_at: Option<Timestamp>,
    #[serde(default)]
    pub is_silenced: bool,
    pub exit_code: Option<i32>,
    pub activity: Activity,
}

pub struct Connection(BufReader<UnixStream>);

impl Connection {
    pub fn new(stream: UnixStream) -> Self {
        Self(BufReader::new(stream))
    }

    pub async fn send(&mut self, message: &impl Serialize, payload: &[u8]) -> io::Result<()> {
        let json = serde_json::to_vec(message)?;
        let length = |bytes: usize| u32::try_from(bytes).map(u32::to_be_bytes).map_err(io::Error::other);
        let head = [&length(4 + json.len() + payload.len())?, &length(json.len())?, &json[..]].concat();
        self.0.get_mut().write_all_buf(&mut Buf::chain(&head[..], payload)).await
    }

    pub async fn receive<T: DeserializeOwned>(&mut self) -> io::Result<(T, Bytes)> {
        let length = self.0.read_u32().await? as usize;
        let mut frame = vec![0; length];
        self.0.read_exact(&mut frame).await?;
        let mut frame = Bytes::from(frame);
        let json_length = frame.try_get_u32()? as usize;
        let json = frame.get(..json_length).ok_or(io::ErrorKind::InvalidData)?;
        Ok((serde_json::from_slice(json)?, frame.slice(json_length..)))
    }

    /// The other side must have nothing under way.
    pub fn into_blocking(self) -> io::Result<std::os::unix::net::UnixStream> {
        let stream = self.0.into_inner().into_std()?;
        stream.set_nonblocking(false).map(|()| stream)
    }

    /// Ends when the other side hangs up, or speaks out of turn.
    pub async fn interrupted(&mut self) {
        let _ = self.0.fill_buf().await;
    }
}
