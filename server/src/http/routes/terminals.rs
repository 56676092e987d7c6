//! The terminals over HTTP.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::Query;
use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE};
use axum::response::IntoResponse;
use axum::{Extension, Json};
use futures_util::{StreamExt, stream};
use porthole_app::api::terminals::Terminals;
use porthole_protocol::lock::Event;
use porthole_protocol::{
    ApiError, ApiResult, Capability, DONE, Done, ErrorCode, Grid, NewTerminal, ProcessInfo, Terminal,
    TerminalChange, TerminalId, check_input_size, checked_label,
};
use porthole_protocol::{TypeRequest, TypeResult};
use serde::Deserialize;
use tokio::task::block_in_place;

use crate::http::identity::call::Call;
use crate::http::identity::caller::Caller;
use crate::http::identity::refusals::lacks;
use crate::http::transport::extract::{Checked, JsonBody, query_flag};
use crate::http::transport::failure::Failure;
use crate::machine_link::messages::CallerKind;
use crate::terminals::{Opening, StartFolder};

impl Call {
    /// As the caller may know it. Managing terminals does not take in reading them.
    pub(super) fn terminal(&self, id: &TerminalId) -> ApiResult<Terminal> {
        let terminal = self.app.terminals.get(id)?;
        Ok(match self.caller.can(Capability::TerminalsRead) {
            true => self.caller.view(vec![terminal]).pop().ok_or_else(ApiError::no_such_terminal)?,
            false => Terminal {
                activity: Default::default(),
                private: Default::default(),
                lock: Default::default(),
                viewers: Vec::new(),
                ..terminal
            },
        })
    }
}

#[async_trait::async_trait]
impl Terminals for Call {
    fn list_terminals(&self) -> Vec<Terminal> {
        self.caller.view(self.app.terminals.list())
    }

    async fn create_terminal(&self, new: NewTerminal) -> ApiResult<Terminal> {
        if self.caller.limited_to().is_some() {
            return Err(ErrorCode::Forbidden
                .because("This token is limited to some terminals, so it cannot open another."));
        }
        if (new.command.is_some() || new.env.is_some()) && !self.caller.can(Capability::TerminalsWrite) {
            return Err(lacks(Capability::TerminalsWrite));
        }
        let claimed = new.opened_by.as_deref().map(checked_label).transpose()?;
        let opened_by = match &self.caller {
            Caller::Token(token) => Some(token.name.clone()),
            Caller::Local if new.client_id.is_none() => claimed.or(Some("The command line".to_owned())),
            Caller::ThroughHub(it) => match it.said.kind {
                CallerKind::Token => Some(it.said.name.clone()),
                CallerKind::Command if new.client_id.is_none() => {
                    claimed.or(Some("The hub's command line".to_owned()))
                }
                _ => claimed,
            },
            _ => claimed,
        };
        let (terminals, command, variables) = (&self.app.terminals, new.command, new.env.unwrap_or_default());
        let label =
            new.label.filter(|label| !label.trim().is_empty()).as_deref().map(checked_label).transpose()?;
        let usual = Grid::default();
        let grid =
            Grid::of_window(new.cols.unwrap_or(usual.cols().into()), new.rows.unwrap_or(usual.rows().into()));
        let start_folder = match (new.cwd.filter(|cwd| !cwd.trim().is_empty()), new.beside) {
            (Some(folder), _) => StartFolder::Folder(folder),
            (None, Some(id)) => StartFolder::Beside(id),
            (None, None) => StartFolder::Home,
        };
        let (grid, history_lines) = (grid.unwrap_or(usual), self.app.settings().scrollback_lines);
        let id = terminals
            .create(Opening {
                label,
                grid,
                history_lines,
                only_if_none: new.only_if_none,
                start_folder,
                command,
                variables,
                opened_by,
            })
            .await?;
        if new.client_id.is_some() {
            // With `only_if_none` another tab may have been first, and keeps its lock.
            let _ = terminals
                .step(&id, Event::Acquire { by: &self.participant(new.client_id)?, force: false })
                .await;
        }
        self.terminal(&id)
    }
}

pub async fn change(
    Extension(call): Extension<Arc<Call>>,
    Extension(id): Extension<TerminalId>,
    JsonBody(change): JsonBody<TerminalChange>,
) -> Result<Json<Terminal>, Failure> {
    let terminals = &call.app.terminals;
    let terminal = terminals.get(&id)?;
    let label = change.label.as_deref().map(checked_label).transpose()?;
    if change.cols.is_some() || change.rows.is_some() {
        terminals.check_not_held(&id, &call.participant(change.client_id.clone())?)?;
        let (cols, rows) =
            (change.cols.unwrap_or(terminal.cols.into()), change.rows.unwrap_or(terminal.rows.into()));
        terminals.resize(&id, Grid::clamped(cols, rows)).await?;
    }
    terminals.update(&id, TerminalChange { label, ..change }).await?;
    Ok(Json(call.terminal(&id)?))
}

pub async fn one(
    Extension(call): Extension<Arc<Call>>,
    Extension(id): Extension<TerminalId>,
) -> Result<Json<Terminal>, Failure> {
    Ok(Json(call.terminal(&id)?))
}

pub async fn close(
    Extension(call): Extension<Arc<Call>>,
    Extension(id): Extension<TerminalId>,
) -> Result<Json<Done>, Failure> {
    call.app.terminals.close(&id).await?;
    Ok(Json(DONE))
}

pub async fn info(
    Extension(call): Extension<Arc<Call>>,
    Extension(id): Extension<TerminalId>,
) -> Result<Json<ProcessInfo>, Failure> {
    let (mut info, folder) = call.app.terminals.info(&id).await?;
    let paths = |folder: &std::path::Path| {
        let files = call.app.files().ok()?;
        let project =
            crate::git_folder::find(folder).map(|(root, ..)| files.path_of(root).unwrap_or_default());
        Some((files.path_of(folder)?, project))
    };
    let (files_path, project_path) = folder.and_then(|folder| block_in_place(|| paths(&folder))).unzip();
    (info.files_path, info.project_path) = (files_path, project_path.flatten());
    Ok(Json(info))
}

#[derive(Deserialize)]
pub struct ScreenOptions {
    #[serde(default, deserialize_with = "query_flag")]
    history: bool,
}

pub async fn screen(
    Extension(call): Extension<Arc<Call>>,
    Extension(id): Extension<TerminalId>,
    Checked(Query(ScreenOptions { history })): Checked<Query<ScreenOptions>>,
) -> Result<impl IntoResponse, Failure> {
    let (length, text) = call.app.terminals.text(&id, history, call.participant(None)?.role).await?;
    let body = Body::from_stream(text.chain(stream::iter([Ok("\n".into())])));
    Ok((
        [(CONTENT_TYPE, "text/plain; charset=utf-8".to_owned()), (CONTENT_LENGTH, (length + 1).to_string())],
        body,
    ))
}

pub async fn input(
    Extension(call): Extension<Arc<Call>>,
    Extension(id): Extension<TerminalId>,
    JsonBody(request): JsonBody<TypeRequest>,
) -> Result<Json<TypeResult>, Failure> {
    check_input_size(request.data.len() + request.keys.len())?;
    let by = call.participant(request.client_id.clone())?;
    let serial = call.app.terminals.type_in(&id, &by, call.caller.is_any_owner(), &request).await?;
    Ok(Json(TypeResult { ok: true, serial }))
}
