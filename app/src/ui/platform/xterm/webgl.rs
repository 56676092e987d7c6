//! The WebGL renderer. Without it, xterm.js draws with the DOM.

use std::cell::LazyCell;

use gloo_events::EventListener;
use js_sys::{Array, Function, Reflect};
use leptos::prelude::document;
use wasm_bindgen::{JsCast, JsValue};

use super::terminal::Xterm;
use crate::output::renderer::is_hardware;
use crate::ui::platform::{js, module};

/// `UNMASKED_RENDERER_WEBGL`.
const DRIVER_NAME: u32 = 0x9246;
/// `RENDERER`. Firefox has the driver's name there, and the others this mask.
const PLAIN_NAME: (u32, &str) = (0x1f01, "WebKit WebGL");

fn driver_name() -> Option<String> {
    let canvas = document().create_element("canvas").ok()?;
    let demands = js::object(&[("failIfMajorPerformanceCaveat", true.into())]);
    let context = js::call(&canvas, "getContext", &["webgl2".into(), demands])?;
    let name = |which: u32| js::call(&context, "getParameter", &[which.into()])?.as_string();
    let plain = name(PLAIN_NAME.0)?;
    let unmask = || js::call(&context, "getExtension", &["WEBGL_debug_renderer_info".into()]);
    if plain == PLAIN_NAME.1 && unmask()?.is_truthy() { name(DRIVER_NAME) } else { Some(plain) }
}

/// WebGL that runs on the processor is many times slower than the DOM.
pub fn has_hardware() -> bool {
    thread_local! {
        static FOUND: LazyCell<bool> = LazyCell::new(|| driver_name().is_some_and(|name| is_hardware(&name)));
    }
    FOUND.with(|found| **found)
}

/// The addon's class.
pub struct Addon(Function);

impl Addon {
    pub async fn fetch() -> Option<Self> {
        js::get(&module::import("addon-webgl.mjs").await?, "WebglAddon")?.dyn_into().ok().map(Self)
    }

    /// `None` if the browser gives no context.
    pub fn start(&self, xterm: &Xterm) -> Option<Webgl> {
        let addon = Reflect::construct(&self.0, &Array::new()).ok()?;
        // The addon would show nothing for three seconds, in the hope of getting its context back.
        let lost = addon.clone();
        let _on_loss = js::listen(xterm.host(), "webglcontextlost", move |event: &web_sys::Event| {
            event.stop_propagation();
            js::call(&lost, "dispose", &[]);
        });
        let webgl = Webgl { addon: addon.clone(), _on_loss };
        js::call(xterm, "loadAddon", &[addon]).map(|_| webgl)
    }
}

/// Draws a terminal until it is dropped or its context is lost.
pub struct Webgl {
    addon: JsValue,
    _on_loss: EventListener,
}

impl Drop for Webgl {
    fn drop(&mut self) {
        js::call(&self.addon, "dispose", &[]);
    }
}
