//! What differs in a git work tree.

use std::sync::Arc;

use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use porthole_protocol::{ApiResult, Diff, FilePath, FollowedChanges};
use sha2::{Digest, Sha256};
use tokio::sync::Semaphore;

use super::files::arguments::Arguments;
use super::files::download::attachment;
use crate::files::Review;
use crate::http::identity::call::Call;
use crate::http::transport::failure::Failure;

/// Each starts a few processes, and may hold some files in memory.
static TURNS: Semaphore = Semaphore::const_new(4);

async fn review<T>(
    call: &Call,
    arguments: &Arguments,
    work: impl AsyncFnOnce(Review, &FilePath) -> ApiResult<T>,
) -> ApiResult<T> {
    let (path, base, _turn) = (arguments.one("path")?, arguments.one("base")?.text(), TURNS.acquire().await);
    work(Review::new(call.app.files()?, &base)?, &path).await
}

pub async fn list(Extension(call): Extension<Arc<Call>>, arguments: Arguments) -> Result<Response, Failure> {
    let outcome = review(&call, &arguments, async |review, path| review.list(path).await).await;
    let Some(known) = arguments.all("unlessVersion").pop() else { return Ok(Json(outcome?).into_response()) };
    let version = hex::encode(&Sha256::digest(serde_json::to_vec(&outcome).unwrap_or_default())[..16]);
    let news = Some(outcome).filter(|_| version != known.text());
    let problem = news.as_ref().and_then(|it| Some(it.as_ref().err()?.error.clone()));
    Ok(Json(FollowedChanges { version, changes: news.and_then(Result::ok), problem }).into_response())
}

pub async fn diff(
    Extension(call): Extension<Arc<Call>>,
    arguments: Arguments,
) -> Result<Json<Diff>, Failure> {
    let is_whole = arguments.flag("whole")?;
    Ok(Json(review(&call, &arguments, async |review, path| review.diff(path, is_whole).await).await?))
}

pub async fn before(
    Extension(call): Extension<Arc<Call>>,
    arguments: Arguments,
) -> Result<Response, Failure> {
    let bytes = review(&call, &arguments, async |review, path| review.before(path).await).await?;
    let headers = attachment(
        arguments.one("path")?.names().next_back().unwrap_or_default(),
        "application/octet-stream",
    );
    Ok((headers, bytes).into_response())
}
