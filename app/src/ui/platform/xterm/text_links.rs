//! Links that the page finds in the text by itself, across the rows that a long line takes.

use std::ops::Range;

use js_sys::{Array, Function};
use porthole_protocol::limits::OUTPUT_LINE_CHARS;
use wasm_bindgen::prelude::*;
use web_sys::MouseEvent;

use super::Xterm;
use crate::ui::platform::js;

/// How far a line is followed above a row, and below.
const MOST_WRAPPED_ROWS: u32 = 3;

#[derive(Default)]
pub struct WrappedLine {
    pub text: String,
    /// The row and the column of each character.
    cells: Vec<(u32, u32)>,
}

impl Xterm {
    fn line_around(&self, row: u32) -> WrappedLine {
        let goes_on =
            |row| self.line(row).and_then(|it| js::get(&it, "isWrapped")).is_some_and(|it| it.is_truthy());
        let above = (0..MOST_WRAPPED_ROWS.min(row)).take_while(|up| goes_on(row - up)).count() as u32;
        let below = (1..=MOST_WRAPPED_ROWS).take_while(|down| goes_on(row + down)).count() as u32;
        let mut line = WrappedLine::default();
        for row in row - above..=row + below {
            let mut cells = self.cells(row);
            while cells.pop_if(|(text, _)| text.is_empty()).is_some() {}
            for (col, (text, width)) in (0..).zip(cells) {
                let text = if text.is_empty() && width > 0 { " " } else { &text };
                for character in text.chars().take(OUTPUT_LINE_CHARS - line.cells.len()) {
                    line.text.push(character);
                    line.cells.push((row, col));
                }
            }
        }
        line
    }

    /// The line under a pointer, and the index of the character there.
    pub fn line_under(&self, pointer: &MouseEvent) -> Option<(String, Option<usize>, u32)> {
        let (area, grid) = (self.screen()?.get_bounding_client_rect(), self.grid());
        let x = (f64::from(pointer.client_x()) - area.left()) / area.width();
        let y = (f64::from(pointer.client_y()) - area.top()) / area.height();
        if ![x, y].iter().all(|share| (0.0..1.0).contains(share)) {
            return None;
        }
        let (row, col) =
            (self.top_row() + (y * f64::from(grid.rows())) as u32, (x * f64::from(grid.cols())) as u32);
        let WrappedLine { text, cells } = self.line_around(row);
        let at = |col: u32| cells.iter().position(|&cell| cell == (row, col));
        let is_second_half = || self.cells(row).get(col as usize).is_some_and(|(_, width)| *width == 0);
        Some((text, at(col).or_else(|| at(col.checked_sub(1).filter(|_| is_second_half())?)), row))
    }

    /// The first and last cell of the run without blanks around a cell, through the rows that its line wraps into.
    pub fn word_around(&self, cell: (u32, u32)) -> Option<[(u32, u32); 2]> {
        let WrappedLine { text, cells } = self.line_around(cell.0);
        let is_ink: Vec<_> = text.chars().map(|it| !it.is_whitespace()).collect();
        let at =
            cells.iter().rposition(|&each| each <= cell).filter(|&at| is_ink[at] && cells[at].0 == cell.0)?;
        let end_of = |(row, col): (u32, u32)| {
            (row, col + self.cells(row).get(col as usize).map_or(1, |it| it.1).max(1) - 1)
        };
        let first = (0..=at).rev().take_while(|&index| is_ink[index]).last()?;
        let last = (at..cells.len()).take_while(|&index| is_ink[index]).last()?;
        (cell <= end_of(cells[at])).then(|| [cells[first], end_of(cells[last])])
    }

    /// The text of the whole line that has this row.
    pub fn text_around(&self, row: u32) -> String {
        self.line_around(row).text
    }

    /// Those characters of the line around `row` that `find` picks, as xterm.js's links. A click on one does nothing.
    pub fn links_in(&self, row: u32, find: impl FnOnce(&str) -> Vec<Range<usize>>) -> Array {
        let line = self.line_around(row);
        let place = |index: usize| {
            line.cells
                .get(index)
                .map(|(row, col)| js::object(&[("x", (col + 1).into()), ("y", (row + 1).into())]))
        };
        let link = |range: Range<usize>| {
            let range =
                js::object(&[("start", place(range.start)?), ("end", place(range.end.checked_sub(1)?)?)]);
            let nothing = js::get(&js_sys::global(), "Function.prototype")?;
            Some(js::object(&[("range", range), ("text", "".into()), ("activate", nothing)]))
        };
        find(&line.text).into_iter().filter_map(link).collect()
    }

    /// Asks `links` for those of a row when the pointer comes to it.
    pub fn provide_links(&self, links: impl Fn(u32) -> Option<Array> + 'static) {
        let provider = Closure::<dyn Fn(u32, Function)>::new(move |y: u32, answer: Function| {
            let _ = answer.call1(&JsValue::UNDEFINED, &links(y - 1).unwrap_or_default());
        });
        js::call(self, "registerLinkProvider", &[js::object(&[("provideLinks", provider.into_js_value())])]);
    }

    /// Has xterm.js ask again, though the pointer has not moved.
    pub fn hover_again(&self, pointer: &MouseEvent) {
        self.forget_hovered_link(pointer);
        let at =
            js::object(&[("clientX", pointer.client_x().into()), ("clientY", pointer.client_y().into())]);
        if let Some((screen, event)) =
            self.screen().zip(js::construct("MouseEvent", &["mousemove".into(), at]))
        {
            js::call(&screen, "dispatchEvent", &[event]);
        }
    }
}
