//! What the web server and the keeper say to each other. Outside this crate there is only [`crate::Client`].
//!
//! A frame is its length, the length of its JSON, the JSON, and a payload of raw bytes. The keeper
//! opens each connection with [`Hello`]; then every [`Request`] gets one [`Reply`].
//!
//! After an upgrade, commands and the new keeper talk to the old one. So these keep their form in every version: `Hello`,
//! and the requests `Watch`, `Arrive`, `Leave`, `Restore`, `HandOver` and `Alert` with their replies.

use std::io;

use bytes::{Buf, Bytes};
use porthole_protocol::socket::ThemeColors;
use porthole_protocol::{ApiError, Grid, ProcessInfo, TerminalChange, TerminalId};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::UnixStream;

use crate::calls::Audience;
use crate::commands::Entry;
use crate::messages::Conditions;
use crate::messages::{
    Creation, Form, Interruption, Listing, Mode, Output, PartHead, Read, RunOutcome, StartReport,
    StreamOffset, Typed,
};
use crate::settings::Restore;
use crate::shell::ShellSpec;

/// Raised by any change that a running keeper of an earlier release would not understand.
pub const VERSION: u32 = 3;
/// The first version whose keeper can hand over.
const OLDEST_VERSION: u32 = 2;

#[derive(Serialize, Deserialize)]
pub struct Hello {
    pub version: u32,
    /// The identity of the file that the keeper runs from.
    pub program: Option<String>,
}

impl Hello {
    /// Whether this release can talk to that keeper at all.
    pub fn is_known(&self) -> bool {
        (OLDEST_VERSION..=VERSION).contains(&self.version)
    }
}

/// What a server tells a keeper that it starts, on its standard input.
#[derive(Serialize, Deserialize)]
pub struct StartMessage {
    pub restore: Restore,
    pub log: String,
    /// For terminals that are restored, or why there is none.
    pub shell: Result<ShellSpec, String>,
    /// From the keeper that runs.
    pub takes_over: bool,
}

/// [`crate::Client`] says what each does, and which reply it gets.
#[derive(Serialize, Deserialize)]
pub enum Request {
    /// Marks the caller as a server. Gets a [`Reply::Listing`] now and after every change.
    Watch,
    Create(Creation),
    Arrive,
    Leave {
        memo: String,
        is_last_chance: bool,
    },
    Restore(Restore),
    Log(String),
    /// From the next keeper. What follows is in [`crate::handover`].
    HandOver,
    Draw {
        id: TerminalId,
        form: Form,
        history: bool,
    },
    On(TerminalId, Action),
}

#[derive(Serialize, Deserialize)]
pub enum Action {
    Update(TerminalChange),
    Resize(Grid),
    Colors(ThemeColors),
    Close,
    Info,
    Read(Read),
    OpenStream(StreamOffset),
    Input(Option<StreamOffset>, Option<Conditions>),
    Audience(Audience),
    Mode,
    Alert(String),
    Commands,
    Search { text: String, most: usize },
    Run(crate::messages::RunOrder),
    Wait(porthole_protocol::WaitRequest),
}

#[derive(Serialize, Deserialize)]
pub enum Reply {
    Done,
    Failed(ApiError),
    Listing(Listing),
    Created(TerminalId, Listing),
    Info(ProcessInfo),
    Arrived(StartReport),
    /// Ends a watch: the keeper has been told to stop.
    Stopping,
    Stream(u64, Interruption),
    Output(Output),
    /// Unlike any other reply, it is followed by more until one says that it is the last.
    Part(PartHead),
    Typed(Typed),
    Mode(Mode),
    Commands(Vec<Entry>),
    Hits(crate::messages::Hits),
    Run(RunOutcome),
    Waited(bool, Listing),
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
