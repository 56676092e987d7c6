//! What every request passes and every answer carries, whatever its route.

use std::sync::Arc;

use axum::Extension;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};
use leptos::nonce::Nonce;
use porthole_protocol::ApiResult;
use porthole_system::clock;
use url::Url;

use super::call::Call;
use super::caller::{Caller, has_secure_cookie};
use super::refusals::looped;
use super::{app_host, origin};
use crate::app::App;
use crate::http::transport::base_path::Prefix;
use crate::http::transport::failure::Failure;
use crate::http::transport::request::ConnectionInfo;

/// A year, for this host alone: others under it may not have HTTPS.
pub const HSTS: HeaderValue = HeaderValue::from_static("max-age=31536000");

pub async fn check_and_protect(
    State(app): State<Arc<App>>,
    Extension(connection_info): Extension<ConnectionInfo>,
    request: Request,
    next: Next,
) -> Response {
    let (nonce, settings) = (Nonce::new(), app.settings());
    let peer = {
        let (method, headers) = (request.method(), request.headers());
        let is_secure = || has_secure_cookie(&app, headers, clock::now());
        origin::inspect(
            &settings,
            connection_info.address,
            connection_info.prefix,
            method,
            headers,
            is_secure,
        )
        .and_then(|peer| if app_host::has_looped(headers) { Err(looped()) } else { Ok(peer) })
    };
    let is_strict = peer.as_ref().is_ok_and(|peer| takes_hsts(&app, &peer.site));
    let mut response = match peer {
        Err(error) => {
            tracing::debug!("a request is refused: {error}");
            Failure(error).into_response()
        }
        Ok(_) if connection_info.prefix == Prefix::Bare => {
            Redirect::permanent(settings.base_path()).into_response()
        }
        Ok(peer) => {
            connection_info.slot.belongs_to(peer.address);
            let (mut parts, body) = request.into_parts();
            let call = Arc::new(Call::new(app, peer, &connection_info, &parts));
            parts.extensions.insert(call.clone());
            parts.extensions.insert(nonce.clone());
            let mut response = match count_connection(&call) {
                Ok(()) => next.run(Request::from_parts(parts, body)).await,
                Err(error) => ([(header::CONNECTION, "close")], Failure(error)).into_response(),
            };
            call.jar.empty_into(response.headers_mut());
            response
        }
    };
    protect(response.headers_mut(), &nonce);
    response.headers_mut().extend(is_strict.then_some((header::STRICT_TRANSPORT_SECURITY, HSTS)));
    response
}

fn count_connection(Call { caller, slot, .. }: &Call) -> ApiResult<()> {
    match caller {
        Caller::Anonymous => {}
        Caller::Owner(_) | Caller::Unchecked | Caller::Local | Caller::ThroughHub(_) => slot.leave(),
        // Its link leaves the strangers once it is admitted.
        Caller::Machine(_) => {}
        Caller::Guest(link) => slot.give_to_outsider(&link.id)?,
        Caller::Token(token) => slot.give_to_outsider(&token.id)?,
    }
    Ok(())
}

/// With HSTS, a browser would not let its user accept a self-signed certificate.
pub fn takes_hsts(app: &App, site: &Url) -> bool {
    match &app.tls {
        Some(tls) => !tls.is_self_signed_at(&app.settings(), site.host_str().unwrap_or_default()),
        None => site.scheme() == "https",
    }
}

fn protect(headers: &mut HeaderMap, nonce: &Nonce) {
    // `cargo leptos watch` tells the page to reload over a socket of its own.
    let watching = cfg!(not(feature = "embed")) && std::env::var_os("LEPTOS_WATCH").is_some();
    // xterm.js styles its rows with style elements and attributes, which cannot carry a nonce.
    // The viewer shows an SVG file from a `data:` address, which has no origin even if it is opened.
    let policy = format!(
        "default-src 'self'; script-src 'self' 'nonce-{nonce}' 'wasm-unsafe-eval'; style-src 'self' 'unsafe-inline'; \
         connect-src 'self'{}; img-src 'self' data:; \
         object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
        if watching { " ws:" } else { "" }
    );
    let policy = HeaderValue::try_from(policy).unwrap_or(HeaderValue::from_static("default-src 'none'"));
    // A plain page has a narrower one.
    headers.entry(header::CONTENT_SECURITY_POLICY).or_insert(policy);
    headers.insert(header::X_FRAME_OPTIONS, HeaderValue::from_static("DENY"));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.insert(header::REFERRER_POLICY, HeaderValue::from_static("strict-origin-when-cross-origin"));
    headers.insert("cross-origin-opener-policy", HeaderValue::from_static("same-origin"));
    headers.insert("cross-origin-resource-policy", HeaderValue::from_static("same-origin"));
    headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
}
