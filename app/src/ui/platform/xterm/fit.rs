//! Fits a terminal to its pane. A grid that someone else has sized is scaled down, and then scrolled.

use std::cell::Cell;

use porthole_protocol::Grid;
use wasm_bindgen::prelude::*;
use web_sys::ResizeObserver;

use super::terminal::Xterm;
use crate::ui::platform::js;
use crate::ui::platform::tokens::font_size;

/// Smaller text cannot be read.
const LEAST_FONT_SIZE: f64 = 8.0;
const FONT_STEP: f64 = 0.5;

pub struct Fit {
    observer: ResizeObserver,
    /// What the pane holds at the full font size.
    window: Cell<Option<Grid>>,
    font_size: Cell<f64>,
}

impl Fit {
    pub fn observe(xterm: &Xterm, resized: impl Fn() + 'static) -> Self {
        let callback = Closure::<dyn Fn()>::new(resized).into_js_value();
        let observer = ResizeObserver::new(callback.unchecked_ref()).unwrap_throw();
        observer.observe(xterm.host());
        // Cells are whole device pixels, so they change when the window moves to another display.
        js::get(xterm, "_core._coreBrowserService").map(|it| js::call(&it, "onDprChange", &[callback]));
        Self { observer, window: Cell::new(xterm.room()), font_size: Cell::new(font_size()) }
    }

    pub fn window(&self) -> Option<Grid> {
        self.window.get()
    }

    /// Measures the pane again. Gives the grid that it holds if that is new; a hidden pane keeps its last.
    pub fn measure(&self, xterm: &Xterm) -> Option<Grid> {
        self.set_font_size(xterm, font_size());
        xterm.room().filter(|&room| self.window.replace(Some(room)) != Some(room))
    }

    /// Picks the largest font at which `grid` fits.
    pub fn scale_to(&self, xterm: &Xterm, grid: Grid) {
        let Some(window) = self.window() else { return };
        let share = |room: u16, needed: u16| f64::from(room) / f64::from(needed);
        let scale = share(window.cols(), grid.cols()).min(share(window.rows(), grid.rows())).min(1.0);
        let mut size = LEAST_FONT_SIZE.max((font_size() * scale / FONT_STEP).floor() * FONT_STEP);
        self.set_font_size(xterm, size);
        // Cells are whole pixels high, so the estimate can be a step too large.
        let overflows =
            || xterm.room().is_some_and(|room| room.cols() < grid.cols() || room.rows() < grid.rows());
        while scale < 1.0 && size > LEAST_FONT_SIZE && overflows() {
            size -= FONT_STEP;
            self.set_font_size(xterm, size);
        }
        let _ = xterm.host().class_list().toggle_with_force("overflowing", scale < 1.0 && overflows());
    }

    fn set_font_size(&self, xterm: &Xterm, size: f64) {
        if self.font_size.replace(size) != size {
            xterm.set_options(&[("fontSize", size.into())]);
        }
    }
}

impl Drop for Fit {
    fn drop(&mut self) {
        self.observer.disconnect();
    }
}
