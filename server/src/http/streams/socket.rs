//! What every WebSocket has: a permit from the quota, a heartbeat, and an end when its caller's rights end.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::ws::{CloseFrame, Message, WebSocket, WebSocketUpgrade, close_code};
use axum::response::Response;
use bytes::Bytes;
use futures_util::stream::{SplitSink, SplitStream};
use futures_util::{SinkExt, StreamExt};
use porthole_protocol::TerminalId;
use porthole_protocol::socket::close;
use porthole_protocol::{ApiError, ApiResult, ErrorCode, Role, limits};
use serde::Serialize;
use tokio::time::timeout;
use tracing::Instrument;

use crate::http::identity::call::Call;
use crate::http::identity::caller::{Caller, Lapse};
use crate::net::socket_quota::SocketPermit;

/// How long the last frames get to reach a slow client.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(10);
/// Buffers grow on demand; the default of 128 KiB would be most of a socket's cost.
const READ_BUFFER_BYTES: usize = 8 << 10;

/// Why a socket ends.
pub enum End {
    /// The link is gone; there is nobody to tell.
    Lost,
    Closing {
        code: u16,
        reason: &'static str,
    },
}

impl End {
    pub const DONE: Self = Self::Closing { code: close_code::NORMAL, reason: "" };
}

impl From<ApiError> for End {
    fn from(error: ApiError) -> Self {
        match error.code {
            ErrorCode::NotFound => Self::Closing { code: close::GONE, reason: "The terminal was closed." },
            _ => {
                Self::Closing { code: close_code::AGAIN, reason: "The keeper of the shells does not answer." }
            }
        }
    }
}

impl From<Lapse> for End {
    fn from(lapse: Lapse) -> Self {
        let (code, reason) = match lapse {
            Lapse::ShutOut | Lapse::Unlinked => return Self::Lost,
            Lapse::Ended => (close::SIGNED_OUT, "Your sign-in or token has ended."),
            Lapse::Guest(end) => (close::SIGNED_OUT, end.message()),
            Lapse::Narrowed => (close::SIGNED_OUT, "This token may do less than it could."),
            Lapse::Renewed => (close_code::RESTART, "Reconnect with your new cookie."),
        };
        Self::Closing { code, reason }
    }
}

pub struct Sender(tokio::sync::Mutex<SplitSink<WebSocket, Message>>);

impl Sender {
    pub async fn send(&self, message: Message) -> Result<(), End> {
        self.0.lock().await.send(message).await.map_err(|_| End::Lost)
    }

    pub async fn json(&self, message: &impl Serialize) -> Result<(), End> {
        self.send(Message::text(serde_json::to_string(message).map_err(|_| End::Lost)?)).await
    }

    /// Gives the client something to answer, and proxies something to see.
    async fn beat(&self) -> End {
        loop {
            tokio::time::sleep(limits::HEARTBEAT).await;
            if let Err(end) = self.send(Message::Ping(Bytes::new())).await {
                return end;
            }
        }
    }
}

pub struct Receiver(SplitStream<WebSocket>);

impl Receiver {
    /// The next frame. A client that does not even answer the heartbeat is gone.
    pub async fn next(&mut self) -> Result<Message, End> {
        match timeout(limits::SILENCE, self.0.next()).await {
            Ok(Some(Ok(Message::Close(_)))) => Err(End::DONE),
            Ok(Some(Ok(message))) => Ok(message),
            Ok(Some(Err(error))) if error.to_string().contains("too long") => {
                Err(End::Closing { code: close_code::SIZE, reason: "The frame is above the limit." })
            }
            Ok(Some(Err(_)) | None) | Err(_) => Err(End::Lost),
        }
    }
}

/// What runs on a socket until it ends.
pub trait SocketHandler: Send + 'static {
    fn run(self, sender: &Sender, receiver: &mut Receiver) -> impl Future<Output = End> + Send;
}

pub fn permit(call: &Call) -> ApiResult<SocketPermit> {
    let own_limit = match call.caller {
        Caller::Guest(_) => limits::SOCKETS_PER_GUEST,
        Caller::Token(_) => limits::SOCKETS_PER_TOKEN,
        _ => limits::SOCKETS,
    };
    let who = call.participant(None)?;
    call.app.sockets.take(
        &who.device,
        own_limit,
        who.role == Role::Owner && !matches!(call.caller, Caller::ThroughHub(_)),
    )
}

pub fn accept(
    call: Arc<Call>,
    upgrade: WebSocketUpgrade,
    frame_limit: usize,
    terminal: Option<&TerminalId>,
    handler: impl SocketHandler,
) -> ApiResult<Response> {
    let device = call.participant(None)?.device;
    let span =
        tracing::info_span!("socket", caller = device, terminal = terminal.map(tracing::field::display));
    let permit = permit(&call)?;
    let upgrade =
        upgrade.max_frame_size(frame_limit).max_message_size(frame_limit).read_buffer_size(READ_BUFFER_BYTES);
    let talk = move |socket: WebSocket| async move {
        tracing::debug!("the socket is open");
        let _permit = permit;
        let (sink, stream) = socket.split();
        let (sender, mut receiver) = (Sender(sink.into()), Receiver(stream));
        let end = tokio::select! {
            biased;
            lapse = call.app.rights.until(|now| call.socket_standing(now)) => {
                if lapse.is_final() {
                    call.app.terminals.evict(&device);
                }
                lapse.into()
            }
            () = call.slot.evicted.cancelled() => End::Lost,
            end = handler.run(&sender, &mut receiver) => end,
            end = sender.beat() => end,
        };
        match end {
            End::Lost => tracing::debug!("the socket is lost"),
            End::Closing { code, reason } => tracing::debug!(code, reason, "the socket is closed"),
        }
        if let End::Closing { code, reason } = end {
            // Hanging up on unread frames resets the connection, which can cost the client what was sent last.
            let closing = async {
                let _ = sender.send(Message::Close(Some(CloseFrame { code, reason: reason.into() }))).await;
                while let Some(Ok(_)) = receiver.0.next().await {}
            };
            let _ = timeout(CLOSE_TIMEOUT, call.slot.evicted.run_until_cancelled(closing)).await;
        }
    };
    Ok(upgrade.on_upgrade(move |socket| talk(socket).instrument(span)))
}
