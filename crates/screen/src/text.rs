//! The screen in use as plain text.

use std::io::{self, Write};

use crate::Extent;
use crate::terminal::Terminal;

/// So much is gathered before it is passed on.
const PART_BYTES: usize = 64 << 10;

/// With `by_command`, a NUL comes before the output of each command.
pub fn write(terminal: &Terminal, extent: Extent, by_command: bool, out: &mut dyn Write) -> io::Result<()> {
    let (buffer, mut part) = (&terminal.buffer, Vec::new());
    // Line ends and blanks are held back until text follows them.
    let (mut is_first, mut newlines, mut blanks) = (true, 0, 0);
    let mut ends_blank = false;
    buffer.read(extent, &terminal.pictures, |row| {
        if !std::mem::take(&mut is_first) && !row.wrapped() {
            (newlines, blanks) = (newlines + 1, 0);
        } else if ends_blank && row.starts_wide() {
            // The column that the character did not fit in.
            blanks -= 1;
        }
        if by_command && row.marks().output {
            part.push(0);
            newlines = 0;
        }
        for run in row.runs() {
            let text = run.as_str().trim_end_matches(' ');
            if !text.is_empty() {
                part.extend(std::iter::repeat_n(b'\n', std::mem::take(&mut newlines)));
                part.extend(std::iter::repeat_n(b' ', std::mem::take(&mut blanks)));
                part.extend_from_slice(text.as_bytes());
            }
            blanks += if run.text.is_empty() { run.cols } else { run.text.len() - text.len() };
            ends_blank = run.text.is_empty();
        }
        blanks += buffer.cols.saturating_sub(row.covered());
        ends_blank |= row.covered() < buffer.cols;
        if part.len() >= PART_BYTES {
            out.write_all(&part)?;
            part.clear();
        }
        Ok(())
    })?;
    out.write_all(&part)
}
