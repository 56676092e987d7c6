//! A viewer's input on its way to the program: checked against the lock, bounded, and written once.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::ws::Message;
use bytes::Bytes;
use porthole_app::flow::lock::Event;
use porthole_app::protocol::socket::{Echo, FromServer, Options};
use porthole_app::protocol::{ApiResult, ErrorCode, Role, check_input_size, limits};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc, watch};
use tokio::time::Instant;

use super::echo::Written;
use super::fence::Fence;
use super::link::Link;
use crate::hub::{Hub, Received, Seat};
use crate::keeper::client::{Line, unexpected};
use crate::keeper::wire::{Action, Reply, StreamOffset};

/// How long input that is still queued gets to reach the program once its sender has gone or lets go.
pub const LAST_WORDS: Duration = Duration::from_secs(5);
/// What a queued message costs at the least, so that empty ones cannot pile up.
const MESSAGE_OVERHEAD: usize = 16;
/// Its pong shows that the client has had a refusal of stale input.
const STALE_PING: &[u8] = b"stale";

struct Chunk {
    /// Empty if the message was refused; it is queued all the same, to be acknowledged in its turn.
    bytes: Bytes,
    /// The stream offset after the message.
    end: u64,
    _room: OwnedSemaphorePermit,
}

enum Work {
    Write(Chunk),
    /// The stream is new from this offset on. The keeper must know, or the next socket would be fenced again.
    Renew(u64),
}

pub struct Inbox<'a> {
    seat: &'a Seat,
    link: &'a Link<'a>,
    offset: u64,
    fence: Option<Fence>,
    received: Received,
    room: Arc<Semaphore>,
    work: mpsc::UnboundedSender<Work>,
}

pub struct Writer<'a> {
    seat: &'a Seat,
    link: &'a Link<'a>,
    stream: Option<String>,
    /// For a client that has asked for reports of echoes.
    written: Option<watch::Sender<Written>>,
    line: Line,
    work: mpsc::UnboundedReceiver<Work>,
}

pub async fn queue<'a>(
    hub: &Hub,
    seat: &'a Seat,
    options: &Options,
    link: &'a Link<'a>,
) -> ApiResult<(Inbox<'a>, Writer<'a>)> {
    let (sender, receiver) = mpsc::unbounded_channel();
    let (room, offset) = (Arc::new(Semaphore::new(limits::INPUT_BACKLOG_BYTES)), options.input_offset);
    // The device is part of the name, so that nobody can move another caller's offset.
    let stream = options.input.as_ref().map(|name| format!("{}/{name}", seat.who.device));
    let (mut line, mut fence, mut received) = (hub.line(), None, Received::default());
    if let Some(stream) = stream.clone().filter(|_| seat.who.role != Role::Watcher) {
        received = seat.received(&stream);
        let open = Action::OpenStream(StreamOffset { stream, offset, is_new: false });
        let (written, past) = match line.act(&seat.terminal, open, &[]).await?.0 {
            Reply::Stream { written, past } => (written, past),
            other => return Err(unexpected(&other)),
        };
        fence = Fence::new(past, written, *received.lock());
        if fence.is_none() {
            raise(&received, written);
        }
    }
    if fence.as_ref().is_some_and(Fence::is_closed) {
        let _ = link.sender.json(&FromServer::InputStale).await;
    }
    let written = options.echo.then(|| watch::Sender::new(Written { input: offset, at: Instant::now() }));
    Ok((
        Inbox { seat, link, offset, fence, received, room, work: sender },
        Writer { seat, link, stream, written, line, work: receiver },
    ))
}

fn raise(received: &Received, to: u64) {
    let mut received = received.lock();
    *received = received.max(Some(to));
}

impl Inbox<'_> {
    /// The ping goes first, so that a client has answered it by the time that it reads the refusal.
    async fn refuse_as_stale(&self) -> ApiResult<()> {
        let _ = self.link.sender.send(Message::Ping(Bytes::from_static(STALE_PING))).await;
        let _ = self.link.sender.json(&FromServer::InputStale).await;
        Err(ErrorCode::Conflict.because(
            "Input from before the crash or reboot is not written now. Check the screen, and type what is missing.",
        ))
    }

    pub fn ponged(&mut self, payload: &[u8]) {
        if payload == STALE_PING {
            self.fence.iter_mut().for_each(|fence| fence.client_was_told(Instant::now()));
        }
    }

    pub fn renew(&mut self) {
        if self.fence.take_if(|fence| fence.renew(self.offset)).is_some() {
            raise(&self.received, self.offset);
            let _ = self.work.send(Work::Renew(self.offset));
        }
    }

    /// Queues one message. While the queue is full this waits, and TCP holds the client back.
    pub async fn accept(&mut self, bytes: Bytes) -> ApiResult<()> {
        let start = self.offset;
        self.offset = start.saturating_add(bytes.len() as u64);
        let verdict = match check_input_size(bytes.len()) {
            Ok(()) if bytes.is_empty() => return Ok(()),
            Ok(()) if self.fence.as_mut().is_some_and(|fence| !fence.admits(start, Instant::now())) => {
                self.refuse_as_stale().await
            }
            Ok(()) => {
                raise(&self.received, self.offset);
                self.seat.step(Event::Typed(&self.seat.who)).await
            }
            too_large => too_large,
        };
        let bytes = if verdict.is_ok() { bytes } else { Bytes::new() };
        if verdict.is_ok() {
            self.link.typed();
        }
        let cost = bytes.len().max(MESSAGE_OVERHEAD);
        self.link.set_deaf(self.room.available_permits() < cost);
        if let Ok(room) = self.room.clone().acquire_many_owned(cost as u32).await {
            let _ = self.work.send(Work::Write(Chunk { bytes, end: self.offset, _room: room }));
        }
        self.link.set_deaf(false);
        verdict
    }

    /// Waits, for a while, until all that is queued has been written.
    pub async fn emptied(&self) {
        let _ = tokio::time::timeout(LAST_WORDS, self.room.acquire_many(limits::INPUT_BACKLOG_BYTES as u32))
            .await;
    }
}

impl Writer<'_> {
    pub fn written(&self) -> Option<watch::Receiver<Written>> {
        self.written.as_ref().map(watch::Sender::subscribe)
    }

    /// Runs until the inbox has gone and the queue is empty, or the keeper cannot be reached.
    pub async fn run(mut self) {
        while let Some(work) = self.work.recv().await {
            let chunk = match work {
                Work::Write(chunk) => chunk,
                Work::Renew(offset) => match self.renew(offset).await {
                    Err(error) if error.code == ErrorCode::Unavailable => return,
                    _ => continue,
                },
            };
            match self.write(chunk.bytes, chunk.end).await {
                Ok(()) => {}
                // Left unacknowledged, so that the client sends it again.
                Err(error) if error.code == ErrorCode::Unavailable => return,
                Err(error) => drop(self.link.sender.json(&FromServer::Error { error: error.error }).await),
            }
            if self.stream.is_some() {
                let _ = self.link.sender.json(&FromServer::InputAck { bytes: chunk.end }).await;
            }
        }
    }

    /// It has passed the fence of the keeper that opened the stream, and the line ends with that keeper.
    fn vouch_for(&self, offset: u64) -> Option<StreamOffset> {
        self.stream.clone().map(|stream| StreamOffset { stream, offset, is_new: true })
    }

    async fn renew(&mut self, offset: u64) -> ApiResult<()> {
        let Some(at) = self.vouch_for(offset) else { return Ok(()) };
        self.line.act(&self.seat.terminal, Action::OpenStream(at), &[]).await?;
        let _ = self.link.sender.json(&FromServer::InputAck { bytes: offset }).await;
        Ok(())
    }

    async fn write(&mut self, mut bytes: Bytes, end: u64) -> ApiResult<()> {
        while !bytes.is_empty() {
            if !self.seat.has_lock() {
                return Err(ErrorCode::Conflict
                    .because("You lost control before the program had read all your input."));
            }
            let at = self.vouch_for(end - bytes.len() as u64);
            let Some(written) = &self.written else {
                bytes = bytes.slice(self.line.input(&self.seat.terminal, at, &bytes).await?..);
                continue;
            };
            let (taken, canonical) =
                match self.line.act(&self.seat.terminal, Action::Type(at), &bytes).await?.0 {
                    Reply::Typed { taken, canonical } => (taken, canonical),
                    other => return Err(unexpected(&other)),
                };
            bytes = bytes.slice(taken.min(bytes.len())..);
            if bytes.is_empty() {
                written.send_replace(Written { input: end, at: Instant::now() });
                let echo = Echo { input: end, reflected: false, canonical };
                let _ = self.link.sender.json(&FromServer::Echo(echo)).await;
            }
        }
        Ok(())
    }
}
