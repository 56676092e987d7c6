//! What every request passes and every answer carries, whatever its route.

use std::sync::Arc;

use axum::Extension;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};
use leptos::nonce::Nonce;
use porthole_app::protocol::ApiResult;
use url::Url;

use super::call::Call;
use super::caller::{Caller, has_secure_cookie};
use super::refusals::looped;
use super::{app_host, origin};
use crate::app::App;
use crate::clock;
use crate::http::transport::base_path::Prefix;
use crate::http::transport::connection::Arrival;
use crate::http::transport::failure::Failure;

/// A year, for this host alone: others under it may not have HTTPS.
pub const HSTS: HeaderValue = HeaderValue::from_static("max-age=31536000");

pub async fn shield(
    State(app): State<Arc<App>>,
    Extension(arrival): Extension<Arrival>,
    request: Request,
    next: Next,
) -> Response {
    let (nonce, settings) = (Nonce::new(), app.settings());
    let peer = {
        let (method, headers) = (request.method(), request.headers());
        let is_secure = || has_secure_cookie(&app, headers, clock::now());
        origin::inspect(&settings, arrival.address, arrival.prefix, method, headers, is_secure)
            .and_then(|peer| if app_host::has_looped(headers) { Err(looped()) } else { Ok(peer) })
    };
    let is_strict = peer.as_ref().is_ok_and(|peer| takes_hsts(&app, &peer.site));
    let mut response = match peer {
        Err(error) => Failure(error).into_response(),
        Ok(_) if arrival.prefix == Prefix::Bare => Redirect::permanent(settings.base_path()).into_response(),
        Ok(peer) => {
            arrival.seat.belongs_to(peer.address);
            let (mut parts, body) = request.into_parts();
            let call = Arc::new(Call::new(app, peer, &arrival, &parts));
            parts.extensions.insert(call.clone());
            parts.extensions.insert(nonce.clone());
            let mut response = match take_seat(&call) {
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

fn take_seat(Call { caller, seat, .. }: &Call) -> ApiResult<()> {
    match caller {
        Caller::Anonymous => {}
        Caller::Owner(_) | Caller::Unchecked | Caller::Local => seat.leave(),
        Caller::Guest(link) => seat.give_to_outsider(&link.id)?,
        Caller::Token(token) => seat.give_to_outsider(&token.id)?,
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
