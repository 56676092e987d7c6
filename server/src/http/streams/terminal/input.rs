//! A viewer's input on its way to the program: checked against the lock, bounded, and written once.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::ws::Message;
use bytes::Bytes;
use porthole_keeper::Client;
use porthole_keeper::{StreamOffset, Typed};
use porthole_protocol::lock::Event;
use porthole_protocol::socket::{Echo, FromServer, Options};
use porthole_protocol::{ApiResult, ErrorCode, Role, check_input_size, limits};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc, watch};
use tokio::time::Instant;

use super::echo::Written;
use super::paced_sender::PacedSender;
use super::stale_input::StaleInputFilter;
use crate::terminals::Sign;
use crate::terminals::{Received, Terminals, Viewing};

/// How long input that is still queued gets to reach the program once its sender has gone or lets go.
pub const QUEUE_DRAIN_TIME: Duration = Duration::from_secs(5);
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
    /// The stream is new from this offset on. The keeper must know, or it would call the next socket's input stale too.
    Renew(u64),
}

pub struct Inbox<'a> {
    viewing: &'a Viewing,
    paced: &'a PacedSender<'a>,
    offset: u64,
    stale_filter: Option<StaleInputFilter>,
    received: Received,
    room: Arc<Semaphore>,
    work: mpsc::UnboundedSender<Work>,
}

pub struct Writer<'a> {
    viewing: &'a Viewing,
    paced: &'a PacedSender<'a>,
    stream: Option<String>,
    /// For a client that has asked for reports of echoes.
    written: Option<watch::Sender<Written>>,
    keeper: Client,
    work: mpsc::UnboundedReceiver<Work>,
}

pub async fn queue<'a>(
    terminals: &Terminals,
    viewing: &'a Viewing,
    options: &Options,
    paced: &'a PacedSender<'a>,
) -> ApiResult<(Inbox<'a>, Writer<'a>)> {
    let (sender, receiver) = mpsc::unbounded_channel();
    let (room, offset) = (Arc::new(Semaphore::new(limits::INPUT_BACKLOG_BYTES)), options.input_offset);
    // The device is part of the name, so that nobody can move another caller's offset.
    let stream = options.input.as_ref().map(|name| format!("{}/{name}", viewing.who.device));
    let (mut keeper, mut stale_filter, mut received) = (terminals.keeper(), None, Received::default());
    if let Some(stream) = stream.clone().filter(|_| viewing.who.role != Role::Watcher) {
        received = viewing.received(&stream);
        let at = StreamOffset { stream, offset, is_new: false };
        let (written, past) = keeper.open_stream(&viewing.terminal, at).await?;
        stale_filter = StaleInputFilter::new(past, written, *received.lock());
        if stale_filter.is_none() {
            raise(&received, written);
        }
    }
    if stale_filter.as_ref().is_some_and(StaleInputFilter::is_closed) {
        let _ = paced.sender.json(&FromServer::InputStale).await;
    }
    let written = options.echo.then(|| watch::Sender::new(Written { input: offset, at: Instant::now() }));
    Ok((
        Inbox { viewing, paced, offset, stale_filter, received, room, work: sender },
        Writer { viewing, paced, stream, written, keeper, work: receiver },
    ))
}

fn raise(received: &Received, to: u64) {
    let mut received = received.lock();
    *received = received.max(Some(to));
}

impl Inbox<'_> {
    /// The ping goes first, so that a client has answered it by the time that it reads the refusal.
    async fn refuse_as_stale(&self) -> ApiResult<()> {
        tracing::debug!(offset = self.offset, "input from before a crash or a reboot is refused");
        let _ = self.paced.sender.send(Message::Ping(Bytes::from_static(STALE_PING))).await;
        let _ = self.paced.sender.json(&FromServer::InputStale).await;
        Err(ErrorCode::Conflict.because(
            "Input from before the crash or reboot is not written now. Check the screen, and type what is missing.",
        ))
    }

    pub fn ponged(&mut self, payload: &[u8]) {
        if payload == STALE_PING {
            self.stale_filter
                .iter_mut()
                .for_each(|stale_filter| stale_filter.client_was_told(Instant::now()));
        }
    }

    pub fn renew(&mut self) {
        if self.stale_filter.take_if(|stale_filter| stale_filter.renew(self.offset)).is_some() {
            raise(&self.received, self.offset);
            let _ = self.work.send(Work::Renew(self.offset));
        }
    }

    /// Queues one message. While the queue is full this waits, and TCP holds the client back.
    pub async fn accept(&mut self, bytes: Bytes) -> ApiResult<()> {
        let start = self.offset;
        self.offset = start.saturating_add(bytes.len() as u64);
        // The keeper reports the focus, for all viewers as one.
        let is_focus_report = matches!(&bytes[..], b"\x1b[I" | b"\x1b[O");
        let verdict = match check_input_size(bytes.len()) {
            Ok(()) if bytes.is_empty() => return Ok(()),
            Ok(()) if is_focus_report => Ok(()),
            Ok(())
                if self
                    .stale_filter
                    .as_mut()
                    .is_some_and(|stale_filter| !stale_filter.admits(start, Instant::now())) =>
            {
                self.refuse_as_stale().await
            }
            Ok(()) => {
                raise(&self.received, self.offset);
                let _ = self.viewing.note(Sign::Typing).await;
                self.viewing.step(Event::Typed(&self.viewing.who)).await
            }
            too_large => too_large,
        };
        let bytes = if verdict.is_ok() && !is_focus_report { bytes } else { Bytes::new() };
        if !bytes.is_empty() {
            self.paced.typed();
        }
        let cost = bytes.len().max(MESSAGE_OVERHEAD);
        self.paced.set_not_reading(self.room.available_permits() < cost);
        if let Ok(room) = self.room.clone().acquire_many_owned(cost as u32).await {
            let _ = self.work.send(Work::Write(Chunk { bytes, end: self.offset, _room: room }));
        }
        self.paced.set_not_reading(false);
        verdict
    }

    /// Waits, for a while, until all that is queued has been written.
    pub async fn emptied(&self) {
        let _ = tokio::time::timeout(
            QUEUE_DRAIN_TIME,
            self.room.acquire_many(limits::INPUT_BACKLOG_BYTES as u32),
        )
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
                Err(error) => drop(self.paced.sender.json(&FromServer::Error { error: error.error }).await),
            }
            if self.stream.is_some() {
                let _ = self.paced.sender.json(&FromServer::InputAck { bytes: chunk.end }).await;
            }
        }
    }

    /// Marks input as new, which it is if it has come this far: the inbox has refused all that is stale. That stays true,
    /// as this socket ends when the keeper does.
    fn vouch_for(&self, offset: u64) -> Option<StreamOffset> {
        self.stream.clone().map(|stream| StreamOffset { stream, offset, is_new: true })
    }

    async fn renew(&mut self, offset: u64) -> ApiResult<()> {
        let Some(at) = self.vouch_for(offset) else { return Ok(()) };
        self.keeper.open_stream(&self.viewing.terminal, at).await?;
        let _ = self.paced.sender.json(&FromServer::InputAck { bytes: offset }).await;
        Ok(())
    }

    async fn write(&mut self, mut bytes: Bytes, end: u64) -> ApiResult<()> {
        while !bytes.is_empty() {
            if !self.viewing.has_lock() {
                return Err(ErrorCode::Conflict
                    .because("You lost control before the program had read all your input."));
            }
            let at = self.vouch_for(end - bytes.len() as u64);
            let Typed { taken, canonical, .. } =
                self.keeper.input(&self.viewing.terminal, at, None, &bytes).await?;
            bytes = bytes.slice(taken.min(bytes.len())..);
            if let Some(written) = self.written.as_ref().filter(|_| bytes.is_empty()) {
                written.send_replace(Written { input: end, at: Instant::now() });
                let echo = Echo { input: end, reflected: false, canonical };
                let _ = self.paced.sender.json(&FromServer::Echo(echo)).await;
            }
        }
        Ok(())
    }
}
