//! One try at a terminal's socket, on a task of its own, so that a dead link holds up no key.

use std::time::Duration;

use anyhow::anyhow;
use futures_util::stream::SplitStream;
use futures_util::{SinkExt, StreamExt};
use porthole_app::flow::connection::Event;
use porthole_app::flow::connection::inflate::Inflater;
use porthole_protocol::socket::FromClient;
use tokio::sync::mpsc::{self, UnboundedSender, WeakUnboundedSender};
use tokio::time::{sleep, timeout};
use tokio_tungstenite::tungstenite::Message;
use tokio_util::task::AbortOnDropHandle;

use crate::client::{Client, Socket};

const PAUSE_STEP: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);
/// A try that hangs keeps a network that works again waiting, so only some get the time that a very slow one needs.
const OPENING_TIMES: [Duration; 3] =
    [Duration::from_secs(10), Duration::from_secs(2), Duration::from_secs(2)];
/// After this much silence comes a ping, and after the second the end.
const SILENCE_LIMITS: [Duration; 2] = [Duration::from_secs(2), Duration::from_secs(3)];
const CLOSE_TIMEOUT: Duration = Duration::from_secs(1);
/// Frames that wait for the user's terminal.
const BACKLOG_FRAMES: usize = 16;

pub enum News {
    Event(Event),
    Failed(anyhow::Error),
    Closed(Option<u16>),
}

pub struct SocketTask {
    outgoing: UnboundedSender<Message>,
    news: mpsc::Receiver<News>,
    _task: AbortOnDropHandle<()>,
}

fn text(message: &FromClient) -> Message {
    Message::text(serde_json::to_string(message).unwrap_or_default())
}

impl SocketTask {
    pub fn dial(client: Client, route: String, is_compressed: bool, failures: u32) -> Self {
        let ((outgoing, mut queue), (tell, news)) =
            (mpsc::unbounded_channel(), mpsc::channel(BACKLOG_FRAMES));
        let pings = outgoing.downgrade();
        let task = tokio::spawn(async move {
            sleep(LONGEST_PAUSE.min(PAUSE_STEP.saturating_mul(failures))).await;
            let opened =
                timeout(OPENING_TIMES[failures as usize % OPENING_TIMES.len()], client.socket(&route)).await;
            let socket = match opened.unwrap_or_else(|_| Err(anyhow!("the server does not answer"))) {
                Ok(opened) => opened,
                Err(why) => return drop(tell.send(News::Failed(why)).await),
            };
            let _ = tell.send(News::Event(Event::Opened)).await;
            let (mut sink, stream) = socket.split();
            let speak = async {
                while let Some(message) = queue.recv().await
                    && sink.send(message).await.is_ok()
                {}
                let _ = sink.close().await;
                // What the server has said last may still be unread.
                std::future::pending().await
            };
            let code = tokio::select! {
                code = listen(stream, is_compressed.then(Inflater::default), &tell, pings) => code,
                never = speak => never,
            };
            let _ = tell.send(News::Closed(code)).await;
        });
        Self { outgoing, news, _task: AbortOnDropHandle::new(task) }
    }

    pub async fn next(&mut self) -> Option<News> {
        self.news.recv().await
    }

    pub fn is_quiet(&self) -> bool {
        self.news.is_empty()
    }

    pub fn send(&self, message: &FromClient) {
        let _ = self.outgoing.send(text(message));
    }

    pub fn send_input(&self, bytes: Vec<u8>) {
        let _ = self.outgoing.send(Message::binary(bytes));
    }

    /// Gives what has been sent a moment to arrive.
    pub async fn finish(self) {
        let Self { outgoing, mut news, _task } = self;
        drop(outgoing);
        let _ = timeout(CLOSE_TIMEOUT, async { while news.recv().await.is_some() {} }).await;
    }
}

/// Gives the server's close code, if it has sent one.
async fn listen(
    mut stream: SplitStream<Socket>,
    mut inflater: Option<Inflater>,
    tell: &mpsc::Sender<News>,
    pings: WeakUnboundedSender<Message>,
) -> Option<u16> {
    loop {
        let frame = match timeout(SILENCE_LIMITS[0], stream.next()).await {
            Ok(frame) => frame,
            Err(_) => {
                pings.upgrade()?.send(text(&FromClient::Ping)).ok()?;
                timeout(SILENCE_LIMITS[1], stream.next()).await.ok()?
            }
        };
        let event = match (frame?.ok()?, &mut inflater) {
            (Message::Binary(bytes), Some(inflater)) => Some(Event::Output(inflater.inflate(&bytes)?)),
            (Message::Binary(bytes), None) => Some(Event::Output(bytes.into())),
            (Message::Text(text), _) => serde_json::from_str(&text).ok().map(Event::Heard),
            (Message::Close(frame), _) => return frame.map(|frame| frame.code.into()),
            _ => None,
        };
        if let Some(event) = event {
            tell.send(News::Event(event)).await.ok()?;
        }
    }
}
