//! What the viewer and the editor ask for.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, to_bytes};
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use axum::{Extension, Json};
use bytes::Bytes;
use porthole_protocol::limits::{OUTPUT_LINE_CHARS, TEXT_BYTES};
use porthole_protocol::{ApiError, Document, ErrorCode, Mention, OutputLine, Saved};
use tokio::sync::{Semaphore, SemaphorePermit};

use super::arguments::Arguments;
use crate::files::Problem;
use crate::http::identity::call::Call;
use crate::http::transport::extract::JsonBody;
use crate::http::transport::failure::Failure;

/// JSON may spend six bytes on one.
const BODY_BYTES: usize = 7 * TEXT_BYTES as usize;
const BODY_TIME: Duration = Duration::from_secs(300);

/// A text on its way takes tens of megabytes, so tokens wait their turn. The owner never waits for them.
async fn turn(call: &Call) -> Option<SemaphorePermit<'static>> {
    static TURNS: Semaphore = Semaphore::const_new(3);
    if call.caller.is_any_owner() { None } else { TURNS.acquire().await.ok() }
}

/// An answer that keeps its turn until it has been sent.
struct Answer {
    json: Vec<u8>,
    _turn: Option<SemaphorePermit<'static>>,
}

impl AsRef<[u8]> for Answer {
    fn as_ref(&self) -> &[u8] {
        &self.json
    }
}

pub async fn open(
    Extension(call): Extension<Arc<Call>>,
    arguments: Arguments,
) -> Result<impl IntoResponse, Failure> {
    let (path, known) = (arguments.one("path")?, arguments.one("unlessVersion")?.text());
    let (encoding, _turn) = (arguments.one("encoding")?.text(), turn(&call).await);
    let json = serde_json::to_vec(&call.app.with_files(|files| files.content(&path, &known, &encoding))?)
        .unwrap_or_default();
    Ok(([(CONTENT_TYPE, "application/json")], Bytes::from_owner(Answer { json, _turn })))
}

pub async fn save(
    Extension(call): Extension<Arc<Call>>,
    arguments: Arguments,
    body: Body,
) -> Result<Json<Saved>, Failure> {
    let path = arguments.one("path")?;
    let _turn = turn(&call).await;
    let json = tokio::time::timeout(BODY_TIME, to_bytes(body, BODY_BYTES))
        .await
        .map_err(|_| ErrorCode::BadRequest.because("The text came too slowly. Try again."))?
        .map_err(|_| ApiError::from(Problem::TooMuchText))?;
    let document: Document = serde_json::from_slice(&json).map_err(|why| ApiError::malformed(&why))?;
    drop(json);
    Ok(Json(Saved { version: call.app.with_files(|files| files.save(&path, &document))? }))
}

pub async fn mentions(
    Extension(call): Extension<Arc<Call>>,
    JsonBody(line): JsonBody<OutputLine>,
) -> Result<Json<Vec<Mention>>, Failure> {
    if line.text.chars().count() > OUTPUT_LINE_CHARS {
        let why = format!("`text` has {OUTPUT_LINE_CHARS} characters at most.");
        return Err(ErrorCode::TooLarge.because(why).into());
    }
    let folders = call.app.terminals.output_folders(&line.session_id, line.origin.as_ref()).await;
    Ok(Json(call.app.with_files(|files| Ok(files.mentioned(&line.text, &folders)))?))
}
