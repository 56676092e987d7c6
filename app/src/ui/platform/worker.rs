//! The service worker, and its subscription to Web Push. Outside HTTPS and `localhost` there is neither.

use gloo_events::EventListener;
use js_sys::{Array, Promise};
use leptos::prelude::window;
use porthole_protocol::{PushKeys, PushSubscription, TerminalId};
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;
use web_sys::NotificationOptions;

use super::js;

fn container() -> Option<JsValue> {
    js::get(&window(), "navigator.serviceWorker")
}

/// Calls a method that gives a promise. `None` if that fails, or gives nothing.
async fn ask(object: &JsValue, method: &str, arguments: &[JsValue]) -> Option<JsValue> {
    js::awaited(object, method, arguments).await.filter(JsValue::is_truthy)
}

/// Once it is active.
pub async fn registration() -> Option<JsValue> {
    let container = container()?;
    ask(&container, "register", &["worker.js".into()]).await?;
    let ready: Promise = js::get(&container, "ready")?.unchecked_into();
    JsFuture::from(ready).await.ok()
}

/// It closes the notices of what has been `seen`, and counts the rest on the app's badge, with those that are `calling`.
pub fn report(registration: &JsValue, calling: &[TerminalId], seen: &[TerminalId]) {
    let list = |ids: &[TerminalId]| ids.iter().map(|id| JsValue::from(&id.0)).collect::<Array>().into();
    tell(registration, &[("calling", list(calling)), ("seen", list(seen))]);
}

/// It shows a notification. One that the page showed itself could be lost to a count in progress.
pub fn show(registration: &JsValue, title: &str, options: NotificationOptions) {
    tell(registration, &[("title", title.into()), ("options", options.into())]);
}

/// It closes every notice, and clears the badge.
pub async fn forget() -> Option<()> {
    tell(&ask(&container()?, "getRegistration", &[]).await?, &[("forgets", true.into())]);
    Some(())
}

fn tell(registration: &JsValue, message: &[(&str, JsValue)]) {
    js::get(registration, "active")
        .and_then(|worker| js::call(&worker, "postMessage", &[js::object(message)]));
}

/// Calls back with the terminal of a notice that was tapped.
pub fn on_tap(handler: impl Fn(TerminalId) + 'static) -> Option<EventListener> {
    Some(js::listen(container()?.unchecked_ref(), "message", move |event: &web_sys::Event| {
        handler(TerminalId(js::text(event, "data")))
    }))
}

pub fn has_push() -> bool {
    js::get(&window(), "PushManager").is_some()
}

/// Safari on iOS has it only in an app on the home screen.
pub fn must_be_installed() -> bool {
    !has_push() && js::get(&window(), "navigator.standalone").is_some_and(|it| it.is_falsy())
}

async fn manager() -> Option<JsValue> {
    js::get(&registration().await?, "pushManager")
}

/// The one that there is, unless that is for another key.
pub async fn subscribe(key: &str) -> Option<PushSubscription> {
    let (manager, options) = (
        manager().await?,
        [js::object(&[("userVisibleOnly", true.into()), ("applicationServerKey", key.into())])],
    );
    let mut subscription = ask(&manager, "subscribe", &options).await;
    if subscription.is_none() && unsubscribe().await.is_some() {
        subscription = ask(&manager, "subscribe", &options).await;
    }
    let json = js::call(&subscription?, "toJSON", &[])?;
    let keys = PushKeys { p256dh: js::text(&json, "keys.p256dh"), auth: js::text(&json, "keys.auth") };
    Some(PushSubscription { endpoint: js::text(&json, "endpoint"), keys })
}

/// Gives the endpoint that it had.
pub async fn unsubscribe() -> Option<String> {
    let subscription = ask(&manager().await?, "getSubscription", &[]).await?;
    ask(&subscription, "unsubscribe", &[]).await;
    Some(js::text(&subscription, "endpoint"))
}
