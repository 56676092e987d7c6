//! Properties and methods by name, for what has no binding, or may be missing from a browser.

use gloo_events::{EventListener, EventListenerOptions, EventListenerPhase};
use js_sys::{Function, Object, Reflect};
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;
use web_sys::EventTarget;

/// Follows a path such as `buffer.active.length`. `None` if it ends in nothing.
pub fn get(object: &JsValue, path: &str) -> Option<JsValue> {
    let step = |object: JsValue, name: &str| Reflect::get(&object, &name.into()).ok();
    path.split('.').try_fold(object.clone(), step).filter(|value| !value.is_undefined() && !value.is_null())
}

/// Zero if there is none.
pub fn number(object: &JsValue, path: &str) -> f64 {
    get(object, path).and_then(|value| value.as_f64()).unwrap_or_default()
}

/// Empty if there is none.
pub fn text(object: &JsValue, path: &str) -> String {
    get(object, path).and_then(|value| value.as_string()).unwrap_or_default()
}

/// `None` if there is no such method, or it throws.
pub fn call(object: &JsValue, method: &str, arguments: &[JsValue]) -> Option<JsValue> {
    get(object, method)?.dyn_ref::<Function>()?.apply(object, &arguments.iter().collect()).ok()
}

/// Calls a method that gives a promise. `None` if that fails.
pub async fn awaited(object: &JsValue, method: &str, arguments: &[JsValue]) -> Option<JsValue> {
    JsFuture::from(js_sys::Promise::from(call(object, method, arguments)?)).await.ok()
}

/// `new` of a global class. `None` if there is none, or it throws.
pub fn construct(class: &str, arguments: &[JsValue]) -> Option<JsValue> {
    Reflect::construct(get(&js_sys::global(), class)?.dyn_ref::<Function>()?, &arguments.iter().collect())
        .ok()
}

pub fn object(properties: &[(&str, JsValue)]) -> JsValue {
    let object = Object::new();
    for (name, value) in properties {
        let _ = Reflect::set(&object, &(*name).into(), value);
    }
    object.into()
}

/// Listens in the capture phase, which is ahead of xterm.js, and may prevent the default.
pub fn listen<E: JsCast>(
    target: &EventTarget,
    name: &'static str,
    handler: impl Fn(&E) + 'static,
) -> EventListener {
    // Not generic, so that the page has it once.
    fn boxed(
        target: &EventTarget,
        name: &'static str,
        handler: Box<dyn Fn(&web_sys::Event)>,
    ) -> EventListener {
        let options = EventListenerOptions { phase: EventListenerPhase::Capture, passive: false };
        EventListener::new_with_options(target, name, options, handler)
    }
    boxed(target, name, Box::new(move |event| handler(event.unchecked_ref())))
}

/// Keeps an event from the browser and from xterm.js.
pub fn consume(event: &web_sys::Event) {
    event.prevent_default();
    event.stop_propagation();
}
