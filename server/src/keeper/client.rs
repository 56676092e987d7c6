//! The web server's side of the keeper's socket.

use std::io;
use std::time::Duration;

use bytes::Bytes;
use porthole_app::protocol::{ApiError, ApiResult, ErrorCode, TerminalId};
use tokio::time::{Instant, sleep};

use super::wire::{Action, Connection, Hello, Listing, Reply, Request, StreamOffset, Summary, VERSION};
use crate::process::Role;
use crate::store::Store;

/// How long a request waits for the keeper that replaces a dead one.
const GAP: Duration = Duration::from_secs(3);
const GAP_POLL: Duration = Duration::from_millis(10);

/// The listings of one keeper process, until it ends.
pub struct Watch(Connection);

pub enum Heard {
    Listing(Listing),
    Stopping,
    Gone,
}

/// A connection that is made on first use and carries one request at a time.
pub struct Line {
    store: Store,
    connection: Option<Connection>,
    patience: Duration,
}

pub async fn greet(store: &Store) -> io::Result<(Connection, Hello)> {
    let mut connection = Connection::new(store.connect(&Role::Keeper.socket()).await?);
    let (hello, _) = connection.receive().await?;
    Ok((connection, hello))
}

async fn connect(store: &Store, patience: Duration) -> io::Result<Connection> {
    let deadline = Instant::now() + patience;
    loop {
        match greet(store).await {
            Ok((connection, Hello { version: VERSION, .. })) => return Ok(connection),
            Ok(_) => return Err(io::ErrorKind::InvalidData.into()),
            Err(error) if Instant::now() >= deadline => return Err(error),
            Err(_) => sleep(GAP_POLL).await,
        }
    }
}

impl Watch {
    pub async fn begin(mut connection: Connection) -> Option<(Self, Listing)> {
        connection.send(&Request::Watch, &[]).await.ok()?;
        let mut watch = Self(connection);
        if let Heard::Listing(listing) = watch.next().await { Some((watch, listing)) } else { None }
    }

    pub async fn next(&mut self) -> Heard {
        match self.0.receive().await {
            Ok((Reply::Listing(listing), _)) => Heard::Listing(listing),
            Ok((Reply::Stopping, _)) => Heard::Stopping,
            _ => Heard::Gone,
        }
    }
}

impl Line {
    pub fn new(store: &Store) -> Self {
        Self { store: store.clone(), connection: None, patience: GAP }
    }

    /// It fails at once if no keeper listens.
    pub fn impatient(self) -> Self {
        Self { patience: Duration::ZERO, ..self }
    }

    pub async fn ask(&mut self, request: &Request, payload: &[u8]) -> ApiResult<(Reply, Bytes)> {
        self.exchange(Some((request, payload))).await
    }

    /// The frame after a [`Reply::SnapshotBegins`] or a [`Reply::Part`].
    pub async fn next_frame(&mut self) -> ApiResult<(Reply, Bytes)> {
        self.exchange(None).await
    }

    async fn exchange(&mut self, request: Option<(&Request, &[u8])>) -> ApiResult<(Reply, Bytes)> {
        let exchange = async {
            // Taken out, so that a request that is dropped half way takes its connection with it.
            let mut connection = match self.connection.take() {
                Some(connection) => connection,
                None => connect(&self.store, self.patience).await?,
            };
            if let Some((request, payload)) = request {
                connection.send(request, payload).await?;
            }
            let answer = connection.receive().await?;
            self.connection = Some(connection);
            io::Result::Ok(answer)
        };
        match exchange.await {
            Ok((Reply::Failed(error), _)) => Err(error),
            Ok(answer) => Ok(answer),
            Err(_) => Err(ErrorCode::Unavailable
                .because("The keeper of the shells does not answer. Try again in a moment.")),
        }
    }

    pub async fn act(
        &mut self,
        id: &TerminalId,
        action: Action,
        payload: &[u8],
    ) -> ApiResult<(Reply, Bytes)> {
        self.ask(&Request::On(id.clone(), action), payload).await
    }

    /// Leaves an answer unread. The next request makes a new connection.
    pub fn hang_up(&mut self) {
        self.connection = None;
    }

    /// The position after all of a terminal's output.
    pub async fn position(&mut self, id: &TerminalId) -> ApiResult<u64> {
        match self.act(id, Action::Mode, &[]).await?.0 {
            Reply::Mode { end, .. } => Ok(end),
            other => Err(unexpected(&other)),
        }
    }

    /// Writes what the program takes, and says how much that was. If nothing, it has waited until there is room.
    pub async fn input(
        &mut self,
        id: &TerminalId,
        at: Option<StreamOffset>,
        bytes: &[u8],
    ) -> ApiResult<usize> {
        match self.act(id, Action::Input(at), bytes).await?.0 {
            Reply::Taken(count) => Ok(count.min(bytes.len())),
            other => Err(unexpected(&other)),
        }
    }
}

/// The terminals of a keeper that runs, for a command; none if there is no keeper to ask.
pub async fn list(store: &Store) -> Vec<Summary> {
    let Ok(connection) = connect(store, Duration::ZERO).await else { return Vec::new() };
    Watch::begin(connection).await.map(|(_, listing)| listing.terminals).unwrap_or_default()
}

pub fn unexpected(reply: &Reply) -> ApiError {
    tracing::error!("the keeper gave an unexpected answer: {reply:?}");
    ErrorCode::Internal.because("The keeper of the shells gave an unexpected answer. See the server's log.")
}
