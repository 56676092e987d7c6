//! Fetches `frontend/pictures.js` at the first picture. xterm.js parses no further meanwhile, so all stays in order.

use std::pin::pin;
use std::time::Duration;

use futures_util::future::{Either, select};
use gloo_timers::future::sleep;
use js_sys::{JsString, Promise};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::spawn_local;

use super::terminal::Xterm;
use crate::ui::platform::{js, module};

/// Output waits this long for the script, and then goes on without the picture.
const SCRIPT_TIMEOUT: Duration = Duration::from_secs(10);

impl Xterm {
    /// Calls `missed` when a picture could not be given its room, which leaves the screen wrong.
    pub fn show_pictures(&self, missed: impl Fn() + Clone + 'static) {
        let terminal = JsValue::clone(self);
        // Only a DCS has parameters.
        let hook = move |data: JsString, parameters: JsValue| -> JsValue {
            let (is_sixel, starts) = (parameters.is_object(), |start| data.starts_with(start, 0));
            let takes_room = is_sixel || starts("File=") || starts("FileEnd");
            if !(takes_room || starts("MultipartFile=") || starts("Picture=")) {
                return false.into();
            }
            let arguments = [terminal.clone(), data.into(), is_sixel.into()];
            Promise::new(&mut |resolve, _| {
                let (arguments, missed) = (arguments.clone(), missed.clone());
                spawn_local(async move {
                    match select(pin!(module::import("pictures.js")), sleep(SCRIPT_TIMEOUT)).await {
                        Either::Left((Some(script), _)) => drop(js::call(&script, "attachAt", &arguments)),
                        _ if takes_room => missed(),
                        _ => {}
                    }
                    let _ = resolve.call1(&JsValue::UNDEFINED, &JsValue::TRUE);
                });
            })
            .into()
        };
        // The script's own handlers come later, and so go before these.
        let hook = Closure::<dyn Fn(JsString, JsValue) -> JsValue>::new(hook).into_js_value();
        let parser = js::get(self, "parser").unwrap_or_default();
        js::call(&parser, "registerDcsHandler", &[js::object(&[("final", "q".into())]), hook.clone()]);
        js::call(&parser, "registerOscHandler", &[1337.into(), hook]);
    }
}
