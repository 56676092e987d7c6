//! Downloads. All are attachments, so that no file is ever a page of our origin.

use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::os::unix::fs::MetadataExt;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::http::header::*;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use bytes::Bytes;
use futures_util::{Stream, StreamExt, stream};
use http_range_header::{ParsedRanges, StartPosition};
use porthole_protocol::LeftOut;
use porthole_protocol::{ApiError, ErrorCode, FilePath, FileSelection, SelectionId};
use tokio::io::AsyncReadExt;
use tokio::runtime::Handle;
use tokio::sync::{Semaphore, mpsc};
use tokio_util::io::ReaderStream;

use super::arguments::Arguments;
use crate::files::{Problem, paths_of};
use crate::http::identity::call::Call;
use crate::http::transport::extract::JsonBody;
use crate::http::transport::failure::Failure;

const CHUNK_BYTES: usize = 256 << 10;
/// Each ZIP has a thread, until it is done or its client has taken nothing for this long.
const STALL_TIMEOUT: Duration = Duration::from_secs(10 * 60);
/// Well inside a proxy's timeout.
const REPORT_WAIT: Duration = Duration::from_secs(20);
static ARCHIVES: Semaphore = Semaphore::const_new(16);

pub fn attachment(name: &[u8], content_type: &'static str) -> [(HeaderName, String); 2] {
    let name = String::from_utf8_lossy(name);
    let plain = name.replace(|c: char| !(c.is_ascii_alphanumeric() || " .-_+".contains(c)), "_");
    let disposition =
        format!("attachment; filename=\"{plain}\"; filename*=UTF-8''{}", FilePath(name.as_bytes().to_vec()));
    [(CONTENT_DISPOSITION, disposition), (CONTENT_TYPE, content_type.to_owned())]
}

/// Breaks off when the caller's rights end.
pub fn while_allowed(
    call: Arc<Call>,
    chunks: impl Stream<Item = io::Result<Bytes>> + Send + 'static,
) -> Body {
    let lapsed = Box::pin(async move { _ = call.lapsed().await });
    Body::from_stream(stream::unfold(Some((chunks.boxed(), lapsed)), async |state| {
        let (mut chunks, mut lapsed) = state?;
        tokio::select! {
            biased;
            () = &mut lapsed => Some((Err(io::Error::other("the caller's rights have ended")), None)),
            chunk = chunks.next() => Some((chunk?, Some((chunks, lapsed)))),
        }
    }))
}

/// The first and last byte. HTTP has a suffix that is longer than the file mean all of it, which the parser refuses.
fn within(ranges: &ParsedRanges, size: u64) -> Option<(u64, u64)> {
    let last = size.checked_sub(1)?;
    match ranges.ranges.first()?.start {
        StartPosition::FromLast(count) if count >= size => Some((0, last)),
        _ => ranges
            .validate(size)
            .ok()?
            .pop()
            .map(|range| range.into_inner())
            .filter(|&(first, _)| first <= last),
    }
}

pub async fn file(
    Extension(call): Extension<Arc<Call>>,
    arguments: Arguments,
    headers: HeaderMap,
) -> Result<Response, Failure> {
    let path = arguments.one("path")?;
    let (metadata, mut file) =
        call.app.with_files(|files| files.read(&path).and_then(|file| Ok((file.metadata()?, file))))?;
    let size = metadata.len();
    let etag =
        format!("\"{:x}-{:x}.{:x}-{size:x}\"", metadata.ino(), metadata.mtime(), metadata.mtime_nsec());
    // HTTP has a server ignore a range that it cannot parse, and lets it ignore several.
    let range =
        headers.get(RANGE).and_then(|range| http_range_header::parse_range_header(range.to_str().ok()?).ok());
    let range =
        range.filter(|range| range.ranges.len() == 1 && headers.get(IF_RANGE).is_none_or(|it| *it == etag));
    let range = match range.map(|range| within(&range, size)) {
        Some(None) => {
            let beyond = Failure(
                ErrorCode::BadRange.because(format!("That range is outside the file's {size} bytes.")),
            );
            return Ok(([(CONTENT_RANGE, format!("bytes */{size}"))], beyond).into_response());
        }
        range => range.flatten(),
    };
    let (start, length) = range.map_or((0, size), |(first, last)| (first, last - first + 1));
    file.seek(SeekFrom::Start(start)).map_err(|error| ApiError::from(Problem::Io(error)))?;
    let chunks = ReaderStream::with_capacity(tokio::fs::File::from_std(file).take(length), CHUNK_BYTES);
    Ok((
        if range.is_some() { StatusCode::PARTIAL_CONTENT } else { StatusCode::OK },
        attachment(path.names().next_back().unwrap_or_default(), "application/octet-stream"),
        [(ETAG, etag), (ACCEPT_RANGES, "bytes".to_owned()), (CONTENT_LENGTH, length.to_string())],
        range.map(|(first, last)| [(CONTENT_RANGE, format!("bytes {first}-{last}/{size}"))]),
        while_allowed(call, chunks),
    )
        .into_response())
}

pub async fn select(
    Extension(call): Extension<Arc<Call>>,
    JsonBody(selection): JsonBody<FileSelection>,
) -> Result<Json<SelectionId>, Failure> {
    call.app.with_files(|files| files.check_selection(&paths_of(&selection)))?;
    Ok(Json(SelectionId { id: call.app.selections.keep(selection) }))
}

fn lapsed_selection() -> ApiError {
    ErrorCode::NotFound.because("That selection has lapsed. Make it again.")
}

/// Answers when the selection's ZIP has ended, or after a while with null.
pub async fn left_out(
    Extension(call): Extension<Arc<Call>>,
    arguments: Arguments,
) -> Result<Json<Option<LeftOut>>, Failure> {
    let (_, report) =
        call.app.selections.find(&arguments.one("selection")?.0).ok_or_else(lapsed_selection)?;
    let _ = tokio::time::timeout(REPORT_WAIT, report.subscribe().wait_for(Option::is_some)).await;
    Ok(Json(report.borrow().clone()))
}

/// Waits while the client is behind, and fails once it has gone.
struct Pipe(mpsc::Sender<io::Result<Bytes>>);

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Handle::current()
            .block_on(self.0.send_timeout(Ok(Bytes::copy_from_slice(bytes)), STALL_TIMEOUT))
            .map(|()| bytes.len())
            .map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub async fn zip(Extension(call): Extension<Arc<Call>>, arguments: Arguments) -> Result<Response, Failure> {
    let (paths, report) = match arguments.all("selection").pop() {
        None => (arguments.all("path"), Default::default()),
        Some(id) => call.app.selections.find(&id.0).ok_or_else(lapsed_selection)?,
    };
    let files = call.app.with_files(|files| files.check_selection(&paths).and_then(|()| call.app.files()))?;
    // One item gives its name, and several that of their folder.
    let name = paths
        .first()
        .and_then(|path| path.names().nth_back(usize::from(paths.len() > 1)))
        .unwrap_or(b"files");
    let headers = attachment(&[name, b".zip"].concat(), "application/zip");
    let place = ARCHIVES
        .try_acquire()
        .map_err(|_| ErrorCode::TooMany.because("Too many ZIP downloads are under way. Let one finish."))?;
    let (sender, mut chunks) = mpsc::channel(3);
    // Kept for the end, so that a failure can always be told and never looks like a whole archive.
    let last_word = sender.clone().try_reserve_owned();
    tokio::task::spawn_blocking(move || {
        let outcome = files.archive(&paths, BufWriter::with_capacity(CHUNK_BYTES, Pipe(sender)));
        report.send_replace(Some(outcome.as_ref().cloned().unwrap_or_default()));
        if let (Err(error), Ok(last_word)) = (outcome, last_word) {
            last_word.send(Err(error));
        }
        drop(place);
    });
    Ok((headers, while_allowed(call, stream::poll_fn(move |context| chunks.poll_recv(context))))
        .into_response())
}
