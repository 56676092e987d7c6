//! Looking for text in the terminals, and for files.

use std::sync::Arc;

use axum::http::Method;
use axum::{Extension, Json};
use porthole_protocol::{CommandHit, FilePath, LineHit, TerminalId};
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

/// Each machine is asked at once, and one that is slow is left out.
pub async fn on_machines(
    Extension(call): Extension<Arc<Call>>,
    arguments: Arguments,
) -> Result<Json<TerminalHits>, Failure> {
    const ANSWER_TIME: std::time::Duration = std::time::Duration::from_secs(2);
    const MOST_HITS: usize = 200;
    let route = format!("/api/search?q={}", FilePath(checked_query(&arguments.one("q")?.text())?.into()));
    let machines = call.app.machines.records.all();
    let asked = machines.iter().filter(|it| call.caller.may_reach(&it.name)).map(async |machine| {
        let hits = super::relay::ask::<TerminalHits>(&call, machine, Method::GET, &route);
        (&machine.name, tokio::time::timeout(ANSWER_TIME, hits).await)
    });
    let mut all = TerminalHits::default();
    for (machine, answer) in futures_util::future::join_all(asked).await {
        all.truncated |= answer.is_err();
        let Ok(Ok(TerminalHits { commands, lines, truncated })) = answer else { continue };
        all.truncated |= truncated;
        all.commands.extend(
            commands
                .into_iter()
                .map(|it| CommandHit { session_id: TerminalId::on(machine, &it.session_id), ..it }),
        );
        all.lines.extend(
            lines.into_iter().map(|it| LineHit { session_id: TerminalId::on(machine, &it.session_id), ..it }),
        );
    }
    all.commands.sort_by_key(|it| std::cmp::Reverse(it.started_at));
    all.truncated |= all.commands.len().max(all.lines.len()) > MOST_HITS;
    all.commands.truncate(MOST_HITS);
    all.lines.truncate(MOST_HITS);
    Ok(Json(all))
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
