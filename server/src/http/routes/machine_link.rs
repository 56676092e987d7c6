//! The routes by which a machine and its hub keep their link.

use std::sync::Arc;

use anyhow::{Context, anyhow};
use axum::extract::Request;
use axum::response::Response;
use axum::{Extension, Json};
use hyper_util::rt::TokioIo;
use porthole_protocol::{ApiResult, DONE, Done, ErrorCode, Outcome};
use porthole_system::clock;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::protocol::Role;
use tracing::Instrument;

use crate::app::machine_watch;
use crate::http::identity::call::Call;
use crate::http::identity::caller::Caller;
use crate::http::identity::refusals::sign_in_first;
use crate::http::transport::failure::Failure;
use crate::http::transport::upgrade;
use crate::machine_link::messages::Hello;
use crate::machine_link::{Traffic, byte_stream};
use crate::machines::lane::Lane;
use crate::machines::{Machine, records};

fn machine_of(call: &Call) -> ApiResult<Machine> {
    if let Caller::Machine(machine) = &call.caller { Ok(machine.clone()) } else { Err(sign_in_first()) }
}

/// On the hub.
pub async fn accept(
    Extension(call): Extension<Arc<Call>>,
    mut request: Request,
) -> Result<Response, Failure> {
    let (machine, (response, upgraded)) = (machine_of(&call)?, upgrade::accept(&mut request)?);
    let hello = Hello::read(request.headers());
    let is_first = call.app.machines.change(&machine, |state| state.seen.version.is_empty());
    let admitting = async {
        let parts = Lane::new(&machine.name, hello?).await?;
        call.app.machines.admit(&machine, &parts.0).await.map(|()| parts)
    };
    let (lane, connection, stream) = admitting.await.inspect_err(|refusal| {
        let problem = Some(format!("refused from {}: {}", call.peer.address, refusal.error));
        if refusal.code != ErrorCode::Unavailable
            && call
                .app
                .machines
                .change(&machine, |state| std::mem::replace(&mut state.problem, problem.clone()))
                != problem
        {
            tracing::warn!(machine = machine.name, "a link is refused: {refusal}");
            call.audit("machine-link", Outcome::Blocked, Some(format!("{}: {refusal}", machine.name)));
        }
    })?;
    call.slot.leave();
    // A command that follows `join` reads there what the machine allows.
    is_first.then(|| call.app.save_machines());
    let span = tracing::info_span!("machine", name = machine.name, traffic = ?lane.hello.traffic);
    let serve = async move {
        let (app, traffic) = (&call.app, lane.hello.traffic);
        let carry = async {
            let io = TokioIo::new(upgraded.await.context("the connection has ended")?);
            let socket =
                WebSocketStream::from_raw_socket(io, Role::Server, Some(byte_stream::config(traffic))).await;
            anyhow::Ok(lane.bytes.carry(socket, stream, traffic).await)
        };
        let why = tokio::select! {
            biased;
            _ = app.rights.until(|now| call.socket_standing(now)) => anyhow!("it has been removed"),
            () = lane.ended.cancelled() => anyhow!("another connection has taken its place"),
            why = carry => why.unwrap_or_else(|why| why),
            _ = connection => anyhow!("it has broken the link's protocol"),
            Err(why) = machine_watch::follow(app, &machine, &lane), if traffic == Traffic::Live => why,
        };
        tracing::debug!("the lane has ended: {why}");
        app.machines.release(&machine, &lane, why.to_string());
    };
    tokio::spawn(serve.instrument(span));
    Ok(response)
}

/// On the hub.
pub async fn leave(Extension(call): Extension<Arc<Call>>) -> Result<Json<Done>, Failure> {
    let name = machine_of(&call)?.name;
    call.writing(|writer| records::remove(&call.app.machines.records, writer, &name, clock::now()))?;
    call.audit("machine-remove", Outcome::Success, Some(format!("{name}: it has left")));
    Ok(Json(DONE))
}

/// On the machine: takes the caller's locks and requests, and with them its input that has not been written.
pub async fn end_caller(Extension(call): Extension<Arc<Call>>) -> Result<Json<Done>, Failure> {
    call.app.terminals.evict(&call.participant(None)?.device);
    Ok(Json(DONE))
}
