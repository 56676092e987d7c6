//! What every request passes and every answer carries, whatever its route.

use std::net::SocketAddr;
use std::sync::Arc;

use axum::extract::{ConnectInfo, Request, State};
use axum::http::{HeaderMap, HeaderValue, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use leptos::nonce::Nonce;

use super::call::Call;
use super::failure::Failure;
use super::{App, origin};

pub async fn shield(
    State(app): State<Arc<App>>,
    ConnectInfo(socket): ConnectInfo<SocketAddr>,
    request: Request,
    next: Next,
) -> Response {
    let nonce = Nonce::new();
    let mut response =
        match origin::inspect(&app.settings(), socket.ip(), request.method(), request.headers()) {
            Err(error) => Failure(error).into_response(),
            Ok(peer) => {
                let (mut parts, body) = request.into_parts();
                let call = Arc::new(Call::new(app, peer, &parts));
                parts.extensions.insert(call.clone());
                parts.extensions.insert(nonce.clone());
                let mut response = next.run(Request::from_parts(parts, body)).await;
                call.jar.empty_into(response.headers_mut());
                response
            }
        };
    protect(response.headers_mut(), &nonce);
    response
}

fn protect(headers: &mut HeaderMap, nonce: &Nonce) {
    // `cargo leptos watch` tells the page to reload over a socket of its own.
    let watching = cfg!(not(feature = "embed")) && std::env::var_os("LEPTOS_WATCH").is_some();
    // xterm.js styles its rows with style elements and attributes, which cannot carry a nonce.
    let policy = format!(
        "default-src 'self'; script-src 'self' 'nonce-{nonce}' 'wasm-unsafe-eval'; style-src 'self' 'unsafe-inline'; \
         connect-src 'self'{}; object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
        if watching { " ws:" } else { "" }
    );
    let policy = HeaderValue::try_from(policy).unwrap_or(HeaderValue::from_static("default-src 'none'"));
    headers.insert(header::CONTENT_SECURITY_POLICY, policy);
    headers.insert(header::X_FRAME_OPTIONS, HeaderValue::from_static("DENY"));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.insert(header::REFERRER_POLICY, HeaderValue::from_static("strict-origin-when-cross-origin"));
    headers.insert("cross-origin-opener-policy", HeaderValue::from_static("same-origin"));
    headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
}
