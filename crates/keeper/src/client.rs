//! How a server or a command asks the keeper. Each method pairs one request with its reply.

use std::io;
use std::time::Duration;

use bytes::Bytes;
use porthole_protocol::socket::ThemeColors;
use porthole_protocol::{ApiError, ApiResult, ErrorCode, Grid, ProcessInfo, TerminalChange, TerminalId};
use porthole_system::process::Role;
use porthole_system::store::Store;
use tokio::time::{Instant, sleep};

use crate::calls::Audience;
use crate::commands::Entry;
use crate::messages::Conditions;
use crate::messages::{
    Creation, Form, Interruption, Listing, Mode, Output, PartHead, Read, RunOutcome, StartReport,
    StreamOffset, Typed,
};
use crate::settings::Restore;
use crate::wire::{Action, Connection, Hello, Reply, Request};

/// How long a request waits for the keeper that replaces a dead one.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
const CONNECT_POLL: Duration = Duration::from_millis(10);

/// A connection that is made on first use and carries one request at a time.
pub struct Client {
    store: Store,
    connection: Option<Connection>,
    connect_timeout: Duration,
}

/// Awaits an exchange, and gives what the pattern takes from its reply and its payload.
macro_rules! reply {
    ($exchange:expr, $pattern:pat => $value:expr) => {
        match $exchange.await? {
            $pattern => Ok($value),
            _ => Err(unexpected(stringify!($pattern))),
        }
    };
}

impl Client {
    pub fn new(store: &Store) -> Self {
        Self { store: store.clone(), connection: None, connect_timeout: CONNECT_TIMEOUT }
    }

    /// It fails at once if no keeper listens.
    pub fn without_waiting(self) -> Self {
        Self { connect_timeout: Duration::ZERO, ..self }
    }

    /// It uses up the connection, as a keeper takes no other request after this one.
    pub async fn list(mut self) -> ApiResult<Listing> {
        reply!(self.ask(Request::Watch), (Reply::Listing(listing), _) => listing)
    }

    pub async fn create(&mut self, creation: Creation) -> ApiResult<(TerminalId, Listing)> {
        reply!(self.ask(Request::Create(creation)), (Reply::Created(id, listing), _) => (id, listing))
    }

    /// Says that a server has started, or stays after all.
    pub async fn arrive(&mut self) -> ApiResult<StartReport> {
        reply!(self.ask(Request::Arrive), (Reply::Arrived(report), _) => report)
    }

    /// Says that the server has been told to stop, and leaves `memo` for the next. With `is_last_chance` it waits for the
    /// checkpoints.
    pub async fn leave(&mut self, memo: String, is_last_chance: bool) -> ApiResult<()> {
        reply!(self.ask(Request::Leave { memo, is_last_chance }), (Reply::Done, _) => ())
    }

    /// It waits until the disk has only what `restore` allows.
    pub(crate) async fn set_restore(&mut self, restore: Restore) -> ApiResult<()> {
        reply!(self.ask(Request::Restore(restore)), (Reply::Done, _) => ())
    }

    pub(crate) async fn set_log(&mut self, filter: String) -> ApiResult<()> {
        reply!(self.ask(Request::Log(filter)), (Reply::Done, _) => ())
    }

    /// Makes all of the change but its size.
    pub async fn update(&mut self, id: &TerminalId, change: TerminalChange) -> ApiResult<Listing> {
        reply!(self.act(id, Action::Update(change), &[]), (Reply::Listing(listing), _) => listing)
    }

    pub async fn resize(&mut self, id: &TerminalId, grid: Grid) -> ApiResult<Listing> {
        reply!(self.act(id, Action::Resize(grid), &[]), (Reply::Listing(listing), _) => listing)
    }

    /// Sets the colours that programs are told of.
    pub async fn set_colors(&mut self, id: &TerminalId, colors: ThemeColors) -> ApiResult<()> {
        reply!(self.act(id, Action::Colors(colors), &[]), (Reply::Done, _) => ())
    }

    pub async fn close(&mut self, id: &TerminalId) -> ApiResult<Listing> {
        reply!(self.act(id, Action::Close, &[]), (Reply::Listing(listing), _) => listing)
    }

    pub async fn info(&mut self, id: &TerminalId) -> ApiResult<ProcessInfo> {
        reply!(self.act(id, Action::Info, &[]), (Reply::Info(info), _) => info)
    }

    pub async fn read(&mut self, id: &TerminalId, read: Read) -> ApiResult<(Output, Bytes)> {
        reply!(self.act(id, Action::Read(read), &[]), (Reply::Output(output), bytes) => (output, bytes))
    }

    /// Gives the first part of a drawing. Get the others with [`Self::next_part`], or [`Self::hang_up`].
    pub async fn draw(&mut self, id: &TerminalId, form: Form, history: bool) -> ApiResult<(PartHead, Bytes)> {
        reply!(self.ask(Request::Draw { id: id.clone(), form, history }), (Reply::Part(head), bytes) => (head, bytes))
    }

    pub async fn next_part(&mut self) -> ApiResult<(PartHead, Bytes)> {
        reply!(self.exchange(None), (Reply::Part(head), bytes) => (head, bytes))
    }

    /// Leaves an answer unread. The next request makes a new connection.
    pub fn hang_up(&mut self) {
        self.connection = None;
    }

    /// Says that a client will send input from this offset on. Gives how much of that stream has been written at least.
    pub async fn open_stream(&mut self, id: &TerminalId, at: StreamOffset) -> ApiResult<(u64, Interruption)> {
        reply!(self.act(id, Action::OpenStream(at), &[]), (Reply::Stream(written, since), _) => (written, since))
    }

    /// Writes as much as the program takes. If that is nothing, it has waited until there is room.
    pub async fn input(
        &mut self,
        id: &TerminalId,
        at: Option<StreamOffset>,
        conditions: Option<Conditions>,
        bytes: &[u8],
    ) -> ApiResult<Typed> {
        reply!(self.act(id, Action::Input(at, conditions), bytes), (Reply::Typed(typed), _) => typed)
    }

    pub async fn set_audience(&mut self, id: &TerminalId, audience: Audience) -> ApiResult<Listing> {
        reply!(self.act(id, Action::Audience(audience), &[]), (Reply::Listing(listing), _) => listing)
    }

    pub async fn mode(&mut self, id: &TerminalId) -> ApiResult<Mode> {
        reply!(self.act(id, Action::Mode, &[]), (Reply::Mode(mode), _) => mode)
    }

    /// As if a program had sent a notification.
    pub async fn alert(&mut self, id: &TerminalId, text: String) -> ApiResult<()> {
        reply!(self.act(id, Action::Alert(text), &[]), (Reply::Listing(_), _) => ())
    }

    pub async fn commands(&mut self, id: &TerminalId) -> ApiResult<Vec<Entry>> {
        reply!(self.act(id, Action::Commands, &[]), (Reply::Commands(entries), _) => entries)
    }

    /// The latest commands and lines that have `text` in any letter case, at most `most` of each.
    pub async fn search(
        &mut self,
        id: &TerminalId,
        text: &str,
        most: usize,
    ) -> ApiResult<crate::messages::Hits> {
        reply!(self.act(id, Action::Search { text: text.to_owned(), most }, &[]), (Reply::Hits(hits), _) => hits)
    }

    /// Types the command if the shell is at an empty prompt, and waits for its end.
    pub async fn run(
        &mut self,
        id: &TerminalId,
        order: crate::messages::RunOrder,
    ) -> ApiResult<(RunOutcome, Bytes)> {
        reply!(self.act(id, Action::Run(order), &[]), (Reply::Run(outcome), output) => (outcome, output))
    }

    /// Whether it was met, and the list as it was then.
    pub async fn wait(
        &mut self,
        id: &TerminalId,
        request: porthole_protocol::WaitRequest,
    ) -> ApiResult<(bool, Listing)> {
        reply!(self.act(id, Action::Wait(request), &[]), (Reply::Waited(is_met, listing), _) => (is_met, listing))
    }

    async fn ask(&mut self, request: Request) -> ApiResult<(Reply, Bytes)> {
        self.exchange(Some((request, &[]))).await
    }

    async fn act(&mut self, id: &TerminalId, action: Action, payload: &[u8]) -> ApiResult<(Reply, Bytes)> {
        self.exchange(Some((Request::On(id.clone(), action), payload))).await
    }

    async fn exchange(&mut self, request: Option<(Request, &[u8])>) -> ApiResult<(Reply, Bytes)> {
        let exchange = async {
            // Taken out, so that a request that is dropped half way takes its connection with it.
            let mut connection = match self.connection.take() {
                Some(connection) => connection,
                None => self.connect().await?,
            };
            if let Some((request, payload)) = request {
                connection.send(&request, payload).await?;
            }
            let answer = connection.receive().await?;
            self.connection = Some(connection);
            io::Result::Ok(answer)
        };
        match exchange.await {
            Ok((Reply::Failed(error), _)) => Err(error),
            Ok(answer) => Ok(answer),
            Err(why) => {
                tracing::debug!("a request to the keeper failed: {}", why.kind());
                Err(ErrorCode::Unavailable
                    .because("The keeper of the shells does not answer. Try again in a moment."))
            }
        }
    }

    async fn connect(&self) -> io::Result<Connection> {
        let deadline = Instant::now() + self.connect_timeout;
        loop {
            match greet(&self.store).await {
                Ok((connection, hello)) if hello.is_known() => return Ok(connection),
                Ok(_) => return Err(io::ErrorKind::InvalidData.into()),
                Err(error) if Instant::now() >= deadline => return Err(error),
                Err(_) => sleep(CONNECT_POLL).await,
            }
        }
    }
}

pub(crate) async fn greet(store: &Store) -> io::Result<(Connection, Hello)> {
    let mut connection = Connection::new(store.connect(&Role::Keeper.socket()).await?);
    let (hello, _) = connection.receive().await?;
    Ok((connection, hello))
}

/// The reply itself may hold a terminal's text, so it is not logged.
fn unexpected(wanted: &str) -> ApiError {
    tracing::error!("the keeper gave another answer than {wanted}");
    ErrorCode::Internal.because("The keeper of the shells gave an unexpected answer. See the server's log.")
}

/// The listings of one keeper process, until it ends.
pub struct Watch(Connection);

pub enum WatchEvent {
    Listing(Listing),
    /// It has been told to stop.
    Stopping,
    Gone,
}

impl Watch {
    pub(crate) async fn begin(mut connection: Connection) -> Option<(Self, Listing)> {
        connection.send(&Request::Watch, &[]).await.ok()?;
        let mut watch = Self(connection);
        if let WatchEvent::Listing(listing) = watch.next().await { Some((watch, listing)) } else { None }
    }

    pub async fn next(&mut self) -> WatchEvent {
        match self.0.receive().await {
            Ok((Reply::Listing(listing), _)) => WatchEvent::Listing(listing),
            Ok((Reply::Stopping, _)) => WatchEvent::Stopping,
            _ => WatchEvent::Gone,
        }
    }
}
