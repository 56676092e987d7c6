//! Files over HTTP: listing, changing and uploading.

pub mod download;

use std::io::Write;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use futures_util::StreamExt;
use hyper::body::Body as _;
use porthole_app::protocol::limits::UPLOAD_BYTES;
use porthole_app::protocol::{ApiError, ApiResult, DONE, Done, ErrorCode, FilePath, Stored};
use tokio::task::block_in_place;

use super::call::Call;
use super::failure::Failure;
use crate::files::{self, Files, Problem};

/// A query string whose values are bytes, as names are.
pub struct Arguments(Vec<(String, FilePath)>);

impl<S: Sync> FromRequestParts<S> for Arguments {
    type Rejection = std::convert::Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Self::Rejection> {
        let pairs = parts
            .uri
            .query()
            .unwrap_or_default()
            .split('&')
            .map(|pair| pair.split_once('=').unwrap_or((pair, "")));
        Ok(Self(pairs.map(|(key, value)| (key.to_owned(), value.replace('+', " ").into())).collect()))
    }
}

impl Arguments {
    fn all(&self, key: &str) -> Vec<FilePath> {
        self.0.iter().filter(|(each, _)| each == key).map(|(_, value)| value.clone()).collect()
    }

    /// Empty if it is missing. Several are refused, so that none is passed over in silence.
    fn one(&self, key: &str) -> ApiResult<FilePath> {
        let mut all = self.all(key);
        let last = all.pop().unwrap_or_default();
        if all.is_empty() { Ok(last) } else { Err(ApiError::malformed(&format!("it takes one `{key}`"))) }
    }

    /// The bare name is a yes.
    fn flag(&self, key: &str) -> ApiResult<bool> {
        match self.all(key).pop().map(|value| value.text()).as_deref() {
            None => Ok(false),
            Some("") => Ok(true),
            Some(text) => {
                crate::config::boolean(text).map_err(|it| ApiError::malformed(&format!("`{key}` is {it}")))
            }
        }
    }
}

impl Call {
    fn with_files<T>(&self, work: impl FnOnce(&Files) -> files::Result<T>) -> ApiResult<T> {
        Ok(block_in_place(|| work(&self.app.files()?))?)
    }
}

type Caller = Extension<Arc<Call>>;

pub async fn list(Extension(call): Caller, arguments: Arguments) -> Result<Response, Failure> {
    let path = arguments.one("path")?;
    Ok(call.with_files(|files| Ok(Json(files.list(&path)?).into_response()))?)
}

pub async fn make_folder(Extension(call): Caller, arguments: Arguments) -> Result<Json<Stored>, Failure> {
    let (path, may_exist) = (arguments.one("path")?, arguments.flag("merge")?);
    let absolute =
        call.with_files(|files| files.make_folder(&path, may_exist).and_then(|()| files.absolute(&path)))?;
    Ok(Json(Stored { absolute }))
}

pub async fn rename(Extension(call): Caller, arguments: Arguments) -> Result<Json<Done>, Failure> {
    let (from, to) = (arguments.one("path")?, arguments.one("to")?);
    Ok(call.with_files(|files| files.rename(&from, &to)).map(|()| Json(DONE))?)
}

pub async fn delete(Extension(call): Caller, arguments: Arguments) -> Result<Json<Done>, Failure> {
    let path = arguments.one("path")?;
    Ok(call.with_files(|files| files.delete(&path)).map(|()| Json(DONE))?)
}

fn check_size(bytes: u64) -> ApiResult<()> {
    let too_large =
        || ErrorCode::TooLarge.because(format!("An upload has {} GiB at most.", UPLOAD_BYTES >> 30));
    if bytes > UPLOAD_BYTES { Err(too_large()) } else { Ok(()) }
}

/// With `check=SIZE` it only says whether such an upload would be taken: a browser cannot read a refusal while it sends.
pub async fn upload(
    Extension(call): Caller,
    arguments: Arguments,
    body: Body,
) -> Result<Json<Stored>, Failure> {
    let (path, replace) = (arguments.one("path")?, arguments.flag("replace")?);
    let check = arguments.all("check").pop().map(|size| size.text().parse::<u64>()).transpose();
    let check = check.map_err(|_| ApiError::malformed(&"`check` is a size in bytes"))?;
    let announced = check.unwrap_or(body.size_hint().lower());
    check_size(announced)?;
    let (mut draft, absolute) =
        call.with_files(|files| Ok((files.draft(&path, replace, announced)?, files.absolute(&path)?)))?;
    if check.is_none() {
        let (mut chunks, mut size) = (body.into_data_stream(), 0);
        while let Some(chunk) = chunks.next().await {
            let chunk = chunk.map_err(|_| {
                ErrorCode::BadRequest.because("The upload was cut off, and nothing was kept.")
            })?;
            size += chunk.len() as u64;
            check_size(size)?;
            block_in_place(|| draft.file.write_all(&chunk))
                .map_err(|error| ApiError::from(Problem::Io(error)))?;
        }
        call.with_files(|files| files.finish(draft))?;
    }
    Ok(Json(Stored { absolute }))
}
