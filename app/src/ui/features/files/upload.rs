//! One upload, by tus. It goes on from where the server says that it stands, for as long as that takes.

mod request;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use gloo_timers::future::TimeoutFuture;
use js_sys::Promise;
use porthole_protocol::tus::{LENGTH, METADATA, OFFSET, PIECE_TYPE, ROUTE};
use porthole_protocol::{ApiError, ApiResult, ErrorCode, Stored};
use wasm_bindgen_futures::JsFuture;
use web_sys::File;

use crate::api::http::{Method, NO_BODY, fetch};
use crate::api::json;
use crate::files::host_file::HostFile;
use crate::files::upload_pieces::Pieces;
use crate::ui::platform::js;
use crate::ui::platform::sources::Content;
use crate::ui::platform::time::now;
use request::{ask, send_piece};

const FIRST_PAUSE_MS: u32 = 250;
const LONGEST_PAUSE_MS: u32 = 4000;
/// So many pieces in a row may come to nothing though the server answers. Then it is not the link that is at fault.
const FUTILE_PIECES: u32 = 8;

#[derive(Clone, Copy)]
pub enum Progress {
    Percent(u8),
    /// Whether it waits for the server to be reachable again.
    Stalled(bool),
}

/// An upload that the server holds, and is told to drop if this is dropped before the end.
struct Begun {
    route: String,
    is_over: bool,
}

impl Drop for Begun {
    fn drop(&mut self) {
        let route = std::mem::take(&mut self.route);
        if !self.is_over {
            leptos::task::spawn_local(async move { _ = ask("DELETE", &route, &[]).await });
        }
    }
}

fn unreadable() -> ApiError {
    ErrorCode::BadRequest.because("The browser cannot read it. If it has changed, pick it again.")
}

/// A file that has changed since it was picked fails to be sent just as if the link were down.
async fn is_readable(file: &File) -> bool {
    let read =
        js::call(file, "slice", &[0.into(), 1.into()]).and_then(|it| js::call(&it, "arrayBuffer", &[]));
    JsFuture::from(Promise::resolve(&read.unwrap_or_default())).await.is_ok()
}

/// Tries until the server itself has answered.
async fn patiently<T>(report: &impl Fn(Progress), attempt: impl AsyncFn() -> ApiResult<T>) -> ApiResult<T> {
    let mut pause = FIRST_PAUSE_MS;
    loop {
        let outcome = attempt().await;
        let is_stalled = outcome.as_ref().is_err_and(|error| *error == ApiError::unreachable());
        report(Progress::Stalled(is_stalled));
        if !is_stalled {
            return outcome;
        }
        TimeoutFuture::new(pause).await;
        pause = (pause * 2).min(LONGEST_PAUSE_MS);
    }
}

/// `options` follow the path in its metadata. Dropping the future cancels it.
pub async fn send(
    path: &HostFile,
    content: Content,
    options: &str,
    report: impl Fn(Progress) + Copy + 'static,
) -> ApiResult<Stored> {
    let file = match content {
        Content::File(file) => file,
        Content::Folder => {
            let route = path.at("/api/files/folder") + "&merge";
            return patiently(&report, async || fetch(Method::POST, &route, NO_BODY).await).await;
        }
        Content::Unreadable => return Err(unreadable()),
    };
    match attempt(path, &file, options, report).await {
        // The server has dropped it: it has lapsed, or could not land. A new one goes through, or is told why not.
        Err(error) if error.code == ErrorCode::NotFound => attempt(path, &file, options, report).await,
        outcome => outcome,
    }
}

async fn attempt(
    path: &HostFile,
    file: &File,
    options: &str,
    report: impl Fn(Progress) + Copy + 'static,
) -> ApiResult<Stored> {
    let length = file.size() as u64;
    let metadata = format!("path {}{options}", BASE64_STANDARD.encode(&path.0));
    let order = [(LENGTH, length.to_string()), (METADATA, metadata)];
    let made = patiently(&report, async || ask("POST", &path.route(ROUTE), &order).await).await?;
    let stored = json::read(&made.text()).ok_or_else(ApiError::unreachable)?;
    let route =
        format!("{}/{}", path.route(ROUTE), made.header("Location").rsplit('/').next().unwrap_or_default());
    let mut begun = Begun { route, is_over: false };

    let (mut offset, mut pieces, mut futile) = (0, Pieces::default(), 0);
    while offset < length {
        let (began, end) = (now(), length.min(offset + pieces.size));
        let piece = file.slice_with_f64_and_f64(offset as f64, end as f64).map_err(|_| unreadable())?;
        let headers = [(OFFSET, offset.to_string()), ("Content-Type", PIECE_TYPE.to_owned())];
        let progress = move |sent| report(Progress::Percent((100 * (offset + sent) / length) as u8));
        let error =
            match send_piece(&begun.route, &headers, &piece, progress).await.and_then(|it| it.offset()) {
                Ok(reached) => {
                    pieces.sent_in(now().since(began).as_millis() as u64);
                    (offset, futile) = (reached, 0);
                    continue;
                }
                Err(error) => error,
            };
        match error.code {
            ErrorCode::TooLarge if pieces.refused() => {}
            ErrorCode::TooLarge | ErrorCode::NoSpace | ErrorCode::Forbidden => return Err(error),
            _ if !is_readable(file).await => return Err(unreadable()),
            _ => pieces.failed(),
        }
        TimeoutFuture::new(FIRST_PAUSE_MS * futile).await;
        let stands = patiently(&report, async || ask("HEAD", &begun.route, &[]).await?.offset()).await;
        // The server has dropped it, so there is nothing to delete.
        begun.is_over = stands.as_ref().is_err_and(|error| error.code == ErrorCode::NotFound);
        let reached = stands?;
        (offset, futile) = (reached, if reached > offset { 0 } else { futile + 1 });
        if futile >= FUTILE_PIECES {
            return Err(error);
        }
    }
    begun.is_over = true;
    Ok(stored)
}
