//! Makes the hub's own answer out of a machine's. The route decides its type, and no header passes as it came.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes, to_bytes};
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_LENGTH, CONTENT_TYPE, LOCATION};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use futures_util::StreamExt;
use http_body_util::BodyDataStream;
use hyper::body::{Body as _, Incoming};
use porthole_protocol::{ApiError, ApiResult, ErrorCode, tus};
use serde::de::{DeserializeOwned, IgnoredAny};

use crate::http::identity::call::Call;
use crate::http::routes::files::download::{attachment, while_allowed};
use crate::http::transport::failure::Failure;
use crate::machines::lane::{Exchange, not_ours};
use crate::machines::listing::{is_id, plain_text};

/// JSON of up to this size is read whole, and must parse. Longer JSON streams through.
const WHOLE_BYTES: u64 = 512 << 10;
/// The longest JSON: a diff of two texts at their limit, in which every character is escaped.
const JSON_BYTES: u64 = 64 << 20;
const TEXT_BYTES: u64 = 1 << 30;
const BODY_TIME: Duration = Duration::from_secs(60);
const ERROR_CHARS: usize = 1000;

const DOWNLOADS: [&str; 3] = ["/api/files/download", "/api/files/download-zip", "/api/changes/before"];
/// These pass if they are short and plain.
const DOWNLOAD_FACTS: [&str; 3] = ["etag", "accept-ranges", "content-range"];
const UPLOAD_FACTS: [&str; 7] = [
    "tus-resumable",
    "tus-version",
    "tus-extension",
    "tus-max-size",
    "upload-offset",
    "upload-length",
    "upload-metadata",
];

async fn whole(machine: &str, body: Incoming) -> ApiResult<Bytes> {
    let read = tokio::time::timeout(BODY_TIME, to_bytes(Body::new(body), WHOLE_BYTES as usize)).await;
    read.ok().and_then(Result::ok).ok_or_else(|| not_ours(machine))
}

/// A machine cannot sign anyone out of the hub, nor have its page ask for the password.
async fn refusal(machine: &str, body: Incoming) -> ApiResult<ApiError> {
    let error: ApiError =
        serde_json::from_slice(&whole(machine, body).await?).map_err(|_| not_ours(machine))?;
    match error.code {
        ErrorCode::Unauthorized | ErrorCode::Lapsed | ErrorCode::ProofNeeded => Err(not_ours(machine)),
        _ => Ok(ApiError { error: plain_text(&error.error, ERROR_CHARS), ..error }),
    }
}

pub async fn parse<T: DeserializeOwned>(machine: &str, answer: Response<Incoming>) -> ApiResult<T> {
    match answer.status() {
        StatusCode::OK => {
            serde_json::from_slice(&whole(machine, answer.into_body()).await?).map_err(|_| not_ours(machine))
        }
        _ => Err(refusal(machine, answer.into_body()).await?),
    }
}

fn facts(theirs: &HeaderMap, names: &[&'static str]) -> HeaderMap {
    let is_plain = |value: &&HeaderValue| {
        value.len() <= 8 << 10
            && value
                .as_bytes()
                .iter()
                .all(|byte| byte.is_ascii_alphanumeric() || b" \"*+,-./=_".contains(byte))
    };
    names
        .iter()
        .filter_map(|&name| Some((name.try_into().ok()?, theirs.get(name).filter(is_plain)?.clone())))
        .collect()
}

pub async fn rebuild(
    call: Arc<Call>,
    machine: &str,
    route: &str,
    is_head: bool,
    (answer, connection): Exchange,
) -> ApiResult<Response> {
    let ((head, body), is_upload) = (answer.into_parts(), route.starts_with(tus::ROUTE));
    let text = |name| head.headers.get(name).and_then(|it| it.to_str().ok()).unwrap_or_default();
    let mut headers = facts(&head.headers, if is_upload { &UPLOAD_FACTS } else { &[] });
    match head.status.as_u16() {
        200 | 201 | 204 | 206 => {}
        400 | 403.. if is_head => return Ok((head.status, headers).into_response()),
        400 | 403.. => {
            headers.extend(facts(&head.headers, &["content-range"]));
            return Ok((headers, Failure(refusal(machine, body).await?)).into_response());
        }
        _ => return Err(not_ours(machine)),
    }
    if is_upload && head.status == StatusCode::CREATED {
        let id = text(LOCATION).rsplit('/').next().filter(|id| is_id(id)).ok_or_else(|| not_ours(machine))?;
        let location = format!("{}machines/{machine}{}/{id}", call.app.settings().base_path(), tus::ROUTE);
        headers.extend(HeaderValue::try_from(location).ok().map(|it| (LOCATION, it)));
    }
    let (length, mut ours) = (body.size_hint().exact(), Vec::new());
    if DOWNLOADS.contains(&route) {
        let name = text(CONTENT_DISPOSITION).rsplit_once("''").unwrap_or_default().1;
        let kind = if route.ends_with("zip") { "application/zip" } else { "application/octet-stream" };
        ours.extend(attachment(
            &percent_encoding::percent_decode_str(name).take(1024).collect::<Vec<_>>(),
            kind,
        ));
        headers.extend(facts(&head.headers, &DOWNLOAD_FACTS));
    } else if route.ends_with("/screen") {
        length.filter(|&it| it <= TEXT_BYTES).ok_or_else(|| not_ours(machine))?;
        ours.push((CONTENT_TYPE, "text/plain; charset=utf-8".to_owned()));
    } else if !(is_head || is_upload && length == Some(0)) {
        let length =
            length.filter(|&it| it <= JSON_BYTES && text(CONTENT_TYPE).starts_with("application/json"));
        headers.insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
        if length.ok_or_else(|| not_ours(machine))? <= WHOLE_BYTES {
            let json = whole(machine, body).await?;
            serde_json::from_slice::<IgnoredAny>(&json).map_err(|_| not_ours(machine))?;
            return Ok((head.status, headers, json).into_response());
        }
    }
    let announced = if is_head { text(CONTENT_LENGTH).parse().ok() } else { length };
    ours.extend(
        announced
            .filter(|_| head.status != StatusCode::NO_CONTENT)
            .map(|it: u64| (CONTENT_LENGTH, it.to_string())),
    );
    headers.extend(
        ours.into_iter().filter_map(|(name, value)| Some((name, HeaderValue::try_from(value).ok()?))),
    );
    let chunks = BodyDataStream::new(body).map(move |chunk| {
        let _keeps_open = &connection;
        chunk.map_err(io::Error::other)
    });
    Ok((head.status, headers, while_allowed(call, chunks)).into_response())
}
