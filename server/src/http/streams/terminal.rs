//! `/terminal/{id}`: one viewer of one terminal.
//!
//! Its loops run side by side, so that none can hold up another: hearing the client, writing its
//! input to the program, sending it output, telling it which input that reflects, and telling it the status.

mod deflater;
mod echo;
mod input;
mod lag;
mod output;
mod paced_sender;
mod stale_input;

use std::convert::Infallible;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Extension;
use axum::extract::Query;
use axum::extract::ws::{Message, WebSocketUpgrade};
use axum::response::{IntoResponse, Response};
use porthole_protocol::lock::Event;
use porthole_protocol::socket::{COMPRESSION_HEADER, Compression, FromClient, FromServer, Options};
use porthole_protocol::{ApiError, ApiResult, Grid, Outcome, TerminalId, limits};

use super::socket::{self, End, Receiver, Sender, SocketHandler};
use crate::auth::guessing::limiter::Limit;
use crate::auth::secret::public_id;
use crate::http::identity::call::Call;
use crate::http::transport::extract::Checked;
use crate::http::transport::failure::Failure;
use crate::terminals::Sign;
use crate::terminals::Viewing;
use input::Inbox;
use output::Output;
use paced_sender::PacedSender;

pub async fn open(
    Extension(call): Extension<Arc<Call>>,
    Extension(id): Extension<TerminalId>,
    Checked(Query(mut options)): Checked<Query<Options>>,
    Checked(upgrade): Checked<WebSocketUpgrade>,
) -> Result<Response, Failure> {
    options.resume = options.resume.filter(|&position| call.caller.may_resume(&id, position));
    let viewing = call.app.terminals.join(
        id.clone(),
        call.participant(options.client_id.clone())?,
        call.caller.may_be_the_owner(),
    )?;
    let promise = options.compress.map(|Compression::Deflate| [(COMPRESSION_HEADER, "deflate")]);
    let viewer = TerminalSocket { call: call.clone(), viewing, options };
    Ok((promise, socket::accept(call, upgrade, limits::TERMINAL_FRAME_BYTES, Some(&id), viewer)?)
        .into_response())
}

struct TerminalSocket {
    call: Arc<Call>,
    viewing: Viewing,
    options: Options,
}

impl SocketHandler for TerminalSocket {
    async fn run(self, sender: &Sender, receiver: &mut Receiver) -> End {
        let Options { hidden: is_hidden, idle, take_over: takes_over, .. } = self.options;
        let _ = self
            .viewing
            .note(Sign::Opened { is_hidden, idle: Duration::from_secs(idle.into()), takes_over })
            .await;
        let paced = PacedSender::new(sender, &self.options);
        let (inbox, writer) =
            match input::queue(&self.call.app.terminals, &self.viewing, &self.options, &paced).await {
                Ok(queue) => queue,
                Err(error) => return error.into(),
            };
        let output = async {
            match Output::new(&self.call.app.terminals, &self.viewing, &self.options, &paced).run().await {
                // What the client sent before it went may still be unread.
                End::Lost => std::future::pending().await,
                end => end,
            }
        };
        let reflecting =
            echo::report(&self.viewing.terminal, &paced, self.call.app.terminals.keeper(), writer.written());
        let mut writing = pin!(writer.run());
        let Err(end) = tokio::select! {
            // In this order, a key that is heard is written in the same turn, and is reported ahead of its echo.
            biased;
            end = self.hear(&paced, receiver, inbox) => end,
            () = &mut writing => return End::Lost,
            end = output => return end,
            never = reflecting => match never {},
            never = self.tell_status(sender), if self.options.status => match never {},
        };
        let _ = self.viewing.note(Sign::Hidden { by_user: matches!(end, End::Closing { .. }) }).await;
        let _ = tokio::time::timeout(input::QUEUE_DRAIN_TIME, writing).await;
        end
    }
}

impl TerminalSocket {
    async fn tell_status(&self, sender: &Sender) -> Infallible {
        let (terminals, mut told) = (&self.call.app.terminals, None);
        let mut changes = terminals.changes();
        loop {
            let mut status = terminals.program_status(&self.viewing.terminal);
            status.iter_mut().for_each(|status| self.call.caller.limit_status(status));
            if told.replace(status.clone()).as_ref() != Some(&status) {
                let _ = sender.json(&FromServer::Status { status }).await;
            }
            let _ = changes.changed().await;
        }
    }

    async fn hear(
        &self,
        paced: &PacedSender<'_>,
        receiver: &mut Receiver,
        mut inbox: Inbox<'_>,
    ) -> Result<Infallible, End> {
        loop {
            let outcome = match receiver.next().await? {
                Message::Binary(bytes) => {
                    self.call.note_socket_use();
                    if self.options.client_id.is_none() {
                        self.viewing.claim_inherited_lock().await;
                    }
                    inbox.accept(bytes).await
                }
                Message::Text(text) => match serde_json::from_str(&text) {
                    Ok(message) => self.obey(paced, &mut inbox, message).await,
                    Err(why) => Err(ApiError::malformed(&why)),
                },
                Message::Pong(payload) => {
                    paced.ponged(&payload);
                    inbox.ponged(&payload);
                    Ok(())
                }
                Message::Ping(_) | Message::Close(_) => Ok(()),
            };
            if let Err(refusal) = outcome {
                paced.sender.json(&FromServer::Error { error: refusal.error }).await?;
            }
        }
    }

    async fn obey(
        &self,
        paced: &PacedSender<'_>,
        inbox: &mut Inbox<'_>,
        message: FromClient,
    ) -> ApiResult<()> {
        let viewing = &self.viewing;
        match message {
            FromClient::Resize { cols, rows } => {
                viewing
                    .describe_window(|window| window.grid = Grid::of_window(cols, rows).or(window.grid))
                    .await
            }
            FromClient::Colors(colors) => {
                viewing.describe_window(|window| window.colors = Some(colors)).await
            }
            FromClient::AcquireLock { force } => {
                viewing.step(Event::Acquire { by: &viewing.who, force }).await
            }
            FromClient::RequestLock => {
                self.call.charge(Limit::ControlRequests, 1)?;
                let asked = viewing.step(Event::Ask { by: &viewing.who, id: &public_id() }).await;
                asked.inspect_err(|_| self.call.refund(Limit::ControlRequests))?;
                self.call.audit("control-request", Outcome::Success, Some(viewing.who.name.clone()));
                Ok(())
            }
            FromClient::ReleaseLock => {
                inbox.emptied().await;
                viewing.step(Event::Release(&viewing.who)).await
            }
            FromClient::Visibility { hidden: true, unattended } => {
                viewing.note(Sign::Hidden { by_user: !unattended }).await
            }
            FromClient::Visibility { hidden: false, .. } => viewing.note(Sign::Shown).await,
            FromClient::Active => viewing.note(Sign::Active).await,
            FromClient::RenewInput => {
                inbox.renew();
                Ok(())
            }
            FromClient::Ack { bytes } => {
                paced.acknowledged(bytes);
                Ok(())
            }
            FromClient::Ping => {
                let _ = paced.sender.json(&FromServer::Pong).await;
                Ok(())
            }
        }
    }
}
