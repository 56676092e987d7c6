//! Carries one request to an app, and its answer back. Bodies stream both ways.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::body::{Bytes, to_bytes};
use axum::http::{Method, Request, StatusCode, Uri, Version};
use axum::response::Response;
use futures_util::FutureExt;
use futures_util::future::{Either, select};
use hyper::body::{Body as _, Incoming};
use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;
use porthole_protocol::{ApiError, ApiResult, ErrorCode, limits};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, BufReader};
use tokio_util::task::AbortOnDropHandle;

use super::{connect, headers};
use crate::app::App;
use crate::apps::connection::{AppConnection, AppUse};
use crate::apps::published::never_ourselves;
use crate::apps::{Ended, Visit};
use crate::http::identity::app_host::AppHost;
use crate::http::transport::request::ConnectionInfo;
use crate::net::socket_quota::SocketPermit;

/// While it is not known whether an app speaks HTTPS, a body of up to this size is kept for a second try.
const KEPT_BODY_BYTES: u64 = 64 << 10;
const TUNNEL_BUFFER_BYTES: usize = 32 << 10;
/// When one end of a tunnel has closed, the other gets this long for its last frames.
const CLOSING_TIME: Duration = Duration::from_secs(2);
/// For a guest or a token, who must leave the owner some.
const OUTSIDER_CONNECTIONS: usize = 250;

pub async fn pass_on(
    server: &Arc<App>,
    host: &AppHost,
    connection_info: &ConnectionInfo,
    visit: Visit,
    mut request: Request<Body>,
) -> ApiResult<Response> {
    let port = visit.admission.app.port;
    // The server may have moved to this port since the app was added.
    if port == server.settings().port && visit.admission.app.machine.is_none() {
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

    let relay = Relay { server, host, connection_info, visit };
    let (permit, kept) = relay.settle()?;
    let (to_app, mut answer) = relay.send(kept, request).await?;
    let is_upgrade = answer.status() == StatusCode::SWITCHING_PROTOCOLS;
    match upgrade.filter(|_| headers::is_websocket(answer.headers())) {
        Some(browser) if is_upgrade => {
            let (tunnel, ended) = (tunnel(browser, hyper::upgrade::on(&mut answer)), relay.ended());
            let slot = connection_info.slot.clone();
            tokio::spawn(async move {
                let _permit = permit;
                tokio::select! {
                    biased;
                    Ended = ended => {}
                    () = slot.evicted.cancelled() => {}
                    _ = tunnel => {}
                }
            });
        }
        None if is_upgrade => return Err(relay.failure("switched to a protocol that was not asked for")),
        _ => _ = connection_info.app_use.lock().as_mut().map(|app_use| app_use.to_app = Some(to_app)),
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

struct Relay<'a> {
    server: &'a Arc<App>,
    host: &'a AppHost,
    connection_info: &'a ConnectionInfo,
    visit: Visit,
}

impl Relay<'_> {
    /// Makes the connection this visit's. Gives its permit, and the connection to the app that it has from before.
    fn settle(&self) -> ApiResult<(Arc<SocketPermit>, Option<AppConnection>)> {
        let Self { server, connection_info, visit, .. } = self;
        if let Some(app_use) = connection_info.app_use.lock().as_mut().filter(|it| it.visit == *visit) {
            return Ok((app_use.permit.clone(), app_use.to_app.take()));
        }
        let grantee = &visit.admission.grantee;
        let is_owner = grantee.is_owner();
        let most = if is_owner { limits::SOCKETS } else { OUTSIDER_CONNECTIONS };
        let permit = Arc::new(server.apps.connections.take(grantee.id(), most, is_owner)?);
        if !is_owner {
            connection_info.slot.give_to_outsider(grantee.id())?;
        }
        let (ended, evicted) = (self.ended(), connection_info.slot.evicted.clone());
        let _watch = AbortOnDropHandle::new(tokio::spawn(ended.map(move |Ended| evicted.cancel())));
        *connection_info.app_use.lock() =
            Some(AppUse { visit: visit.clone(), permit: permit.clone(), to_app: None, _watch });
        connection_info.slot.leave();
        Ok((permit, None))
    }

    async fn send(
        &self,
        kept: Option<AppConnection>,
        request: Request<Body>,
    ) -> ApiResult<(AppConnection, Response<Incoming>)> {
        let (head, body) = request.into_parts();
        let (has_body, mut body) = (!body.is_end_stream(), Body::new(body));
        let request_for = |to_app: &AppConnection, body| {
            let mut request = Request::from_parts(head.clone(), body);
            headers::to_app(request.headers_mut(), self.host, &self.visit.admission.app, to_app.is_tls);
            request
        };
        if let Some(mut to_app) = kept
            && to_app.sender.ready().await.is_ok()
        {
            let request = request_for(&to_app, body);
            body = match to_app.sender.try_send_request(request).await {
                Ok(answer) => return Ok((to_app, answer)),
                // An app may close an idle connection just as a request goes out.
                Err(mut error) => {
                    let again = (head.method.is_safe() && !has_body).then(Body::empty);
                    error
                        .take_message()
                        .map(Request::into_body)
                        .or(again)
                        .ok_or_else(|| self.failure("hung up"))?
                }
            };
        }
        let (admission, schemes) = (&self.visit.admission, &self.server.apps.schemes);
        let target = &admission.app.target();
        let with_tls = async |is_worth_it: bool| {
            let to_app =
                if is_worth_it { connect::with_tls(self.server, admission).await.ok() } else { return None };
            schemes.note_handshake(target, to_app.is_some());
            to_app
        };
        let mut to_app = match with_tls(schemes.is_tls(target) == Some(true)).await {
            Some(to_app) => to_app,
            None => connect::plain(self.server, admission).await.map_err(|why| {
                schemes.forget(target);
                match why.downcast::<ApiError>() {
                    Ok(away) if away.code == ErrorCode::Unavailable => {
                        ApiError { code: ErrorCode::BadGateway, retry_after: Some(2), ..away }
                    }
                    refusal => refusal.unwrap_or_else(|_| self.failure("does not answer")),
                }
            })?,
        };
        let mut again = (!has_body).then(Bytes::new);
        if has_body
            && schemes.is_tls(target).is_none()
            && body.size_hint().exact().is_some_and(|size| size <= KEPT_BODY_BYTES)
        {
            let whole = to_bytes(body, usize::MAX)
                .await
                .map_err(|_| ErrorCode::BadRequest.because("The request was cut off."))?;
            (body, again) = (whole.clone().into(), Some(whole));
        }
        let request = request_for(&to_app, body);
        let mut answer = to_app.sender.send_request(request).await;
        // A port that speaks only TLS hangs up on plain HTTP, or answers 400, as nginx and Go do.
        if answer.as_ref().is_ok_and(|it| it.status() != StatusCode::BAD_REQUEST) {
            schemes.note_plain_answer(target);
        } else if let Some(secure) = with_tls(!to_app.is_tls && schemes.tries_tls_after(target)).await
            && let Some(body) = again
        {
            to_app = secure;
            let request = request_for(&to_app, body.into());
            answer = to_app.sender.send_request(request).await;
        }
        Ok((to_app, answer.map_err(|_| self.failure("hung up, or does not speak HTTP"))?))
    }

    /// Ends when the admission does, or the pass or client certificate that it came with.
    fn ended(&self) -> impl Future<Output = Ended> + Send + use<> {
        let (server, Visit { admission, pass }, certificate) =
            (self.server.clone(), self.visit.clone(), self.connection_info.certificate);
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
