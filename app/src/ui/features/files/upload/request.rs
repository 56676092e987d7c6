//! One request of tus. `fetch` tells nothing of its progress, so this is an XMLHttpRequest.

use std::cell::Cell;

use futures_channel::oneshot;
use gloo_events::EventListener;
use gloo_timers::callback::Timeout;
use porthole_protocol::page_key::HEADER;
use porthole_protocol::tus::{OFFSET, RESUMABLE, VERSION};
use porthole_protocol::{ApiError, ApiResult, ErrorCode};
use web_sys::{Blob, XmlHttpRequest};

use crate::api::http::page_key;
use crate::api::json;
use crate::ui::platform::address::address_of;
use crate::ui::platform::js;

/// A link can die without a word. After this long without progress, it has.
const SILENCE_MS: u32 = 15_000;
/// A piece is given up before a proxy would cut it.
const LONGEST_MS: u32 = 45_000;

type Headers<'a> = &'a [(&'a str, String)];

/// A request, which is broken off when this is dropped.
pub struct Exchange(XmlHttpRequest);

impl Drop for Exchange {
    fn drop(&mut self) {
        let _ = self.0.abort();
    }
}

impl Exchange {
    pub fn header(&self, name: &str) -> String {
        self.0.get_response_header(name).ok().flatten().unwrap_or_default()
    }

    pub fn text(&self) -> String {
        self.0.response_text().ok().flatten().unwrap_or_default()
    }

    pub fn offset(&self) -> ApiResult<u64> {
        let missing = |_| ErrorCode::Forbidden.because(format!("A proxy drops the header {OFFSET}."));
        self.header(OFFSET).parse().map_err(missing)
    }

    /// An answer to HEAD has no body, and a proxy's is not in our words.
    fn judged(self) -> ApiResult<Self> {
        let status = self.0.status().unwrap_or_default();
        let bare = match status {
            200..300 => return Ok(self),
            0 | 408 | 500.. => ApiError::unreachable(),
            401 => ErrorCode::Unauthorized.because("Your sign-in has ended."),
            404 => ErrorCode::NotFound.because("The server has dropped the upload."),
            409 => ErrorCode::Conflict.because("That name exists already."),
            413 => ErrorCode::TooLarge.because("A proxy refuses even a small piece. Raise its limit."),
            _ => ErrorCode::Forbidden.because(format!("The upload was refused, with status {status}.")),
        };
        Err(json::read(&self.text()).unwrap_or(bare))
    }
}

pub async fn ask(method: &str, route: &str, headers: Headers<'_>) -> ApiResult<Exchange> {
    exchange(method, route, headers, None, Box::new(drop)).await.ok_or_else(ApiError::unreachable)?.judged()
}

/// `progress` gets the bytes that have left.
pub async fn send_piece(
    route: &str,
    headers: Headers<'_>,
    piece: &Blob,
    progress: impl Fn(u64) + 'static,
) -> ApiResult<Exchange> {
    let answer = exchange("PATCH", route, headers, Some(piece), Box::new(progress)).await;
    answer.ok_or_else(ApiError::unreachable)?.judged()
}

async fn exchange(
    method: &str,
    route: &str,
    headers: Headers<'_>,
    body: Option<&Blob>,
    progress: Box<dyn Fn(u64)>,
) -> Option<Exchange> {
    let (exchange, (ended, end)) = (Exchange(XmlHttpRequest::new().ok()?), oneshot::channel());
    let request = exchange.0.clone();
    let give_up_in = move |milliseconds| {
        let request = request.clone();
        Some(Timeout::new(milliseconds, move || _ = request.abort()))
    };
    let (_limit, watchdog) = (give_up_in(LONGEST_MS), Cell::new(give_up_in(SILENCE_MS)));
    let request = &exchange.0;
    let _progress = EventListener::new(&request.upload().ok()?.into(), "progress", move |event| {
        watchdog.set(give_up_in(SILENCE_MS));
        progress(js::number(event, "loaded") as u64);
    });
    let _end = EventListener::once(request, "loadend", move |_| _ = ended.send(()));
    request.open(method, &address_of(route)).ok()?;
    request.set_request_header(RESUMABLE, VERSION).ok()?;
    request.set_request_header(HEADER, &page_key()).ok()?;
    headers.iter().try_for_each(|(name, value)| request.set_request_header(name, value)).ok()?;
    request.send_with_opt_blob(body).ok()?;
    end.await.ok()?;
    Some(exchange)
}
