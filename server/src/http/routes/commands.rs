//! What a terminal's shell has run, and running a command in it.

use std::sync::Arc;

use axum::{Extension, Json};
use porthole_keeper::CommandEntry;
use porthole_keeper::RunOrder;
use porthole_protocol::{Command, RunRequest, RunResult, TerminalId};
use porthole_protocol::{WaitRequest, WaitResult};

use crate::http::identity::call::Call;
use crate::http::transport::extract::JsonBody;
use crate::http::transport::failure::Failure;

pub async fn list(
    Extension(call): Extension<Arc<Call>>,
    Extension(id): Extension<TerminalId>,
) -> Result<Json<Vec<Command>>, Failure> {
    // What has been wiped off the screen is only for those who could have watched it being run.
    let is_known = |entry: &CommandEntry| {
        !entry.is_wiped || call.caller.may_resume(&id, entry.position.saturating_sub(1))
    };
    let entries = call.app.terminals.commands(&id).await?;
    Ok(Json(entries.into_iter().filter(is_known).map(|entry| entry.command).collect()))
}

pub async fn run(
    Extension(call): Extension<Arc<Call>>,
    Extension(id): Extension<TerminalId>,
    JsonBody(request): JsonBody<RunRequest>,
) -> Result<Json<RunResult>, Failure> {
    let ((command, wait), by) = (request.checked()?, call.participant(request.client_id.clone())?);
    let readable_from = call.caller.start_of(&id).map_or(u64::MAX, |start| start.position);
    let order = RunOrder {
        command,
        id: request.run_id,
        wait_ms: wait.as_millis() as u64,
        refusal: None,
        readable_from,
    };
    Ok(Json(call.app.terminals.run(&id, &by, order).await?))
}

pub async fn wait(
    Extension(call): Extension<Arc<Call>>,
    Extension(id): Extension<TerminalId>,
    JsonBody(request): JsonBody<WaitRequest>,
) -> Result<Json<WaitResult>, Failure> {
    request.checked()?;
    let met = call.app.terminals.wait(&id, request).await?;
    Ok(Json(WaitResult { met, terminal: call.terminal(&id)? }))
}
