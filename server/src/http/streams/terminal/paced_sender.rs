//! The way to one viewer: sends output at the pace at which it is acknowledged.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use axum::extract::ws::Message;
use bytes::Bytes;
use parking_lot::Mutex;
use porthole_protocol::socket::{FromServer, Options};
use tokio::sync::{Notify, watch};
use tokio::time::{Instant, timeout};

use super::deflater::{Deflater, PROBE};
use crate::http::streams::socket::{End, Sender};
use crate::net::pacer::{Pacer, WirePacer};

/// A client that sends no acknowledgements is pinged after this much output; its pongs do instead.
const PING_EVERY_BYTES: u64 = 1024;
/// One that has never answered a ping in this time is paced by TCP alone.
const FIRST_PONG: Duration = Duration::from_secs(1);

/// What the frames of all viewers may take at one time. A socket's buffer stays as large as its largest frame.
const ALL_FRAMES_BYTES: usize = 16 << 20;

static SENDERS: AtomicUsize = AtomicUsize::new(0);

pub struct PacedSender<'a> {
    pub sender: &'a Sender,
    state: Mutex<State>,
    changed: Notify,
    /// Up to which output has been sent.
    position: watch::Sender<u64>,
}

struct State {
    pacer: Pacer,
    compression: Option<(Deflater, WirePacer)>,
    feedback: Feedback,
    pinged_at: u64,
    /// The client's frames, acknowledgements among them, wait behind input that the program does not take.
    is_not_reading: bool,
    typed_at: Option<Instant>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Feedback {
    Acks,
    Pongs,
    Awaited,
    None,
}

impl State {
    fn acknowledge(&mut self, total: u64) {
        self.pacer.acknowledge(total, Instant::now());
        self.compression.iter_mut().for_each(|(_, wire)| wire.acknowledge(total, Instant::now()));
    }

    fn wire(&self) -> Option<&WirePacer> {
        self.compression.as_ref().map(|(_, wire)| wire)
    }
}

impl Drop for PacedSender<'_> {
    fn drop(&mut self) {
        SENDERS.fetch_sub(1, Ordering::Relaxed);
    }
}

impl<'a> PacedSender<'a> {
    pub fn new(sender: &'a Sender, options: &Options) -> Self {
        SENDERS.fetch_add(1, Ordering::Relaxed);
        let feedback = if options.ack { Feedback::Acks } else { Feedback::Awaited };
        let compression = options.compress.map(|_| Default::default());
        let pacer = if compression.is_some() { Pacer::before_compression() } else { Pacer::default() };
        let state =
            State { pacer, compression, feedback, pinged_at: 0, is_not_reading: false, typed_at: None };
        Self { sender, state: state.into(), changed: Notify::new(), position: Default::default() }
    }

    pub fn note_position(&self, position: u64) {
        self.position.send_replace(position);
    }

    pub async fn reached(&self, position: u64) {
        let _ = self.position.subscribe().wait_for(|&sent| sent >= position).await;
    }

    fn update(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.state.lock());
        self.changed.notify_one();
    }

    pub fn acknowledged(&self, total: u64) {
        self.update(|state| state.acknowledge(total));
    }

    pub fn ponged(&self, payload: &[u8]) {
        if payload == PROBE {
            self.state
                .lock()
                .compression
                .iter_mut()
                .for_each(|(deflater, _)| deflater.probed(Instant::now()));
        }
        let Ok(total) = payload.try_into().map(u64::from_be_bytes) else { return };
        self.update(|state| {
            if state.feedback != Feedback::Acks {
                state.feedback = Feedback::Pongs;
                state.acknowledge(total);
            }
        });
    }

    pub fn set_not_reading(&self, is_not_reading: bool) {
        self.update(|state| state.is_not_reading = is_not_reading);
    }

    pub fn typed(&self) {
        self.state.lock().typed_at = Some(Instant::now());
    }

    pub fn typed_since(&self, moment: Instant) -> bool {
        self.state.lock().typed_at.is_some_and(|at| at > moment)
    }

    pub fn window(&self) -> u64 {
        self.state.lock().pacer.window()
    }

    /// Waits until another frame may go, and gives its size.
    pub async fn room(&self) -> usize {
        loop {
            let awaited = {
                let state = self.state.lock();
                let is_open = state.pacer.is_open() && state.wire().is_none_or(WirePacer::is_open);
                if is_open || state.is_not_reading || state.feedback == Feedback::None {
                    let most = state.wire().map_or(usize::MAX, WirePacer::frame_bytes);
                    return state
                        .pacer
                        .frame_bytes()
                        .min(most)
                        .min(ALL_FRAMES_BYTES / SENDERS.load(Ordering::Relaxed));
                }
                state.feedback == Feedback::Awaited
            };
            if !awaited {
                self.changed.notified().await;
            } else if timeout(FIRST_PONG, self.changed.notified()).await.is_err() {
                self.state.lock().feedback = Feedback::None;
            }
        }
    }

    pub async fn send_output(&self, bytes: Bytes) -> Result<(), End> {
        let plain = bytes.len();
        let packed = self.state.lock().compression.as_mut().map(|(it, _)| it.pack(&bytes, Instant::now()));
        let (bytes, probes) = packed.map_or((bytes, false), |(packed, probes)| (packed.into(), probes));
        let ping = self.count(plain, bytes.len());
        self.sender.send(Message::Binary(bytes)).await?;
        if probes {
            self.sender.send(Message::Ping(Bytes::from_static(PROBE))).await?;
        }
        self.ping(ping).await
    }

    pub async fn send_history(&self, data: String) -> Result<(), End> {
        let ping = self.count(data.len(), data.len());
        self.sender.json(&FromServer::HistoryPart { data }).await?;
        self.ping(ping).await
    }

    /// Gives the total to put in a ping, if one is due.
    fn count(&self, plain: usize, on_wire: usize) -> Option<u64> {
        let mut state = self.state.lock();
        let total = state.pacer.send(plain, Instant::now());
        state.compression.iter_mut().for_each(|(_, wire)| wire.send(total, on_wire, Instant::now()));
        let due = state.feedback != Feedback::Acks && total - state.pinged_at >= PING_EVERY_BYTES;
        due.then(|| state.pinged_at = total).map(|()| total)
    }

    async fn ping(&self, total: Option<u64>) -> Result<(), End> {
        let Some(total) = total else { return Ok(()) };
        self.sender.send(Message::Ping(Bytes::copy_from_slice(&total.to_be_bytes()))).await
    }
}
