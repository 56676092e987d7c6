//! What a keeper and the holder say to each other: on each connection, one line of JSON each way.
//!
//! A holder of any earlier release may be running, so this only ever grows. It answers what it does not know with
//! [`Reply::Failed`].

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, IoSlice, IoSliceMut, Read, Write};
use std::mem::MaybeUninit;
use std::os::fd::{BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use rustix::io::{FdFlags, fcntl_setfd, retry_on_intr};
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer, SendAncillaryMessage,
    SendFlags, recvmsg, sendmsg,
};
use serde::{Deserialize, Serialize};

/// Each side answers in microseconds; this is for one that has been stopped.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Serialize, Deserialize)]
pub enum Request {
    /// Keeps the connection, and the holder with it. A byte comes whenever a shell has ended; what is sent on it
    /// becomes [`Inventory::last_words`].
    Watch,
    List,
    Run(Job),
    /// The answer comes with the PTY's master.
    Lend(String),
    /// Replaces the note on one terminal, or the one on all.
    Note {
        id: Option<String>,
        note: String,
    },
    /// Closes the PTY, and keeps the rest.
    Release(String),
    Forget(String),
}

/// A program to run on a new PTY.
#[derive(Serialize, Deserialize)]
pub struct Job {
    pub id: String,
    pub note: String,
    pub argv: Vec<OsString>,
    pub environment: Vec<(OsString, OsString)>,
    pub folder: OsString,
    pub cols: u16,
    pub rows: u16,
}

#[derive(Serialize, Deserialize)]
pub enum Reply {
    Done,
    Failed(String),
    Inventory(Inventory),
    Lent { pid: i32 },
}

#[derive(Serialize, Deserialize)]
pub struct Inventory {
    pub terminals: Vec<Held>,
    pub note: String,
    /// Told once.
    pub last_words: String,
}

#[derive(Serialize, Deserialize)]
pub struct Held {
    pub id: String,
    pub pid: i32,
    /// 128 plus the number of the signal, if one ended it.
    pub exit_code: Option<i32>,
    pub note: String,
    pub is_open: bool,
}

pub fn prepare(stream: &UnixStream) -> io::Result<()> {
    stream.set_nonblocking(false)?;
    stream.set_read_timeout(Some(ANSWER_TIMEOUT))?;
    stream.set_write_timeout(Some(ANSWER_TIMEOUT))
}

pub fn send(mut stream: &UnixStream, message: &impl Serialize, lent: Option<BorrowedFd>) -> io::Result<()> {
    let mut line = serde_json::to_vec(message)?;
    line.push(b'\n');
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let mut extras = SendAncillaryBuffer::new(&mut space);
    if lent.is_some() {
        extras.push(SendAncillaryMessage::ScmRights(lent.as_slice()));
    }
    let sent = retry_on_intr(|| sendmsg(stream, &[IoSlice::new(&line)], &mut extras, SendFlags::empty()))?;
    stream.write_all(&line[sent..])
}

pub fn receive(stream: &UnixStream) -> io::Result<(Reply, Option<OwnedFd>)> {
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let (mut extras, mut first) = (RecvAncillaryBuffer::new(&mut space), [0]);
    let read = || recvmsg(stream, &mut [IoSliceMut::new(&mut first)], &mut extras, RecvFlags::empty());
    let count = retry_on_intr(read)?.bytes;
    let lent = extras.drain().find_map(|extra| match extra {
        RecvAncillaryMessage::ScmRights(mut descriptors) => descriptors.next(),
        _ => None,
    });
    lent.iter().try_for_each(|lent| fcntl_setfd(lent, FdFlags::CLOEXEC))?;
    let mut line = Vec::new();
    BufReader::new(first[..count].chain(stream)).read_until(b'\n', &mut line)?;
    Ok((serde_json::from_slice(&line)?, lent))
}
