//! What a connection is told, and what it asks for.

use porthole_protocol::lock::Lock;
use porthole_protocol::socket::{FromClient, FromServer};
use porthole_protocol::{ClientId, Grid, Participant};

use super::feed::Op;

#[derive(Clone, Debug)]
pub enum Event {
    /// The terminal came into view, or left it.
    Shown(bool),
    /// The window has room for another grid than before.
    Resized(Grid),
    /// The theme has changed.
    Recoloured,
    /// The user has used a key, a finger or the pointer, anywhere in the page.
    Attended,
    /// Keys, a paste, or a report of the mouse or the focus.
    Typed(Vec<u8>),
    /// The user takes, asks for or gives up the lock.
    Control(FromClient),
    /// The user gives up the typing that waits. The id is one that no stream of input has had.
    Discard(ClientId),
    Opened,
    Output(Vec<u8>),
    Heard(FromServer),
    /// The screen has dealt with an [`Effect::Draw`].
    Drawn(Receipt),
    /// The screen could not follow the output, and needs a snapshot.
    Garbled,
    /// An attempt failed or the socket closed, with the server's code if it gave one.
    Closed(Option<u16>),
}

#[derive(Clone, Debug)]
pub enum Effect {
    /// Replace the socket by a new one, and keep trying. Each attempt asks the connection for its options.
    Connect,
    Disconnect,
    Send(FromClient),
    SendInput(Vec<u8>),
    SendWindow(Grid),
    SendColours,
    /// Apply these after all earlier ones, and then hand the receipt back.
    Draw(Vec<Op>, Option<Receipt>),
    /// Say why typing was not written, or take that back.
    Refusal(Option<String>),
}

/// Bytes to acknowledge, on the socket that brought them and on no later one.
#[derive(Clone, Copy, Debug)]
pub struct Receipt {
    pub(super) socket: u32,
    pub(super) bytes: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Out of view with nothing to send, so without a socket.
    Idle,
    Connecting,
    Live,
    /// The link is down, and is being tried again.
    Resuming,
    Ended,
}

/// What the lock gives this viewer at the moment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rights {
    pub holds: bool,
    /// Its window sets the size.
    pub leads: bool,
    /// Nobody has the lock, and it would be this viewer's for the typing.
    pub may_take: bool,
}

impl Rights {
    /// `me` counts as a viewer even before the list says so, as the list comes over another socket.
    pub fn of(me: &Participant, lock: &Lock, viewers: &[Participant]) -> Self {
        Self {
            holds: lock.is_held_by(me),
            leads: lock.leader(viewers.iter().chain([me])) == Some(me),
            may_take: lock.controller().is_none() && me.role.writes_freely(),
        }
    }
}
