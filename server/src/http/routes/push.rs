//! A browser's subscription to notices.

use std::sync::Arc;
use std::time::Duration;

use axum::{Extension, Json};
use futures_util::future::join_all;
use porthole_protocol::{DONE, Done, ErrorCode, PushEndpoint, PushKey, PushSubscription};
use porthole_system::clock;

use crate::app::notifier::{self, Message};
use crate::http::identity::call::Call;
use crate::http::transport::extract::JsonBody;
use crate::http::transport::failure::Failure;
use crate::notices::subscriptions::{self, Subscription};
use crate::notices::vapid::Vapid;

pub async fn key(Extension(call): Extension<Arc<Call>>) -> Result<Json<PushKey>, Failure> {
    Ok(Json(PushKey { key: call.writing(Vapid::load_or_make)?.public() }))
}

pub async fn subscribe(
    Extension(call): Extension<Arc<Call>>,
    JsonBody(browser): JsonBody<PushSubscription>,
) -> Result<Json<Done>, Failure> {
    let (app, new) = (&call.app, Subscription::new(browser, call.device(), &call.peer.site)?);
    let stands = |it: &Subscription| it.stands(&app.grants, &app.settings(), clock::now());
    call.writing(|writer| {
        Vapid::load_or_make(writer).and_then(|_| subscriptions::add(&app.subscriptions, writer, new, stands))
    })?;
    Ok(Json(DONE))
}

pub async fn unsubscribe(
    Extension(call): Extension<Arc<Call>>,
    JsonBody(PushEndpoint { endpoint }): JsonBody<PushEndpoint>,
) -> Result<Json<Done>, Failure> {
    call.writing(|writer| call.app.subscriptions.revoke(writer, |it| it.browser.endpoint == endpoint))?;
    Ok(Json(DONE))
}

/// Sends to the caller's own browser, once, and says what came of it.
pub async fn test(Extension(call): Extension<Arc<Call>>) -> Result<Json<Done>, Failure> {
    let (app, own) = (&call.app, call.device().map(|device| device.id.clone()));
    let (title, body) = ("Porthole".to_owned(), "Notices reach this device.".to_owned());
    let message = Message { title, body, terminal: None, life: Duration::from_secs(60), settled: false };
    let send = async |to: Subscription| {
        let outcome = async { notifier::delivery(app, &to, &message)?.send_once().await }.await;
        outcome.inspect_err(|error| notifier::note_failure(app, &to, error))
    };
    match join_all(app.subscribers().into_iter().filter(|it| it.sign_in == own).map(send)).await.pop() {
        Some(Ok(())) => Ok(Json(DONE)),
        Some(Err(error)) => Err(ErrorCode::BadGateway
            .because(format!("The push service did not take it: {}.", error.why()))
            .into()),
        None => Err(ErrorCode::NotFound
            .because("This device gets no notices. Turn them off and on again.")
            .into()),
    }
}
