//! Finds out soon that the server can be reached again.
//!
//! Sockets are no use for that: a browser opens one at a time, waits long for each, and slows down after failures.

use std::cell::Cell;
use std::rc::Rc;

use gloo_timers::callback::Interval;
use leptos::prelude::{document, window};
use wasm_bindgen_futures::{JsFuture, spawn_local};

use super::address::address_of;
use super::js;
use super::socket::Socket;

const INTERVAL_MS: u32 = 300;
/// A browser has six connections to a server, and the probes must leave one.
const PROBE_LIFE_MS: u32 = 4 * INTERVAL_MS;
/// After two minutes only every tenth probe is made.
const EAGER_TICKS: u32 = 400;

/// Probes until one gets through, or until it is dropped.
pub struct ReconnectProbe {
    _ticks: Interval,
}

impl ReconnectProbe {
    pub fn start() -> Self {
        let (is_done, mut ticks) = (Rc::new(Cell::new(false)), 0);
        let tick = move || {
            ticks += 1;
            if is_done.get() || document().hidden() || ticks > EAGER_TICKS && ticks % 10 != 0 {
                return;
            }
            let (is_done, is_first) = (is_done.clone(), ticks == 1);
            spawn_local(async move {
                // If the very first gets through, the network is not what keeps the sockets down.
                if probe().await == Some(true) && !is_done.replace(true) && !is_first {
                    Socket::wake_all();
                }
            });
        };
        Self { _ticks: Interval::new(INTERVAL_MS, tick) }
    }
}

async fn probe() -> Option<bool> {
    let signal = js::call(&js::get(&window(), "AbortSignal")?, "timeout", &[PROBE_LIFE_MS.into()])?;
    let options = js::object(&[("signal", signal), ("cache", "no-store".into())]);
    let answer = js::call(&window(), "fetch", &[address_of("/healthz").into(), options])?;
    js::get(&JsFuture::from(js_sys::Promise::from(answer)).await.ok()?, "ok")?.as_bool()
}
