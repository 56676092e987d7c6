//! The handshake of a WebSocket whose frames are not for axum to read.

use axum::extract::Request;
use axum::http::StatusCode;
use axum::http::header::{CONNECTION, SEC_WEBSOCKET_ACCEPT, SEC_WEBSOCKET_KEY, UPGRADE};
use axum::response::{IntoResponse, Response};
use hyper::upgrade::OnUpgrade;
use porthole_protocol::{ApiError, ApiResult};
use tokio_tungstenite::tungstenite::handshake::derive_accept_key;

/// The answer that accepts it, and the connection once that has been sent.
pub fn accept(request: &mut Request) -> ApiResult<(Response, OnUpgrade)> {
    let is_upgrade =
        request.headers().get(UPGRADE).is_some_and(|it| it.as_bytes().eq_ignore_ascii_case(b"websocket"));
    let key = request.headers().get(SEC_WEBSOCKET_KEY).filter(|_| is_upgrade);
    let key = derive_accept_key(
        key.ok_or_else(|| ApiError::malformed(&"it must be the upgrade to a WebSocket"))?.as_bytes(),
    );
    let headers =
        [(CONNECTION, "upgrade".to_owned()), (UPGRADE, "websocket".to_owned()), (SEC_WEBSOCKET_ACCEPT, key)];
    Ok(((StatusCode::SWITCHING_PROTOCOLS, headers).into_response(), hyper::upgrade::on(request)))
}
