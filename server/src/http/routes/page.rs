//! The page, rendered on the server so that signing in works before the WASM has arrived.

use std::sync::Arc;

use axum::Extension;
use axum::body::Body;
use axum::extract::Request;
use axum::http::HeaderName;
use axum::response::{IntoResponse, Redirect, Response};
use leptos::nonce::Nonce;
use leptos::prelude::*;
use porthole_app::api::auth::Auth;
use porthole_app::api::totp::Totp;
use porthole_app::ui::{Boot, document};
use porthole_protocol::ApiError;
use porthole_protocol::page_key::{HEADER, PARAMETER};
use porthole_protocol::sign_in::SignIn;

use crate::http::identity::call::Call;
use crate::http::identity::caller::Caller;
use crate::http::identity::cookies::{GUEST, SESSION, TEMP};
use crate::http::transport::extract::read_body;
use crate::http::transport::failure::{Failure, as_failure};
use crate::http::transport::request::ConnectionInfo;
use crate::site;

/// Marks the page that every stranger gets. It has no credential and no terminal's text, so it may be compressed.
#[derive(Clone)]
pub struct ForStrangers;

pub async fn show(Extension(call): Extension<Arc<Call>>, request: Request) -> Response {
    let mark = (call.status().flow == SignIn::Anonymous && matches!(call.caller, Caller::Anonymous))
        .then_some(Extension(ForStrangers));
    (mark, render(&call, None, request).await).into_response()
}

/// The form for the password or for a code, as a browser posts it by itself.
pub async fn submit(
    Extension(call): Extension<Arc<Call>>,
    Extension(connection_info): Extension<ConnectionInfo>,
    request: Request,
) -> Result<Response, Failure> {
    let (mut parts, body) = request.into_parts();
    let form = read_body(body).await?;
    let field = |name| {
        url::form_urlencoded::parse(&form).find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
    };
    // The page's key is in the body, so only now can its cookies be read.
    parts.headers.extend(
        field(PARAMETER).and_then(|key| Some((HeaderName::from_static(HEADER), key.try_into().ok()?))),
    );
    let (first_call, call) =
        (&call, Call::new(call.app.clone(), call.peer.clone(), &connection_info, &parts));
    let outcome = match field("code") {
        Some(code) => call.totp_verify(&code),
        None => call.login(field("password").unwrap_or_default(), field("remember").is_some()).await,
    };
    if call.has_proved_itself() {
        first_call.proved_itself();
    }
    let mut response = match outcome {
        Ok(_) => Redirect::to(call.peer.site.path()).into_response(),
        Err(error) => {
            as_failure(&error, render(&call, Some(&error), Request::from_parts(parts, Body::empty())).await)
        }
    };
    call.jar.empty_into(response.headers_mut());
    Ok(response)
}

async fn render(call: &Call, error: Option<&ApiError>, request: Request) -> Response {
    let landing = request.uri().path() == "/guest";
    let you = call.participant(None).ok().filter(|_| !landing && error.is_none());
    let boot = Boot {
        status: call.status(),
        error: error.map(ToString::to_string),
        landing,
        lacks_key: you.is_none() && error.is_none() && call.jar.lacks_key_for(&[SESSION, TEMP, GUEST]),
        listing: you.map(|you| (you, call.caller.view(call.app.all_terminals()))),
    };
    let nonce = request.extensions().get::<Nonce>().cloned().unwrap_or_default();
    let options =
        LeptosOptions::builder().output_name("porthole").site_pkg_dir(format!("pkg/{}", site::VERSION));
    let options = options.reload_port(reload_port()).build();
    // Leptos makes a nonce of its own; the one in the policy replaces it.
    let context = move || provide_context(nonce.clone());
    leptos_axum::render_app_async_with_context(context, move || document(options.clone(), boot.clone()))(
        request,
    )
    .await
}

/// Where `cargo leptos watch` announces rebuilds.
fn reload_port() -> u32 {
    std::env::var("LEPTOS_RELOAD_PORT").ok().and_then(|port| port.parse().ok()).unwrap_or_default()
}
