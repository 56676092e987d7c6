//! What a terminal's shell has run, and running a command in it.

use std::sync::Arc;

use axum::extract::Path;
use axum::{Extension, Json};
use porthole_keeper::CommandEntry;
use porthole_protocol::{Command, RunRequest, RunResult, TerminalId};

use crate::http::identity::call::Call;
use crate::http::transport::extract::{Checked, Id, JsonBody};
use crate::http::transport::failure::Failure;

pub async fn list(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(id)): Id<TerminalId>,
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
    Checked(Path(id)): Id<TerminalId>,
    JsonBody(request): JsonBody<RunRequest>,
) -> Result<Json<RunResult>, Failure> {
    let ((command, wait), by) = (request.checked()?, call.participant(request.client_id.clone())?);
    Ok(Json(call.app.terminals.run(&id, &by, &command, wait).await?))
}
