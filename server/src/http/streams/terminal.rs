//! `/terminal/{id}`: one viewer of one terminal.
//!
//! Four loops run side by side, so that none can hold up another: hearing the client, writing its
//! input to the program, sending it output, and telling it which input that reflects.

mod deflater;
mod echo;
mod fence;
mod input;
mod lag;
mod link;
mod output;
mod pacer;

use std::convert::Infallible;
use std::pin::pin;
use std::sync::Arc;

use axum::Extension;
use axum::extract::ws::{Message, WebSocketUpgrade};
use axum::extract::{Path, Query};
use axum::response::{IntoResponse, Response};
use porthole_app::flow::lock::Event;
use porthole_app::protocol::socket::{COMPRESSION_HEADER, Compression, FromClient, FromServer, Options};
use porthole_app::protocol::{ApiError, ApiResult, Grid, Outcome, TerminalId, limits};

use super::socket::{self, Conversation, End, Receiver, Sender};
use crate::auth::limiter::Limit;
use crate::auth::secret::public_id;
use crate::http::identity::call::Call;
use crate::http::transport::extract::{Checked, Id};
use crate::http::transport::failure::Failure;
use crate::hub::Seat;
use input::Inbox;
use link::Link;
use output::Output;

pub async fn open(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(id)): Id<TerminalId>,
    Checked(Query(mut options)): Checked<Query<Options>>,
    Checked(upgrade): Checked<WebSocketUpgrade>,
) -> Result<Response, Failure> {
    options.resume = options.resume.filter(|&position| call.caller.may_resume(&id, position));
    let seat = call.app.hub.join(id, call.participant(options.client_id.clone())?)?;
    let promise = options.compress.map(|Compression::Deflate| [(COMPRESSION_HEADER, "deflate")]);
    let viewer = Viewer { call: call.clone(), seat, options };
    Ok((promise, socket::accept(call, upgrade, limits::TERMINAL_FRAME_BYTES, viewer)?).into_response())
}

struct Viewer {
    call: Arc<Call>,
    seat: Seat,
    options: Options,
}

impl Conversation for Viewer {
    async fn run(self, sender: &Sender, receiver: &mut Receiver) -> End {
        let link = Link::new(sender, &self.options);
        let (inbox, writer) = match input::queue(&self.call.app.hub, &self.seat, &self.options, &link).await {
            Ok(queue) => queue,
            Err(error) => return error.into(),
        };
        let output = async {
            match Output::new(&self.call.app.hub, &self.seat, &self.options, &link).run().await {
                // What the client sent before it went may still be unread.
                End::Lost => std::future::pending().await,
                end => end,
            }
        };
        let reflecting = echo::report(&self.seat.terminal, &link, self.call.app.hub.line(), writer.written());
        let mut writing = pin!(writer.run());
        let Err(end) = tokio::select! {
            // In this order, a key that is heard is written in the same turn, and is reported ahead of its echo.
            biased;
            end = self.hear(&link, receiver, inbox) => end,
            () = &mut writing => return End::Lost,
            end = output => return end,
            never = reflecting => match never {},
        };
        let _ = tokio::time::timeout(input::LAST_WORDS, writing).await;
        end
    }
}

impl Viewer {
    async fn hear(
        &self,
        link: &Link<'_>,
        receiver: &mut Receiver,
        mut inbox: Inbox<'_>,
    ) -> Result<Infallible, End> {
        loop {
            let outcome = match receiver.next().await? {
                Message::Binary(bytes) => {
                    self.call.note_socket_use();
                    if self.options.client_id.is_none() {
                        self.seat.claim_inherited_lock().await;
                    }
                    inbox.accept(bytes).await
                }
                Message::Text(text) => match serde_json::from_str(&text) {
                    Ok(message) => self.obey(link, &mut inbox, message).await,
                    Err(why) => Err(ApiError::malformed(&why)),
                },
                Message::Pong(payload) => {
                    link.ponged(&payload);
                    inbox.ponged(&payload);
                    Ok(())
                }
                Message::Ping(_) | Message::Close(_) => Ok(()),
            };
            if let Err(refusal) = outcome {
                link.sender.json(&FromServer::Error { error: refusal.error }).await?;
            }
        }
    }

    async fn obey(&self, link: &Link<'_>, inbox: &mut Inbox<'_>, message: FromClient) -> ApiResult<()> {
        let seat = &self.seat;
        match message {
            FromClient::Resize { cols, rows } => {
                seat.describe_window(|window| window.grid = Grid::of_window(cols, rows).or(window.grid)).await
            }
            FromClient::Colors(colors) => seat.describe_window(|window| window.colors = Some(colors)).await,
            FromClient::AcquireLock { force } => seat.step(Event::Acquire { by: &seat.who, force }).await,
            FromClient::RequestLock => {
                self.call.charge(Limit::ControlRequests, 1)?;
                let asked = seat.step(Event::Ask { by: &seat.who, id: &public_id() }).await;
                asked.inspect_err(|_| self.call.refund(Limit::ControlRequests))?;
                self.call.audit("control-request", Outcome::Success, Some(seat.who.name.clone()));
                Ok(())
            }
            FromClient::ReleaseLock => {
                inbox.emptied().await;
                seat.step(Event::Release(&seat.who)).await
            }
            FromClient::Visibility { hidden } => {
                seat.set_hidden(hidden);
                Ok(())
            }
            FromClient::RenewInput => {
                inbox.renew();
                Ok(())
            }
            FromClient::Ack { bytes } => {
                link.acknowledged(bytes);
                Ok(())
            }
            FromClient::Ping => {
                let _ = link.sender.json(&FromServer::Pong).await;
                Ok(())
            }
        }
    }
}
