//! Resumable uploads: tus 1.0, with creation and termination.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::extract::{Path, Request};
use axum::http::header::{CONTENT_TYPE, LOCATION};
use axum::http::{HeaderMap, Method, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD};
use futures_util::StreamExt;
use hyper::body::Body as _;
use porthole_protocol::limits::UPLOAD_BYTES;
use porthole_protocol::tus::{LENGTH, METADATA, OFFSET, PIECE_TYPE, RESUMABLE, ROUTE, VERSION};
use porthole_protocol::{ApiError, ApiResult, ErrorCode, FilePath, Stored};
use porthole_system::clock;
use tokio::task::block_in_place;
use tokio::time::timeout;

use super::check_size;
use crate::files::{Order, Problem, Turn, Upload};
use crate::http::identity::call::Call;
use crate::http::identity::caller::Caller;
use crate::http::transport::extract::{Checked, Id};
use crate::http::transport::failure::Failure;

/// Room for the longest path in base64, and for what a client adds.
const METADATA_BYTES: usize = 8 << 10;
/// A piece of which nothing has come for this long gives its connection up.
const STALL_TIMEOUT: Duration = Duration::from_secs(120);

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

fn number(headers: &HeaderMap, name: &str) -> ApiResult<u64> {
    let digits = text(headers, name).filter(|it| !it.is_empty() && it.bytes().all(|it| it.is_ascii_digit()));
    // One that is too large to hold is past every limit.
    digits
        .map(|digits| digits.parse().unwrap_or(u64::MAX))
        .ok_or_else(|| ApiError::malformed(&format!("`{name}` must be a number of bytes")))
}

fn order(owner: String, length: u64, metadata: &str) -> ApiResult<Order> {
    let malformed = |why: &str| ApiError::malformed(&format!("`{METADATA}` {why}"));
    if metadata.len() > METADATA_BYTES {
        return Err(malformed(&format!("has {} KiB at most", METADATA_BYTES >> 10)));
    }
    let mut values = HashMap::new();
    for pair in metadata.split(',').map(str::trim).filter(|pair| !pair.is_empty()) {
        let (key, value) = pair.split_once(' ').unwrap_or((pair, ""));
        let value = BASE64_STANDARD.decode(value).or_else(|_| BASE64_STANDARD_NO_PAD.decode(value));
        if values.insert(key, value.map_err(|_| malformed("has its values in base64"))?).is_some() {
            return Err(malformed("has each key once"));
        }
    }
    let flag = |key: &str| match values.get(key).map(|value| String::from_utf8_lossy(value)).as_deref() {
        None => Ok(false),
        Some("") => Ok(true),
        Some(word) => {
            crate::config::boolean(word).map_err(|it| ApiError::malformed(&format!("`{key}` is {it}")))
        }
    };
    let (replace, is_pasted) = (flag("replace")?, flag("pasted")?);
    let path = FilePath(values.remove("path").ok_or_else(|| malformed("needs `path`"))?);
    if is_pasted && (replace || path.0.contains(&b'/')) {
        return Err(malformed("has a plain name as `path` with `pasted`, and no `replace`"));
    }
    Ok(Order { owner, path, replace, is_pasted, length, metadata: metadata.to_owned() })
}

fn owner(call: &Call) -> String {
    match &call.caller {
        Caller::Owner(device) => device.id.clone(),
        Caller::Token(token) => token.id.clone(),
        Caller::ThroughHub(it) => it.device.clone(),
        // While sign-in is off, nobody can be told apart.
        _ => String::new(),
    }
}

/// Does `work` if the client speaks our version, and says in any answer which that is.
async fn spoken(headers: &HeaderMap, work: impl Future<Output = ApiResult<Response>>) -> Response {
    let answer = match text(headers, RESUMABLE) {
        Some(VERSION) => work.await.map_err(Failure).into_response(),
        _ => {
            let refusal =
                ErrorCode::BadVersion.because(format!("This route takes `{RESUMABLE}: {VERSION}`."));
            ([("tus-version", VERSION)], Failure(refusal)).into_response()
        }
    };
    ([(RESUMABLE, VERSION)], answer).into_response()
}

pub async fn describe() -> impl IntoResponse {
    (
        StatusCode::NO_CONTENT,
        [(RESUMABLE, VERSION), ("tus-version", VERSION), ("tus-extension", "creation,termination")],
        [("tus-max-size", UPLOAD_BYTES.to_string())],
    )
}

pub async fn create(Extension(call): Extension<Arc<Call>>, headers: HeaderMap) -> Response {
    let work = async {
        let (length, metadata) = (number(&headers, LENGTH)?, text(&headers, METADATA).unwrap_or_default());
        check_size(length)?;
        let order = order(owner(&call), length, metadata)?;
        let (absolute, upload) = call.app.with_files_for(&order.clone(), |files| {
            Ok((files.absolute(&order.path)?, call.app.uploads.begin(files, order, clock::now())?))
        })?;
        // No host, which a proxy may hide; and routes answer under the base path however they are reached.
        let location =
            format!("{}{ROUTE}/{}", call.app.settings().base_path().trim_end_matches('/'), upload.id);
        Ok((StatusCode::CREATED, [(LOCATION, location)], Json(Stored { absolute })).into_response())
    };
    spoken(&headers, work).await
}

/// Every method at an upload's own address, as a client that cannot send one may name it in a header.
pub async fn resume(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(id)): Id,
    request: Request,
) -> Response {
    let (parts, body) = request.into_parts();
    let work = async {
        let upload = block_in_place(|| call.app.uploads.find(&id, &owner(&call)))?;
        let named = text(&parts.headers, "x-http-method-override").filter(|_| parts.method == Method::POST);
        match named.unwrap_or(parts.method.as_str()) {
            "HEAD" => {
                let offset = call.app.with_files_for(&upload.order, |files| upload.offset(files))?;
                let Order { length, metadata, .. } = &upload.order;
                let facts = [
                    (OFFSET, offset.to_string()),
                    (LENGTH, length.to_string()),
                    (METADATA, metadata.clone()),
                ];
                Ok(facts.into_response())
            }
            "PATCH" => {
                let offset = patch(&call, &upload, &parts.headers, body).await?;
                Ok((StatusCode::NO_CONTENT, [(OFFSET, offset.to_string())]).into_response())
            }
            "DELETE" => {
                block_in_place(|| upload.end());
                Ok(StatusCode::NO_CONTENT.into_response())
            }
            _ => Err(ErrorCode::MethodNotAllowed.because("An upload takes HEAD, PATCH and DELETE.")),
        }
    };
    spoken(&parts.headers, work).await
}

async fn patch(call: &Call, upload: &Arc<Upload>, headers: &HeaderMap, body: Body) -> ApiResult<u64> {
    if !text(headers, CONTENT_TYPE.as_str()).is_some_and(|it| it.eq_ignore_ascii_case(PIECE_TYPE)) {
        return Err(ErrorCode::BadType.because(format!("A piece has the type `{PIECE_TYPE}`.")));
    }
    let (offset, announced) = (number(headers, OFFSET)?, body.size_hint().lower());
    let Some(mut turn) =
        call.app.with_files_for(&upload.order, |files| upload.take_turn(files, offset, announced))?
    else {
        return Ok(offset);
    };
    receive(&mut turn, body).await?;
    call.still_stands()?;
    call.app.with_files_for(&upload.order, |files| turn.finish(files))
}

async fn receive(turn: &mut Turn, body: Body) -> ApiResult<()> {
    let cut_off = || {
        ErrorCode::BadRequest
            .because("The piece was cut off. What came is kept: ask for the offset, and go on.")
    };
    let mut batches = std::pin::pin!(super::batches::of(body));
    loop {
        let next = tokio::select! {
            next = timeout(STALL_TIMEOUT, batches.next()) => next,
            () = turn.overtaken() => return Err(Problem::Overtaken.into()),
        };
        let Some(batch) = next.map_err(|_| cut_off())? else { return Ok(()) };
        let (now, mut chunks) = (clock::now(), batch.into_iter());
        block_in_place(|| {
            chunks.try_for_each(|chunk| ApiResult::Ok(turn.append(&chunk.map_err(|_| cut_off())?, now)?))
        })?;
    }
}
