//! The terminals over HTTP.

use std::sync::Arc;

use axum::extract::Path;
use axum::{Extension, Json};
use porthole_app::api::terminals::Terminals;
use porthole_app::flow::lock::{Event, Refusal};
use porthole_app::protocol::{
    ApiResult, DONE, Done, ErrorCode, Grid, NewTerminal, ProcessInfo, Terminal, TerminalChange, TerminalId,
    checked_label,
};

use super::call::Call;
use super::failure::{Checked, Failure, JsonBody};
use crate::keeper::wire::Action;

pub type Id = Checked<Path<TerminalId>>;

#[async_trait::async_trait]
impl Terminals for Call {
    fn list_terminals(&self) -> Vec<Terminal> {
        self.app.hub.list()
    }

    async fn create_terminal(&self, new: NewTerminal) -> ApiResult<Terminal> {
        let hub = &self.app.hub;
        let label =
            new.label.filter(|label| !label.trim().is_empty()).as_deref().map(checked_label).transpose()?;
        let usual = Grid::default();
        let grid =
            Grid::of_window(new.cols.unwrap_or(usual.cols().into()), new.rows.unwrap_or(usual.rows().into()));
        let id = hub
            .create(label, grid.unwrap_or(usual), self.app.settings().scrollback_lines, new.only_if_none)
            .await?;
        if new.client_id.is_some() {
            // With `only_if_none` another tab may have been first, and keeps its lock.
            let _ =
                hub.step(&id, Event::Acquire { by: &self.participant(new.client_id)?, force: false }).await;
        }
        hub.get(&id)
    }
}

pub async fn change(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(id)): Id,
    JsonBody(change): JsonBody<TerminalChange>,
) -> Result<Json<Terminal>, Failure> {
    let hub = &call.app.hub;
    let terminal = hub.get(&id)?;
    let label = change.label.as_deref().map(checked_label).transpose()?;
    if change.cols.is_some() || change.rows.is_some() {
        let me = call.participant(change.client_id)?;
        if let Some(holder) = terminal.lock.holder().filter(|holder| **holder != me) {
            return Err(ErrorCode::Conflict.because(Refusal::HeldBy(holder.clone()).to_string()).into());
        }
        let (cols, rows) =
            (change.cols.unwrap_or(terminal.cols.into()), change.rows.unwrap_or(terminal.rows.into()));
        hub.change(&id, Action::Resize(Grid::clamped(cols, rows))).await?;
    }
    hub.change(&id, Action::Update { label, position: change.position }).await?;
    Ok(Json(hub.get(&id)?))
}

pub async fn close(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(id)): Id,
) -> Result<Json<Done>, Failure> {
    call.app.hub.change(&id, Action::Close).await?;
    Ok(Json(DONE))
}

pub async fn info(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(id)): Id,
) -> Result<Json<ProcessInfo>, Failure> {
    Ok(Json(call.app.hub.info(&id).await?))
}
