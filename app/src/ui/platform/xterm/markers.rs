//! A shell's marks, held by xterm.js's markers, which follow their lines. `frontend/history.js` moves them in a resize.

use std::cell::RefCell;

use wasm_bindgen::prelude::*;

use crate::output::marks::Mark;
use crate::ui::platform::js;

/// Those of a thousand commands. Each marker costs time whenever a line leaves the history.
const MOST_MARKERS: usize = 4000;

#[wasm_bindgen]
extern "C" {
    type Marker;
    /// Negative once its line has gone.
    #[wasm_bindgen(method, getter)]
    fn line(this: &Marker) -> i32;
    #[wasm_bindgen(method, setter)]
    fn set_kind(this: &Marker, letter: &str);
    /// Of an end.
    #[wasm_bindgen(method, getter)]
    fn col(this: &Marker) -> u32;
    #[wasm_bindgen(method, setter)]
    fn set_col(this: &Marker, col: u32);
    #[wasm_bindgen(method)]
    fn dispose(this: &Marker);
}

/// In the order of their lines.
#[derive(Default)]
pub struct Markers(RefCell<Vec<(Marker, Mark)>>);

impl Markers {
    /// False on the alternate screen, which has no marks.
    fn are_shown(&self, terminal: &JsValue) -> bool {
        if js::text(terminal, "buffer.active.type") != "normal" {
            return false;
        }
        // A reset makes a new buffer, and tells the markers of the old one nothing.
        let mut all = self.0.borrow_mut();
        let is_held =
            |marker: &Marker| js::call(&js::get(terminal, "markers")?, "includes", &[marker.into()]);
        if all
            .iter()
            .rfind(|it| it.0.line() >= 0)
            .and_then(|it| is_held(&it.0))
            .is_none_or(|it| it.is_falsy())
        {
            all.clear();
        }
        true
    }

    /// Takes in what follows `133;`, for the cursor's row.
    pub fn add(&self, terminal: &JsValue, payload: &str) -> Option<()> {
        let col = js::number(terminal, "buffer.active.cursorX") as u32;
        let mark = Mark::parse(payload, col).filter(|_| self.are_shown(terminal))?;
        let marker: Marker = js::call(terminal, "registerMarker", &[])?.unchecked_into();
        marker.set_kind(&payload[..1]);
        if let Mark::End { col, .. } = mark {
            marker.set_col(col);
        }
        let (mut all, line) = (self.0.borrow_mut(), marker.line());
        let mut at = all.len();
        for index in (0..all.len()).rev() {
            let (old_line, old) = (all[index].0.line(), all[index].1);
            if (0..line).contains(&old_line) {
                break;
            } else if old_line == line && mark.replaces(old) {
                all[index].0.dispose();
            } else if old_line > line || old_line == line && old.rank() > mark.rank() {
                at = index;
            }
        }
        all.insert(at, (marker, mark));
        if all.len() > MOST_MARKERS {
            all.retain(|it| it.0.line() >= 0);
        }
        (all.len() > MOST_MARKERS).then(|| all.remove(0).0.dispose())
    }

    /// Each with its line.
    pub fn all(&self, terminal: &JsValue) -> Vec<(i32, Mark)> {
        if !self.are_shown(terminal) {
            return Vec::new();
        }
        let mut all = self.0.borrow_mut();
        all.retain(|it| it.0.line() >= 0);
        let now = |marker: &Marker, mark| match mark {
            Mark::End { failed, .. } => Mark::End { col: marker.col(), failed },
            other => other,
        };
        all.iter().map(|(marker, mark)| (marker.line(), now(marker, *mark))).collect()
    }

    pub fn clear(&self, terminal: &JsValue) {
        if self.are_shown(terminal) {
            self.0.take().iter().for_each(|it| it.0.dispose());
        }
    }
}
