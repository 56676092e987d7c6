//! A buffer as plain text.

use crate::Extent;
use crate::buffer::Buffer;
use crate::history::History;
use crate::packed::{Kind, Packed};
use crate::width::width;

/// The rows of the screen, packed like those of the history.
pub fn packed_screen(buffer: &Buffer) -> History {
    let mut screen = History::new(usize::MAX);
    for row in &buffer.grid {
        if row.len() > buffer.cols {
            let mut visible = row.clone();
            visible.resize(buffer.cols);
            screen.push(&visible);
        } else {
            screen.push(row);
        }
    }
    screen
}

pub fn text(buffer: &Buffer, extent: Extent) -> String {
    let screen = packed_screen(buffer);
    let above = if extent == Extent::WithHistory { buffer.history.len() } else { 0 };
    let mut out = String::new();
    // Blank cells are held back until text follows them.
    let mut blanks = 0;
    for (index, row) in buffer.history.iter().take(above).chain(screen.iter()).enumerate() {
        if index > 0 && !row.wrapped() {
            out.truncate(out.trim_end_matches(' ').len());
            out.push('\n');
            blanks = 0;
        } else if starts_wide(row) {
            // The column that the character did not fit in.
            blanks -= usize::from(blanks > 0);
        }
        for run in row.runs() {
            if run.text.is_empty() {
                blanks += run.cols;
            } else {
                out.extend(std::iter::repeat_n(' ', std::mem::take(&mut blanks)));
                out.push_str(run.as_str());
            }
        }
        blanks += buffer.cols.saturating_sub(row.covered());
    }
    out.truncate(out.trim_end_matches([' ', '\n']).len());
    out
}

pub fn starts_wide(row: Packed) -> bool {
    let first = row.runs().next().filter(|run| run.kind == Kind::Text && !run.text[0].is_ascii());
    first.and_then(|run| run.as_str().chars().next()).is_some_and(|c| width(c) == 2)
}
