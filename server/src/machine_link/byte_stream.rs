//! Carries a stream of bytes over a WebSocket, both ways.
//!
//! Only as much is in flight as the network carries in a round trip and a moment, by the pongs to our pings. TCP alone would
//! fill the queue of the slowest hop, where the other lane's keystrokes would then wait.

use std::convert::Infallible;
use std::time::Duration;

use anyhow::{Context, Error, Result, anyhow, bail};
use bytes::{BufMut, BytesMut};
use futures_util::{Sink, SinkExt, StreamExt};
use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt, DuplexStream, duplex};
use tokio::sync::Notify;
use tokio::time::{Instant, timeout};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::tungstenite::{self, Message};

use super::Traffic;
use crate::net::http_client::Stream;
use crate::net::pacer::{Bounds, Pacer};

const MESSAGE_BYTES: usize = 128 << 10;
const PACING: Bounds =
    Bounds { delay: Duration::from_millis(20), least_window: 16 << 10, most_window: 4 << 20 };
/// What the other end gets to answer a ping, besides a few round trips.
const ANSWER_TIME: Duration = Duration::from_millis(700);
/// An end that takes nothing for this long has stopped reading.
const STALL_TIME: Duration = Duration::from_secs(20);

pub fn config(traffic: Traffic) -> WebSocketConfig {
    WebSocketConfig::default()
        .read_buffer_size(if traffic == Traffic::Bulk { MESSAGE_BYTES / 2 } else { 8 << 10 })
        .max_write_buffer_size(4 * MESSAGE_BYTES)
        .max_message_size(Some(MESSAGE_BYTES))
        .max_frame_size(Some(MESSAGE_BYTES))
}

/// One end is for [`ByteStream::carry`].
pub fn pipe() -> (DuplexStream, DuplexStream) {
    duplex(MESSAGE_BYTES)
}

pub struct ByteStream {
    pacer: Mutex<Pacer>,
    /// Some message has come.
    heard: Notify,
    ponged: Notify,
    wants_ping: Notify,
}

impl Default for ByteStream {
    fn default() -> Self {
        let (heard, ponged, wants_ping) = Default::default();
        Self { pacer: Pacer::within(PACING).into(), heard, ponged, wants_ping }
    }
}

impl ByteStream {
    pub async fn until_heard(&self) {
        self.heard.notified().await;
    }

    /// Pings the other end.
    pub async fn answers(&self) -> bool {
        let (heard, round_trip) = (self.heard.notified(), self.pacer.lock().round_trip().unwrap_or_default());
        self.wants_ping.notify_one();
        timeout(ANSWER_TIME + 3 * round_trip.min(ANSWER_TIME), heard).await.is_ok()
    }

    /// Gives why it has ended.
    pub async fn carry(
        &self,
        socket: WebSocketStream<impl Stream>,
        inner: DuplexStream,
        traffic: Traffic,
    ) -> Error {
        let ((sink, mut messages), (reader, mut writer)) = (socket.split(), tokio::io::split(inner));
        let receive = async {
            loop {
                let next = timeout(traffic.most_silence(), messages.next())
                    .await
                    .ok()
                    .context("it has gone silent")?;
                let message = next.and_then(Result::ok).context("the connection has ended")?;
                self.heard.notify_waiters();
                match message {
                    Message::Binary(bytes) => timeout(STALL_TIME, writer.write_all(&bytes))
                        .await
                        .ok()
                        .context("it has stopped reading")??,
                    Message::Pong(total) => {
                        let total = u64::from_be_bytes(total[..].try_into().unwrap_or_default());
                        self.pacer.lock().acknowledge(total, Instant::now());
                        self.ponged.notify_one();
                    }
                    Message::Close(_) => bail!("the connection has ended"),
                    _ => {}
                }
            }
        };
        let Err(why): Result<Infallible> = tokio::select! {
            biased;
            end = receive => end,
            end = self.send(reader, sink) => end,
        };
        why
    }

    async fn send(
        &self,
        mut reader: impl AsyncRead + Unpin,
        mut sink: impl Sink<Message, Error = tungstenite::Error> + Unpin,
    ) -> Result<Infallible> {
        let (mut buffer, mut unpinged) = (BytesMut::new(), 0);
        loop {
            let (is_open, batch) = {
                let pacer = self.pacer.lock();
                (pacer.is_open(), pacer.frame_bytes())
            };
            buffer.reserve(batch.min(MESSAGE_BYTES));
            let mut room = (&mut buffer).limit(batch.min(MESSAGE_BYTES));
            let wants_ping = tokio::select! {
                biased;
                () = self.wants_ping.notified() => true,
                read = reader.read_buf(&mut room), if is_open => {
                    unpinged += Some(read?).filter(|&bytes| bytes > 0).context("its streams have ended")?;
                    unpinged >= batch
                }
                pong = timeout(STALL_TIME, self.ponged.notified()), if !is_open => {
                    pong.map_err(|_| anyhow!("it has stopped reading"))?;
                    continue;
                }
            };
            let write = async {
                if !buffer.is_empty() {
                    sink.feed(Message::Binary(buffer.split().freeze())).await?;
                }
                if wants_ping {
                    let total = self.pacer.lock().send_anew(std::mem::take(&mut unpinged), Instant::now());
                    sink.feed(Message::Ping(total.to_be_bytes().to_vec().into())).await?;
                }
                sink.flush().await
            };
            timeout(STALL_TIME, write)
                .await
                .ok()
                .context("it has stopped reading")?
                .ok()
                .context("the connection has ended")?;
        }
    }
}
