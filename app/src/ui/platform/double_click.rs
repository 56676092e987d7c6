//! Keeps a double click, a double tap or a held key from doing a thing twice, or from hitting what has moved under it.

use std::cell::Cell;

use gloo_events::EventListener;
use leptos::prelude::window;
use web_sys::{Event, KeyboardEvent, MouseEvent};

use super::js;

/// Where clicks in quick succession are meant: buttons that step through something, lines of a diff, and text.
const MAY_REPEAT: &str = "[data-repeats], .diff-line button, .cm-editor, .xterm";
/// Safari counts no taps, so two that are this close in time and place count as one.
const DOUBLE_TAP_MS: f64 = 300.0;
const DOUBLE_TAP_PIXELS: u32 = 12;

fn is_within(event: &Event, selector: &str) -> bool {
    event
        .target()
        .and_then(|it| js::call(&it, "closest", &[selector.into()]))
        .is_some_and(|it| it.is_object())
}

pub fn ignore_repeats() -> [EventListener; 2] {
    let last_tap = Cell::new(None);
    let click = move |event: &MouseEvent| {
        let (at, x, y) = (js::number(event, "timeStamp"), event.client_x(), event.client_y());
        let is_near = |(then, old_x, old_y): (f64, i32, i32)| {
            // A label passes its click on to its control, with the same time.
            at > then
                && at - then < DOUBLE_TAP_MS
                && x.abs_diff(old_x).max(y.abs_diff(old_y)) < DOUBLE_TAP_PIXELS
        };
        let is_tap = event.detail() == 1 && js::number(&window(), "navigator.maxTouchPoints") > 0.0;
        let is_uncounted = is_tap
            && js::get(&window(), "GestureEvent").is_some()
            && last_tap.replace(Some((at, x, y))).is_some_and(is_near);
        if (event.detail() > 1 || is_uncounted) && !is_within(event, MAY_REPEAT) {
            js::consume(event);
        }
    };
    let key = |event: &KeyboardEvent| {
        let acts = matches!(event.key().as_str(), "Enter" | " " | "Delete") && is_within(event, "button")
            || event.key() == "Enter" && is_within(event, "form");
        if event.repeat() && acts && !is_within(event, MAY_REPEAT) {
            js::consume(event);
        }
    };
    [js::listen(&window(), "click", click), js::listen(&window(), "keydown", key)]
}
