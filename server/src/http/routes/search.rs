//! Looking for text in the terminals, and for files.

use std::sync::Arc;

use axum::{Extension, Json};
use porthole_protocol::{ErrorCode, FileHits, TerminalHits, checked_query};
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use super::files::arguments::Arguments;
use crate::http::identity::call::Call;
use crate::http::transport::failure::Failure;

pub async fn terminals(
    Extension(call): Extension<Arc<Call>>,
    arguments: Arguments,
) -> Result<Json<TerminalHits>, Failure> {
    let among = call.caller.view(call.app.terminals.list()).into_iter().map(|it| it.id).collect();
    Ok(Json(call.app.terminals.search(among, checked_query(&arguments.one("q")?.text())?).await?))
}

pub async fn files(
    Extension(call): Extension<Arc<Call>>,
    arguments: Arguments,
) -> Result<Json<FileHits>, Failure> {
    /// Each takes every core.
    static TURNS: Semaphore = Semaphore::const_new(4);
    let (folder, name, text) =
        (arguments.one("path")?, arguments.one("name")?.text(), arguments.one("text")?.text());
    if name.is_empty() == text.is_empty() {
        return Err(ErrorCode::BadRequest.because("Give either `name` or `text` to look for.").into());
    }
    let (is_name, query) = (text.is_empty(), checked_query(&(name + &text))?.to_owned());
    // A search whose caller has gone, as after the next key, stops.
    let abandoned = CancellationToken::new();
    let (_guard, turn, app) = (abandoned.clone().drop_guard(), TURNS.acquire().await, call.app.clone());
    let search = move || {
        let (_turn, files) = (turn, app.files()?);
        if is_name {
            files.find_by_name(&folder, &query, &abandoned)
        } else {
            files.find_by_text(&folder, &query, &abandoned)
        }
    };
    let hits = tokio::task::spawn_blocking(search)
        .await
        .map_err(|_| ErrorCode::Internal.because("The search has failed."))?;
    Ok(Json(hits.map_err(porthole_protocol::ApiError::from)?))
}
