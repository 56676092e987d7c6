//! `/terminal/{id}`: terminal bytes as binary frames, and these messages as JSON text frames.

use serde::{Deserialize, Serialize};

use super::{ClientId, Grid, cells};
use crate::TerminalStatus;

/// The query string. Each feature is off until the client asks for it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Options {
    pub client_id: Option<ClientId>,
    /// The client sends [`FromClient::Ack`].
    pub ack: bool,
    /// The client has the output up to this position and wants the rest.
    pub resume: Option<u64>,
    pub history: HistoryMode,
    /// Names a stream of input that goes on across sockets, and asks for [`FromServer::InputAck`].
    pub input: Option<ClientId>,
    /// How many bytes of that stream come before this socket's first.
    pub input_offset: u64,
    /// Asks for [`FromServer::Echo`].
    pub echo: bool,
    pub compress: Option<Compression>,
    /// Asks for the [`Layout`] of each resize.
    pub layout: bool,
    /// Asks for [`FromServer::Status`].
    pub status: bool,
    /// The page is out of sight as the socket opens.
    pub hidden: bool,
    /// Seconds since the user's last key, touch or pointer, for a socket that opens by itself.
    pub idle: u32,
    /// When the user turns to this viewer, it takes the lock from one of the owner's that nobody looks at.
    pub take_over: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Compression {
    /// All binary frames from the server form one raw deflate stream, which is flushed at the end of each.
    Deflate,
}

/// In the answer to an upgrade, if the socket is compressed.
pub const COMPRESSION_HEADER: &str = "porthole-compress";

/// What has become of the input up to an offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Echo {
    pub input: u64,
    /// The program has had time to answer it, and what it printed has been sent. Otherwise it has just been written.
    pub reflected: bool,
    /// The PTY hands over whole lines, as it does for a password.
    pub canonical: bool,
}

impl Options {
    /// As it follows the `?` of the address. No value needs escaping.
    pub fn query(&self) -> String {
        let history = match self.history {
            HistoryMode::Inline => "inline",
            HistoryMode::Background => "background",
            HistoryMode::Owed => "owed",
        };
        let id = |name: &str, id: &Option<ClientId>| id.as_ref().map(|id| format!("{name}={id}&"));
        let flags = [
            (self.echo, "&echo=true"),
            (self.compress.is_some(), "&compress=deflate"),
            (self.layout, "&layout=true"),
            (self.status, "&status=true"),
            (self.hidden, "&hidden=true"),
            (self.take_over, "&takeOver=true"),
        ];
        format!(
            "{}ack={}&history={history}&idle={}&{}inputOffset={}{}{}",
            id("clientId", &self.client_id).unwrap_or_default(),
            self.ack,
            self.idle,
            id("input", &self.input).unwrap_or_default(),
            self.input_offset,
            self.resume.map(|position| format!("&resume={position}")).unwrap_or_default(),
            flags.into_iter().filter_map(|(is_on, flag)| is_on.then_some(flag)).collect::<String>(),
        )
    }
}

/// How a viewer gets the lines that have scrolled off.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum HistoryMode {
    /// As part of a snapshot.
    #[default]
    Inline,
    /// In `history-*` messages, between live output.
    Background,
    /// The same, for a client that resumes after a partial snapshot.
    Owed,
}

/// Where the normal screen is once its lines have been rewrapped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Layout {
    /// Blank rows that are then added at the end, or removed from there if negative. The last rows are the screen.
    pub added_rows: i32,
    /// Column and row. The column equals the width while a wrap is pending.
    pub cursor: [u16; 2],
    pub saved_cursor: [u16; 2],
}

/// The colours of a viewer's theme, as red, green and blue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ThemeColors {
    pub foreground: [u8; 3],
    pub background: [u8; 3],
    /// The first 16 colours of the palette.
    #[serde(default)]
    pub ansi: Option<[[u8; 3]; 16]>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
pub enum FromClient {
    /// The size of this viewer's window.
    Resize {
        #[serde(serialize_with = "cells::whole")]
        cols: f64,
        #[serde(serialize_with = "cells::whole")]
        rows: f64,
    },
    /// The colours to report to programs while this viewer sets the size.
    Colors(ThemeColors),
    /// Whether this viewer's page is out of sight.
    Visibility {
        hidden: bool,
        /// That may not be the user's doing, as when a phone locks itself, so they may have missed a call.
        #[serde(default)]
        unattended: bool,
    },
    /// The user has used a key, a finger or the pointer, other than to type here.
    Active,
    /// Asks for the write lock; with `force`, takes it.
    AcquireLock {
        #[serde(default)]
        force: bool,
    },
    /// Gives up the lock, or a request for it.
    ReleaseLock,
    /// A guest asks the owner for the lock.
    RequestLock,
    /// The total of output and history bytes from this socket that the client has dealt with.
    Ack { bytes: u64 },
    /// Answers [`FromServer::InputStale`]: the input that follows is new.
    RenewInput,
    /// Asks for a [`FromServer::Pong`].
    Ping,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[cfg_attr(not(target_family = "wasm"), serde(tag = "type"))]
#[cfg_attr(target_family = "wasm", serde(rename = "type"))]
pub enum FromServer {
    /// Reset the screen. The next `length` bytes redraw it as it was at `position`.
    Snapshot {
        #[cfg_attr(not(target_family = "wasm"), serde(flatten))]
        #[cfg_attr(target_family = "wasm", serde(rename = ""))]
        grid: Grid,
        position: u64,
        length: u64,
        /// History was left out, and will follow.
        partial: bool,
    },
    /// The terminal changed size here. This takes up one position.
    Resize {
        #[cfg_attr(not(target_family = "wasm"), serde(flatten))]
        #[cfg_attr(target_family = "wasm", serde(rename = ""))]
        grid: Grid,
        /// Without it a snapshot follows, as rewrapping would not give the viewer all that there is.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        layout: Option<Layout>,
    },
    /// A whole snapshot of the present position follows in parts. Keep all output from here on.
    HistoryBegin(Grid),
    /// The next part: base64 of a raw deflate stream.
    HistoryPart {
        data: String,
    },
    /// Reset, draw that snapshot, then draw the kept output again.
    HistoryEnd,
    /// The input stream is dealt with up to this offset: written, or refused with an error.
    InputAck {
        bytes: u64,
    },
    Echo(Echo),
    /// The input stream is from before a crash or a reboot. Drop what has not been sent, and say so.
    InputStale,
    /// What the terminal's program is doing, now and after each change. `None` where only the shell would tell.
    Status {
        status: Option<TerminalStatus>,
    },
    /// Something that the client sent was refused.
    Error {
        error: String,
    },
    /// The shell has ended, and all its output has been sent.
    Exit {
        code: i32,
    },
    Pong,
}

/// Close codes after which reconnecting is pointless.
pub mod close {
    /// The caller's sign-in, link or token has ended, or may do less than it could.
    pub const SIGNED_OUT: u16 = 4401;
    /// The terminal was closed.
    pub const GONE: u16 = 4404;
}
