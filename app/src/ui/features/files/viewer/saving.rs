//! One save of a text, which tells another's change of the file from an earlier save of this browser's.

use std::pin::pin;

use futures_util::future::{Either, select};
use gloo_timers::future::TimeoutFuture;
use porthole_protocol::{ApiError, ApiResult, Document, ErrorCode, Saved};

use super::frame::load;
use super::unsaved;
use crate::api::http::{Method, fetch};
use crate::files::host_file::HostFile;

/// A save waits this long for its answer, and a millisecond more for so many bytes.
const SAVE_MS: u32 = 20_000;
const SLOWEST_BYTES_PER_MS: usize = 20;

/// Each with the version that the file has now; `None` if it has gone.
pub enum Outcome {
    Saved(Option<String>),
    Conflict(Option<String>),
}

async fn put(path: &HostFile, mut document: Document) -> ApiResult<Outcome> {
    loop {
        let refusal = match fetch(Method::PUT, &path.at("/api/files/content"), Some(&document)).await {
            Ok(Saved { version }) => return Ok(Outcome::Saved(Some(version))),
            Err(error) if error.code == ErrorCode::Conflict => error,
            Err(error) => return Err(error),
        };
        match load(path).await.map(|content| content.document) {
            // An earlier save has arrived, and its answer has not.
            Ok(Some(theirs)) if theirs.text == document.text => return Ok(Outcome::Saved(theirs.version)),
            Ok(Some(theirs))
                if theirs.version != document.version && unsaved::was_sent(path, &theirs.text) =>
            {
                document.version = theirs.version;
            }
            Ok(Some(theirs)) => return Ok(Outcome::Conflict(theirs.version)),
            Ok(None) => {
                return Err(refusal
                    .code
                    .because("What has that name now is no text file, and is left alone."));
            }
            Err(error) if error.code == ErrorCode::NotFound => return Ok(Outcome::Conflict(None)),
            Err(error) => return Err(error),
        }
    }
}

/// It gives up in time, as a link that has died silently never answers.
pub async fn save(path: &HostFile, document: &Document) -> ApiResult<Outcome> {
    unsaved::note_sent(path, &document.text);
    let time_limit = TimeoutFuture::new(SAVE_MS + (document.text.len() / SLOWEST_BYTES_PER_MS) as u32);
    match select(pin!(put(path, document.clone())), time_limit).await {
        Either::Left((outcome, _)) => outcome,
        Either::Right(_) => Err(ApiError::unreachable()),
    }
}
