//! Touch, which xterm.js lacks: a drag scrolls, and a long press selects.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use gloo_timers::future::sleep;
use leptos::prelude::*;
use leptos::task::spawn_local;
use web_sys::{Event, TouchEvent, WheelEvent, WheelEventInit};

use super::copy::clear_selection;
use super::session::Session;
use crate::ui::platform::js;
use crate::ui::platform::reactive::publish;
use crate::ui::platform::xterm::Xterm;

const LONG_PRESS: Duration = Duration::from_millis(450);
/// How far a finger may wander, in pixels, and still be pressing.
const SLOP: f64 = 10.0;
const FRAME_MS: f64 = 16.0;
/// What a fling keeps of its speed from frame to frame, and the pixels a millisecond at which it stops.
const GLIDE: f64 = 0.95;
const LEAST_SPEED: f64 = 0.1;
/// A finger that rested this long before it lifted does not fling.
const REST_MS: f64 = 80.0;

#[derive(Clone, Copy, Default)]
struct Point {
    x: f64,
    y: f64,
    time: f64,
}

#[derive(Clone, Copy, Default)]
enum Gesture {
    #[default]
    None,
    Pressing(Point),
    Scrolling {
        last: Point,
        speed: f64,
    },
    /// From the word that was pressed, as cells counted from the start of the buffer.
    Selecting {
        first: u32,
        last: u32,
    },
}

#[derive(Default)]
struct Finger {
    gesture: Cell<Gesture>,
    /// Counts touches, so that a timer knows when its own is over.
    serial: Cell<u32>,
    /// Pixels that have not added up to a line yet.
    unspent: Cell<f64>,
}

fn point(event: &TouchEvent) -> Option<Point> {
    let touch = event.touches().get(0).filter(|_| event.touches().length() == 1)?;
    Some(Point { x: touch.client_x().into(), y: touch.client_y().into(), time: event.time_stamp() })
}

pub fn attach(session: &Session) {
    let finger = Rc::new(Finger::default());
    let on = |name, handle: fn(Rc<Finger>, Rc<Session>, &TouchEvent)| {
        let finger = finger.clone();
        session.on(name, move |session, event| handle(finger.clone(), session, event));
    };
    on("touchstart", Finger::landed);
    on("touchmove", Finger::moved);
    on("touchend", Finger::lifted);
    on("touchcancel", |finger, _, _| finger.gesture.set(Gesture::None));
    session.on("contextmenu", move |_, event: &Event| {
        if !matches!(finger.gesture.get(), Gesture::None) {
            js::consume(event);
        }
    });
}

impl Finger {
    fn landed(self: Rc<Self>, session: Rc<Session>, event: &TouchEvent) {
        let serial = self.serial.get().wrapping_add(1);
        self.serial.set(serial);
        self.gesture.set(point(event).map_or(Gesture::None, Gesture::Pressing));
        let pressed = move || {
            let (Gesture::Pressing(at), true) = (self.gesture.get(), self.serial.get() == serial) else {
                return;
            };
            let (first, last) = word_at(&session.xterm, cell_at(&session.xterm, at));
            self.gesture.set(Gesture::Selecting { first, last });
            select(&session.xterm, first, last);
            publish(session.signals.touch_menu, true);
        };
        set_timeout(pressed, LONG_PRESS);
    }

    fn moved(self: Rc<Self>, session: Rc<Session>, event: &TouchEvent) {
        let (Some(at), xterm) = (point(event), &session.xterm) else { return };
        match self.gesture.get() {
            Gesture::Pressing(start) if (at.y - start.y).abs().max((at.x - start.x).abs()) < SLOP => return,
            // Sideways is the browser's, which scrolls a grid that is wider than the screen.
            Gesture::Pressing(start) if (at.x - start.x).abs() > (at.y - start.y).abs() => {
                return self.gesture.set(Gesture::None);
            }
            Gesture::Pressing(last) | Gesture::Scrolling { last, .. } => {
                self.scroll(xterm, at, last.y - at.y);
                self.gesture.set(Gesture::Scrolling {
                    last: at,
                    speed: (last.y - at.y) / (at.time - last.time).max(FRAME_MS / 2.0),
                });
            }
            Gesture::Selecting { first, last } => {
                let area = xterm.host().get_bounding_client_rect();
                xterm.scroll(i32::from(at.y > area.bottom()) - i32::from(at.y < area.top()));
                let cell = cell_at(xterm, at);
                select(xterm, first.min(cell), last.max(cell));
            }
            Gesture::None => return,
        }
        keep_from_browser(event);
    }

    fn lifted(self: Rc<Self>, session: Rc<Session>, event: &TouchEvent) {
        match self.gesture.take() {
            // A tap goes on as a click, which brings up the keyboard.
            Gesture::Pressing(_) => return clear_selection(&session),
            Gesture::Scrolling { last, mut speed }
                if event.time_stamp() - last.time < REST_MS && !takes_wheel(&session.xterm) =>
            {
                let serial = self.serial.get();
                spawn_local(async move {
                    while self.serial.get() == serial && speed.abs() > LEAST_SPEED {
                        self.scroll(&session.xterm, last, speed * FRAME_MS);
                        speed *= GLIDE;
                        sleep(Duration::from_millis(FRAME_MS as u64)).await;
                    }
                });
            }
            Gesture::Scrolling { .. } | Gesture::Selecting { .. } => {}
            Gesture::None => return,
        }
        keep_from_browser(event);
    }

    fn scroll(&self, xterm: &Xterm, at: Point, pixels: f64) {
        let (host, Some(screen)) = (xterm.host(), xterm.screen()) else { return };
        // A grid that is taller than the screen scrolls first.
        let before = host.scroll_top();
        host.set_scroll_top(before + pixels as i32);
        if host.scroll_top() != before {
            return;
        }
        let line = (screen.get_bounding_client_rect().height() / f64::from(xterm.get_rows())).max(1.0);
        let total = self.unspent.get() + pixels;
        let lines = (total / line) as i32;
        self.unspent.set(total - f64::from(lines) * line);
        if !takes_wheel(xterm) {
            return xterm.scroll(lines);
        }
        let notch = WheelEventInit::new();
        notch.set_bubbles(true);
        notch.set_client_x(at.x as i32);
        notch.set_client_y(at.y as i32);
        notch.set_delta_mode(WheelEvent::DOM_DELTA_LINE);
        notch.set_delta_y(lines.signum().into());
        for _ in 0..lines.abs() {
            let _ = WheelEvent::new_with_event_init_dict("wheel", &notch)
                .map(|event| screen.dispatch_event(&event));
        }
    }
}

fn keep_from_browser(event: &TouchEvent) {
    if event.cancelable() {
        event.prevent_default();
    }
}

/// A full-screen program scrolls by itself: xterm.js turns the wheel into mouse reports or arrows for it.
fn takes_wheel(xterm: &Xterm) -> bool {
    xterm.has_mode("mouseTrackingMode") || js::text(xterm, "buffer.active.type") == "alternate"
}

fn cell_at(xterm: &Xterm, at: Point) -> u32 {
    let Some(area) = xterm.screen().map(|screen| screen.get_bounding_client_rect()) else { return 0 };
    let index =
        |offset: f64, length: f64, count: u32| ((offset / length * f64::from(count)) as u32).min(count - 1);
    let row = xterm.top_row() + index(at.y - area.top(), area.height(), xterm.get_rows());
    row * xterm.get_cols() + index(at.x - area.left(), area.width(), xterm.get_cols())
}

/// Its first and last cell.
fn word_at(xterm: &Xterm, cell: u32) -> (u32, u32) {
    let cols = xterm.get_cols();
    xterm
        .word_around((cell / cols, cell % cols))
        .map_or((cell, cell), |ends| ends.map(|(row, col)| row * cols + col).into())
}

fn select(xterm: &Xterm, first: u32, last: u32) {
    xterm.select(first % xterm.get_cols(), first / xterm.get_cols(), last - first + 1);
}
