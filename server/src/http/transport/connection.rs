//! Accepts connections, does their handshake, and ends those that only take up room.

mod linger;

use std::convert::Infallible;
use std::net::Ipv4Addr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::http::header::CONNECTION;
use axum::http::{HeaderValue, Request};
use futures_util::FutureExt;
use hyper::body::{Body, Incoming};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use porthole_system::{descriptors, process};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream, UnixListener};
use tokio::task::block_in_place;
use tokio::time::{sleep, timeout};
use tokio_rustls::LazyConfigAcceptor;
use tokio_rustls::rustls::server::Acceptor;
use tokio_rustls::server::TlsStream;
use tracing::Instrument;

use super::connection_limits::ConnectionLimits;
use super::multiplexed;
use super::request::{BUFFER_BYTES, ConnectionInfo, HEAD_TIME, Handler, STRANGER_TIME, Way, answer};
use crate::app::{App, ShutOut};
use crate::auth::secret::Fingerprint;
use crate::hub::Joined;
use crate::machine_link::tunnel::Tunnel;
use crate::tls::{self, Handshake, Tls};
use linger::Lingering;

/// After a failure to accept, as when descriptors have run out.
const ACCEPT_PAUSE: Duration = Duration::from_millis(50);
/// The first byte of a TLS handshake.
const HANDSHAKE: u8 = 0x16;

type Stream = Lingering<TcpStream>;

/// Takes the connections of commands on this host. The kernel vouches for them.
pub async fn accept_local(listener: UnixListener, handler: Handler, app: Arc<App>) {
    let (limits, address) = (Arc::<ConnectionLimits>::default(), Ipv4Addr::LOCALHOST.into());
    loop {
        match listener.accept().await {
            Ok((stream, _)) if process::is_own_account(&stream) => {
                let connection_info =
                    ConnectionInfo { way: Way::Local, ..ConnectionInfo::from(address, &limits) };
                let (app, handler) = (app.clone(), handler.clone());
                let span = tracing::info_span!("connection", peer = "local");
                tokio::spawn(
                    async move { converse(stream, connection_info, &app, handler).await }.instrument(span),
                );
            }
            Ok(_) => {}
            Err(_) => sleep(ACCEPT_PAUSE).await,
        }
    }
}

pub async fn serve_hub(tunnel: Tunnel, joined: Arc<Joined>, app: &App, handler: Handler) {
    let connection_info = ConnectionInfo::from(Ipv4Addr::LOCALHOST.into(), &Arc::default());
    converse(tunnel, ConnectionInfo { way: Way::Hub(joined), ..connection_info }, app, handler).await;
}

pub async fn accept_all(listener: TcpListener, handler: Handler, app: Arc<App>) {
    let limits = Arc::<ConnectionLimits>::default();
    descriptors::keep_spares();
    loop {
        let accepted = listener.accept().await;
        if !descriptors::keep_spares() || accepted.as_ref().is_err_and(descriptors::is_out_of_descriptors) {
            limits.make_room();
        }
        let Ok((stream, peer)) = accepted else {
            sleep(ACCEPT_PAUSE).await;
            continue;
        };
        // A lone keystroke must not wait for company.
        let _ = stream.set_nodelay(true);
        let connection_info = ConnectionInfo::from(peer.ip(), &limits);
        let slot = connection_info.slot.clone();
        let connection = connect(Lingering::new(stream), connection_info, app.clone(), handler.clone());
        let serving = async move {
            if slot.evicted.run_until_cancelled(connection).await.is_none() {
                tracing::debug!("the connection is cut, for lack of room or because its right has ended");
            }
        };
        tokio::spawn(serving.instrument(tracing::info_span!("connection", %peer)));
    }
}

async fn connect(stream: Stream, mut connection_info: ConnectionInfo, app: Arc<App>, handler: Handler) {
    let Some(tls) = &app.tls else { return converse(stream, connection_info, &app, handler).await };
    if let Ok(Some(stream)) = timeout(HEAD_TIME, handshake(stream, tls, &app)).await {
        connection_info.certificate =
            stream.get_ref().1.peer_certificates().and_then(<[_]>::first).map(Fingerprint::of);
        connection_info.way = match connection_info.certificate {
            None if app.settings().tls.client_certs => Way::Newcomer,
            shown if app.is_machines(shown) => Way::Machine,
            _ => Way::Network,
        };
        match stream.get_ref().1.alpn_protocol() {
            Some(tls::HTTP2) => multiplexed::converse(stream, connection_info, app.clone(), handler).await,
            _ => converse(stream, connection_info, &app, handler).await,
        }
    }
}

async fn handshake(mut stream: Stream, tls: &Tls, app: &App) -> Option<TlsStream<Stream>> {
    let mut first = [0];
    stream.stream.peek(&mut first).await.ok()?;
    if first != [HANDSHAKE] {
        let body = r#"{"error":"This port speaks HTTPS. Put https:// at the start of the address."}"#;
        let head = "HTTP/1.1 400 Bad Request\r\ncontent-type: application/json\r\nconnection: close";
        stream
            .write_all(format!("{head}\r\ncontent-length: {}\r\n\r\n{body}", body.len()).as_bytes())
            .await
            .ok()?;
        stream.shutdown().await.ok()?;
        return None;
    }
    let begun = LazyConfigAcceptor::new(Acceptor::default(), stream).await.ok()?;
    let handshake =
        block_in_place(|| tls.handshake(&app.settings(), &begun.client_hello(), || app.welcome()));
    match handshake.inspect_err(|error| tracing::error!("{error:#}")).ok()? {
        Handshake::Validation(config) => begun.into_stream(config).await.ok()?.shutdown().await.ok()?,
        Handshake::Visit(config) => match begun.into_stream(config).into_fallible().await {
            Ok(stream) => return Some(stream),
            // So that the alert, which says why, arrives.
            Err((why, mut stream)) => {
                tracing::debug!("the TLS handshake failed: {why}");
                stream.shutdown().await.ok()?
            }
        },
    }
    None
}

async fn converse(
    stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    connection_info: ConnectionInfo,
    app: &App,
    handler: Handler,
) {
    let service = service_fn(|request: Request<Incoming>| {
        let has_body = !request.body().is_end_stream();
        answer(app, &handler, request.map(axum::body::Body::new), connection_info.clone()).map(
            move |mut response| {
                // An unread body ends the connection. Unless it is told so, a proxy may send its next request there.
                if has_body && response.status().as_u16() >= 400 {
                    response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
                }
                Ok::<_, Infallible>(response)
            },
        )
    });
    let mut builder = http1::Builder::new();
    builder.timer(TokioTimer::new()).header_read_timeout(HEAD_TIME).max_buf_size(BUFFER_BYTES);
    let is_newcomer = matches!(connection_info.way, Way::Newcomer);
    builder.keep_alive(!is_newcomer);
    let mut connection = pin!(builder.serve_connection(TokioIo::new(stream), service).with_upgrades());
    let mut was_warned = false;
    loop {
        tokio::select! {
            biased;
            ShutOut = app.rights.until(|now| app.admits(connection_info.certificate, now)), if !connection_info.way.is_private() && !is_newcomer => return,
            _ = connection.as_mut() => return,
            () = sleep(STRANGER_TIME) => match (connection_info.slot.is_taken(), was_warned) {
                (false, _) => {}
                (true, true) => return,
                (true, false) => {
                    connection.as_mut().graceful_shutdown();
                    was_warned = true;
                }
            },
        }
    }
}
