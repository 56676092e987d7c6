//! Finds a pattern in a terminal's history and screen, and marks what is in view.

use js_sys::{JsString, RegExp};

use crate::ui::platform::js;
use crate::ui::platform::xterm::Xterm;

/// More cannot be stepped through, and would hold the page up.
pub const MOST_MATCHES: usize = 50_000;

/// A row of the buffer, and an offset into its text in UTF-16 units.
pub type Spot = (u32, u32);

#[derive(Clone, Copy, PartialEq)]
pub struct Match {
    pub start: Spot,
    pub end: Spot,
}

/// All matches in order. One may cross a soft wrap, and none is empty.
pub fn find(xterm: &Xterm, pattern: &RegExp) -> Vec<Match> {
    let (mut found, mut row) = (Vec::new(), 0);
    while found.len() < MOST_MATCHES {
        // Each row of the line, and where its text starts in the line's.
        let (mut text, mut rows) = (JsString::from(""), Vec::new());
        while let Some(line) = xterm
            .line(row)
            .filter(|line| rows.is_empty() || js::get(line, "isWrapped").is_some_and(|it| it.is_truthy()))
        {
            rows.push((row, text.length()));
            text = text.concat(&js::call(&line, "translateToString", &[true.into()]).unwrap_or_default());
            row += 1;
        }
        if rows.is_empty() {
            break;
        }
        let spot = |offset: u32, within: u32| {
            let (row, start) = rows[rows.partition_point(|&(_, start)| start <= within) - 1];
            (row, offset - start)
        };
        for hit in text.match_all(pattern).into_iter().flatten().take(MOST_MATCHES - found.len()) {
            let (index, length) = (
                js::number(&hit, "index") as u32,
                js::get(&hit, "0").map_or(0, |it| JsString::from(it).length()),
            );
            if length > 0 {
                found
                    .push(Match { start: spot(index, index), end: spot(index + length, index + length - 1) });
            }
        }
    }
    found
}

/// The columns that the text before `offset` takes.
fn column(cells: &[(String, u32)], offset: u32) -> u32 {
    let (mut units, mut column) = (0, 0);
    for (text, width) in cells.iter().filter(|(_, width)| *width > 0) {
        if units >= offset {
            break;
        }
        (units, column) = (units + text.encode_utf16().count().max(1) as u32, column + width);
    }
    column
}

/// HTML, of numbers only, that lays a mark over each match in view.
pub fn marks(xterm: &Xterm, matches: &[Match], current: usize) -> String {
    let (top, mut html) = (xterm.top_row(), String::new());
    for row in top..top + xterm.get_rows() {
        let first = matches.partition_point(|it| it.end.0 < row);
        let mut cells = None;
        for (index, it) in matches.iter().enumerate().skip(first).take_while(|(_, it)| it.start.0 <= row) {
            let cells = cells.get_or_insert_with(|| xterm.cells(row));
            let from = if it.start.0 == row { column(cells, it.start.1) } else { 0 };
            let to = if it.end.0 == row { column(cells, it.end.1) } else { xterm.get_cols() };
            let class = if index == current { "current" } else { "" };
            html += &format!(
                "<i class='{class}' style='grid-area:{}/{}/auto/{}'></i>",
                row - top + 1,
                from + 1,
                to + 1
            );
        }
    }
    format!(
        "<div class='marks' style='grid-template:repeat({},1fr)/repeat({},1fr)'>{html}</div>",
        xterm.get_rows(),
        xterm.get_cols()
    )
}
