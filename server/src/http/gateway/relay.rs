//! Carries one request to an app, and its answer back. Bodies stream both ways.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::http::{Method, Request, StatusCode, Uri, Version};
use axum::response::Response;
use futures_util::FutureExt;
use futures_util::future::{Either, select};
use hyper::body::{Body as _, Incoming};
use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;
use porthole_app::protocol::{ApiError, ApiResult, ErrorCode, limits};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, BufReader};
use tokio_util::task::AbortOnDropHandle;

use super::headers;
use crate::app::App;
use crate::apps::line::{self, Line, Tenancy};
use crate::apps::published::never_ourselves;
use crate::apps::{Ended, Holder, Visit};
use crate::auth::places::Place;
use crate::http::identity::app_host::AppHost;
use crate::http::transport::connection::Arrival;

const TUNNEL_BUFFER_BYTES: usize = 32 << 10;
/// When one end of a tunnel has closed, the other gets this long for its last frames.
const CLOSING_TIME: Duration = Duration::from_secs(2);
/// For a guest or a token, who must leave the owner some.
const LINES_OF_AN_OUTSIDER: usize = 250;

pub async fn pass_on(
    server: &Arc<App>,
    host: &AppHost,
    arrival: &Arrival,
    visit: Visit,
    mut request: Request<Incoming>,
) -> ApiResult<Response> {
    let port = visit.admission.app.port;
    // The server may have moved to this port since the app was added.
    if port == server.settings().port {
        return Err(never_ourselves());
    }
    let path = request
        .uri()
        .path_and_query()
        .filter(|it| it.path().starts_with('/') && request.method() != Method::CONNECT);
    let path =
        path.cloned().ok_or_else(|| ErrorCode::BadRequest.because("A request for an app needs a path."))?;
    let upgrade = headers::is_websocket(request.headers()).then(|| hyper::upgrade::on(&mut request));
    (*request.uri_mut(), *request.version_mut()) = (Uri::from(path), Version::HTTP_11);
    headers::to_app(request.headers_mut(), host, port);

    let trip = Trip { server, arrival, visit };
    let (place, kept) = trip.settle()?;
    let (line, mut answer) = trip.send(kept, request).await?;
    let is_upgrade = answer.status() == StatusCode::SWITCHING_PROTOCOLS;
    match upgrade.filter(|_| headers::is_websocket(answer.headers())) {
        Some(browser) if is_upgrade => {
            let (tunnel, ended) = (tunnel(browser, hyper::upgrade::on(&mut answer)), trip.ended());
            let seat = arrival.seat.clone();
            tokio::spawn(async move {
                let _place = place;
                tokio::select! {
                    biased;
                    Ended = ended => {}
                    () = seat.evicted.cancelled() => {}
                    _ = tunnel => {}
                }
            });
        }
        None if is_upgrade => return Err(trip.failure("switched to a protocol that was not asked for")),
        _ => _ = arrival.tenancy.lock().as_mut().map(|tenancy| tenancy.line = Some(line)),
    }
    *answer.version_mut() = Version::HTTP_11;
    headers::from_app(answer.headers_mut(), host, port, is_upgrade);
    Ok(answer.map(Body::new))
}

async fn tunnel(browser: OnUpgrade, app: OnUpgrade) -> anyhow::Result<()> {
    let (from_browser, to_browser) = tokio::io::split(TokioIo::new(browser.await?));
    let (from_app, to_app) = tokio::io::split(TokioIo::new(app.await?));
    let (inward, outward) = (pin!(pour(from_browser, to_app)), pin!(pour(from_app, to_browser)));
    match select(inward, outward).await {
        Either::Left((_, rest)) => tokio::time::timeout(CLOSING_TIME, rest).await??,
        Either::Right((_, rest)) => tokio::time::timeout(CLOSING_TIME, rest).await??,
    }
    Ok(())
}

async fn pour(from: impl AsyncRead + Unpin, mut to: impl AsyncWrite + Unpin) -> std::io::Result<()> {
    tokio::io::copy_buf(&mut BufReader::with_capacity(TUNNEL_BUFFER_BYTES, from), &mut to).await?;
    to.shutdown().await
}

struct Trip<'a> {
    server: &'a Arc<App>,
    arrival: &'a Arrival,
    visit: Visit,
}

impl Trip<'_> {
    /// Makes the connection this visit's. Gives its place, and the line that it has from before.
    fn settle(&self) -> ApiResult<(Arc<Place>, Option<Line>)> {
        let Self { server, arrival, visit } = self;
        if let Some(tenancy) = arrival.tenancy.lock().as_mut().filter(|it| it.visit == *visit) {
            return Ok((tenancy.place.clone(), tenancy.line.take()));
        }
        let holder = &visit.admission.holder;
        let is_owner = matches!(holder, Holder::SignIn { .. } | Holder::Anyone);
        let most = if is_owner { limits::SOCKETS } else { LINES_OF_AN_OUTSIDER };
        let place = Arc::new(server.apps.connections.take(holder.id(), most, is_owner)?);
        if !is_owner {
            arrival.seat.give_to_outsider(holder.id())?;
        }
        let (ended, evicted) = (self.ended(), arrival.seat.evicted.clone());
        let _watch = AbortOnDropHandle::new(tokio::spawn(ended.map(move |Ended| evicted.cancel())));
        *arrival.tenancy.lock() =
            Some(Tenancy { visit: visit.clone(), place: place.clone(), line: None, _watch });
        arrival.seat.leave();
        Ok((place, None))
    }

    async fn send(
        &self,
        kept: Option<Line>,
        request: Request<Incoming>,
    ) -> ApiResult<(Line, Response<Incoming>)> {
        let mut request = request.map(Body::new);
        if let Some(mut line) = kept
            && line.ready().await.is_ok()
        {
            // An app may close an idle line just as a request goes out.
            let is_repeatable = request.method().is_safe() && request.body().is_end_stream();
            let (head, body) = request.into_parts();
            let again = is_repeatable.then(|| Request::from_parts(head.clone(), Body::empty()));
            request = match line.try_send_request(Request::from_parts(head, body)).await {
                Ok(answer) => return Ok((line, answer)),
                Err(mut error) => error.take_message().or(again).ok_or_else(|| self.failure("hung up"))?,
            };
        }
        let mut line =
            line::open(self.visit.admission.app.port).await.map_err(|_| self.failure("does not answer"))?;
        let answer =
            line.send_request(request).await.map_err(|_| self.failure("hung up, or does not speak HTTP"))?;
        Ok((line, answer))
    }

    /// Ends when the admission does, or the pass or client certificate that it came with.
    fn ended(&self) -> impl Future<Output = Ended> + Send + use<> {
        let (server, Visit { admission, pass }, certificate) =
            (self.server.clone(), self.visit.clone(), self.arrival.certificate);
        async move {
            let standing = |now| {
                let left = server
                    .admits(certificate, now)
                    .map_err(|_| Ended)?
                    .min(server.lets_use(&admission, now)?);
                match pass {
                    Some(pass) => Ok(left.min(server.apps.passes.find(pass, now).ok_or(Ended)?.1)),
                    None => Ok(left),
                }
            };
            server.rights.until(standing).await
        }
    }

    fn failure(&self, what: &str) -> ApiError {
        let text = format!(
            "Port {} {what}. Start the app in a terminal; this page tries again by itself.",
            self.visit.admission.app.port
        );
        ApiError { retry_after: Some(2), ..ErrorCode::BadGateway.because(text) }
    }
}
