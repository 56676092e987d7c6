//! Runs the [`Predictor`] for a terminal, and draws what it gives.

use std::cell::{Cell, RefCell};

use leptos::prelude::{GetUntracked, RwSignal};

use crate::flow::prediction::{Event, Predictor};
use crate::ui::platform::round_trip;
use crate::ui::platform::time::now;
use crate::ui::platform::xterm::{Layer, Xterm};

/// Below this round trip, an echo comes within two frames by itself.
const NOTICEABLE_MS: u32 = 30;

pub struct Guesses {
    /// One of `preferences::PREDICTIONS`.
    setting: RwSignal<String>,
    predictor: RefCell<Predictor>,
    layer: Option<Layer>,
    is_drawn: Cell<bool>,
}

impl Guesses {
    pub fn new(setting: RwSignal<String>, xterm: &Xterm) -> Self {
        Self { setting, layer: Layer::over(xterm), predictor: RefCell::default(), is_drawn: false.into() }
    }

    pub fn is_on(&self) -> bool {
        match self.setting.try_get_untracked().as_deref() {
            Some("always") => true,
            Some("never") => false,
            _ => round_trip::milliseconds() > NOTICEABLE_MS,
        }
    }

    /// The stream of input has been given up for another.
    pub fn start_over(&self) {
        self.predictor.take();
    }

    /// After output. While it is off, the predictor still follows the keys, and never sees the screen.
    pub fn observe(&self, xterm: &Xterm) -> Event {
        if self.is_on() { Event::Seen(xterm.view()) } else { Event::Lost }
    }

    pub fn step(&self, xterm: &Xterm, event: Event) {
        let mut predictor = self.predictor.borrow_mut();
        if self.is_on() && !predictor.has_view() && !matches!(event, Event::Seen(_)) {
            predictor.step(Event::Seen(xterm.view()), now());
        }
        predictor.step(event, now());
    }

    /// True if a guess may yet grow late.
    pub fn draw(&self, xterm: &Xterm, has_control: bool) -> bool {
        let overlay =
            if has_control && self.is_on() { self.predictor.borrow().overlay(now()) } else { Vec::new() };
        if self.is_drawn.replace(!overlay.is_empty()) || !overlay.is_empty() {
            self.layer.iter().for_each(|layer| layer.draw(xterm, &overlay));
        }
        overlay.iter().any(|patch| patch.is_typed && !patch.is_late)
    }
}
