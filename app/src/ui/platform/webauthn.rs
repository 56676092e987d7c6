//! The browser's side of passkeys.

use futures_util::future::LocalBoxFuture;
use js_sys::{Function, Promise, Reflect};
use leptos::prelude::window;
use leptos::wasm_split::SplitLoaderError;
use porthole_protocol::{ApiResult, AuthStatus, Enrolled, ErrorCode, NewPasskey};
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;
use webauthn_rs_proto::RegisterPublicKeyCredential;

use super::NO_CODE;
use crate::api::passkeys as api;

/// Why passkeys cannot work in this page, and what to do about it.
pub fn obstacle(status: &AuthStatus) -> Option<String> {
    let location = window().location();
    let host = location.hostname().unwrap_or_default();
    let why = if host.starts_with('[') || host.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') {
        "Passkeys need a host name, and this page was opened by IP address."
    } else if !window().is_secure_context() {
        "Passkeys need HTTPS, and this page came over plain HTTP."
    } else if !Reflect::has(&window(), &"PublicKeyCredential".into()).unwrap_or(false) {
        return Some("This browser has no passkeys.".to_owned());
    } else if status.passkey_origin != location.origin().ok() {
        "Passkeys belong to one address, and it is not this one."
    } else {
        return None;
    };
    Some(match &status.passkey_origin {
        Some(origin) => format!("{why} Open {origin}, or set PUBLIC_URL to the HTTPS address that you use."),
        None => format!("{why} Set PUBLIC_URL to an HTTPS address with a host name."),
    })
}

async fn ceremony(started: Result<Promise, JsValue>) -> ApiResult<web_sys::PublicKeyCredential> {
    let credential = async { JsFuture::from(started?).await };
    credential.await.map(JsCast::unchecked_into).map_err(|error| {
        let name =
            Reflect::get(&error, &"name".into()).ok().and_then(|name| name.as_string()).unwrap_or_default();
        ErrorCode::BadRequest.because(match name.as_str() {
            "NotAllowedError" | "AbortError" => {
                "The passkey was cancelled or not found. Try again.".to_owned()
            }
            "InvalidStateError" => "This device has a passkey for Porthole already.".to_owned(),
            other => format!("The browser could not use a passkey ({other})."),
        })
    })
}

/// As the second step, or with `standalone` (which says whether to remember the device) alone.
pub async fn sign_in(standalone: Option<bool>) -> ApiResult<AuthStatus> {
    let missing = |_| ErrorCode::Unavailable.because(NO_CODE);
    begin(standalone).await.map_err(missing)?.await
}

/// A release keeps the code for signing in apart, as only a page with a passkey's button needs it.
pub fn prepare() {
    #[cfg(feature = "split")]
    leptos::task::spawn_local(async { _ = fetch_code().await });
}

type Begun = Result<LocalBoxFuture<'static, ApiResult<AuthStatus>>, SplitLoaderError>;

#[cfg(feature = "split")]
#[leptos::wasm_split::wasm_split(passkey, wasm_split_path = leptos::wasm_split, preload(fetch_code), fallible)]
fn begin(standalone: Option<bool>) -> Begun {
    Ok(Box::pin(prove(standalone)))
}

#[cfg(not(feature = "split"))]
async fn begin(standalone: Option<bool>) -> Begun {
    Ok(Box::pin(prove(standalone)))
}

async fn prove(standalone: Option<bool>) -> ApiResult<AuthStatus> {
    let options = match standalone {
        Some(remember) => api::standalone_options(Some(remember)).await?,
        None => api::second_step_options().await?,
    };
    let credential =
        ceremony(window().navigator().credentials().get_with_options(&options.into())).await?.into();
    if standalone.is_some() {
        Ok(api::standalone_verify(credential).await?)
    } else {
        Ok(api::second_step_verify(credential).await?)
    }
}

pub async fn register(name: String) -> ApiResult<Enrolled> {
    let options = api::register_options().await?;
    let made = ceremony(window().navigator().credentials().create_with_options(&options.into())).await?;
    let transports = transports(&made.response());
    let mut credential = RegisterPublicKeyCredential::from(made);
    credential.response.transports =
        transports.map(|names| names.iter().filter_map(|name| name.parse().ok()).collect());
    Ok(api::register_verify(NewPasskey { credential, name: Some(name) }).await?)
}

/// How the authenticator can be reached, which spares the user a choice at sign-in.
fn transports(response: &JsValue) -> Option<Vec<String>> {
    let list = Reflect::get(response, &"getTransports".into())
        .ok()?
        .dyn_into::<Function>()
        .ok()?
        .call0(response)
        .ok()?;
    Some(js_sys::Array::from(&list).iter().filter_map(|name| name.as_string()).collect())
}
