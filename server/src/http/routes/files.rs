//! Files over HTTP: listing, changing and uploading.

pub mod arguments;
mod batches;
pub mod content;
pub mod download;
pub mod tus;

use std::io::Write;
use std::sync::Arc;

use axum::body::Body;
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use futures_util::StreamExt;
use hyper::body::Body as _;
use porthole_protocol::limits::UPLOAD_BYTES;
use porthole_protocol::{ApiError, ApiResult, DONE, Done, ErrorCode, Stored};
use tokio::task::block_in_place;

use crate::files::Problem;
use crate::http::identity::call::Call;
use crate::http::transport::failure::Failure;
use arguments::Arguments;

pub async fn list(Extension(call): Extension<Arc<Call>>, arguments: Arguments) -> Result<Response, Failure> {
    let path = arguments.one("path")?;
    Ok(call.app.with_files(|files| Ok(Json(files.list(&path)?).into_response()))?)
}

pub async fn make_folder(
    Extension(call): Extension<Arc<Call>>,
    arguments: Arguments,
) -> Result<Json<Stored>, Failure> {
    let (path, may_exist) = (arguments.one("path")?, arguments.flag("merge")?);
    let absolute = call
        .app
        .with_files(|files| files.make_folder(&path, may_exist).and_then(|()| files.absolute(&path)))?;
    Ok(Json(Stored { absolute }))
}

pub async fn rename(
    Extension(call): Extension<Arc<Call>>,
    arguments: Arguments,
) -> Result<Json<Done>, Failure> {
    let (from, to) = (arguments.one("path")?, arguments.one("to")?);
    Ok(call.app.with_files(|files| files.rename(&from, &to)).map(|()| Json(DONE))?)
}

pub async fn delete(
    Extension(call): Extension<Arc<Call>>,
    arguments: Arguments,
) -> Result<Json<Done>, Failure> {
    let path = arguments.one("path")?;
    Ok(call.app.with_files(|files| files.delete(&path)).map(|()| Json(DONE))?)
}

fn check_size(bytes: u64) -> ApiResult<()> {
    let too_large =
        || ErrorCode::TooLarge.because(format!("An upload has {} GiB at most.", UPLOAD_BYTES >> 30));
    if bytes > UPLOAD_BYTES { Err(too_large()) } else { Ok(()) }
}

/// With `check=SIZE` it only says whether such an upload would be taken: a browser cannot read a refusal while it sends.
pub async fn upload(
    Extension(call): Extension<Arc<Call>>,
    arguments: Arguments,
    body: Body,
) -> Result<Json<Stored>, Failure> {
    let (path, replace) = (arguments.one("path")?, arguments.flag("replace")?);
    let check = arguments.all("check").pop().map(|size| size.text().parse::<u64>()).transpose();
    let check = check.map_err(|_| ApiError::malformed(&"`check` is a size in bytes"))?;
    let announced = check.unwrap_or(body.size_hint().lower());
    check_size(announced)?;
    let (mut draft, absolute) =
        call.app.with_files(|files| Ok((files.draft(&path, replace, announced)?, files.absolute(&path)?)))?;
    if check.is_none() {
        let (mut batches, mut size) = (std::pin::pin!(batches::of(body)), 0);
        while let Some(batch) = batches.next().await {
            let chunks: Vec<_> = batch.into_iter().collect::<Result<_, _>>().map_err(|_| {
                ErrorCode::BadRequest.because("The upload was cut off, and nothing was kept.")
            })?;
            let before = size;
            size += chunks.iter().map(|it| it.len() as u64).sum::<u64>();
            check_size(size)?;
            block_in_place(|| {
                chunks
                    .iter()
                    .try_for_each(|chunk| draft.file.write_all(chunk))
                    .map(|()| crate::files::write_behind::begin(&draft.file, before, size))
            })
            .map_err(|error| ApiError::from(Problem::Io(error)))?;
        }
        call.app.with_files(|files| files.finish(draft))?;
    }
    Ok(Json(Stored { absolute }))
}
