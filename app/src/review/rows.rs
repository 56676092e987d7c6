//! A file's diff as rows, with what is unchanged folded away.

use std::ops::Range;

use porthole_protocol::Hunk;

const CONTEXT_LINES: usize = 3;
/// Fewer than this are not worth a fold.
const SHORTEST_FOLD: usize = 4;
/// Rows are drawn in parts of this many, so that the first screen does not wait for the rest.
const PART_ROWS: usize = 100;

/// The numbers, from 1, of a line before and after. A changed one is paired with the line that took its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Row {
    pub old: Option<usize>,
    pub new: Option<usize>,
    pub is_changed: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Part {
    pub rows: Range<usize>,
    pub is_folded: bool,
}

#[derive(Default)]
pub struct Rows {
    pub old: Vec<String>,
    pub new: Vec<String>,
    pub rows: Vec<Row>,
}

impl Rows {
    /// The hunk has the whole file.
    pub fn of(hunk: &Hunk) -> Self {
        let mut all = Self::default();
        for run in hunk.lines.chunk_by(|one, next| !one.starts_with(' ') && !next.starts_with(' ')) {
            let (old_start, new_start, is_changed) = (all.old.len(), all.new.len(), !run[0].starts_with(' '));
            for (mark, text) in run.iter().filter_map(|line| line.split_at_checked(1)) {
                all.old.extend((mark != "+").then(|| text.to_owned()));
                all.new.extend((mark != "-").then(|| text.to_owned()));
            }
            let (removed, added) = (all.old.len() - old_start, all.new.len() - new_start);
            let row = |index| Row {
                old: (index < removed).then_some(old_start + index + 1),
                new: (index < added).then_some(new_start + index + 1),
                is_changed,
            };
            all.rows.extend((0..removed.max(added)).map(row));
        }
        all
    }

    pub fn parts(&self) -> Vec<Part> {
        let (mut parts, mut start, mut at) = (Vec::new(), 0, 0);
        for run in self.rows.chunk_by(|one, next| one.is_changed == next.is_changed) {
            let end = at + run.len();
            let hidden = if at == 0 { 0 } else { at + CONTEXT_LINES }..if end == self.rows.len() {
                end
            } else {
                end.saturating_sub(CONTEXT_LINES)
            };
            if !run[0].is_changed && hidden.len() >= SHORTEST_FOLD {
                parts.extend(unfolded(start..hidden.start));
                start = hidden.end;
                parts.push(Part { rows: hidden, is_folded: true });
            }
            at = end;
        }
        parts.extend(unfolded(start..at));
        parts
    }

    pub fn line(&self, is_old: bool, number: usize) -> &str {
        if is_old { &self.old } else { &self.new }.get(number.wrapping_sub(1)).map_or("", String::as_str)
    }

    /// The line of the file as it is now that stands at an old one's place.
    pub fn place_of_old(&self, number: usize) -> usize {
        let index = self.rows.iter().position(|row| row.old == Some(number)).unwrap_or(0);
        self.rows.iter().skip(index).find_map(|row| row.new).unwrap_or(self.new.len())
    }
}

pub fn unfolded(rows: Range<usize>) -> impl Iterator<Item = Part> {
    rows.clone()
        .step_by(PART_ROWS)
        .map(move |start| Part { rows: start..rows.end.min(start + PART_ROWS), is_folded: false })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn changed_lines_are_paired_and_far_context_is_folded() {
        let lines = [vec![" same"; 10], vec!["-a", "-b", "+c"], vec![" same"; 4]].concat();
        let rows = Rows::of(&Hunk {
            old_start: 1,
            new_start: 1,
            lines: lines.into_iter().map(str::to_owned).collect(),
        });
        assert_eq!(
            rows.rows[10..12],
            [(11, Some(11)), (12, None)].map(|(old, new)| Row { old: Some(old), new, is_changed: true })
        );
        assert_eq!(
            rows.parts(),
            [Part { rows: 0..7, is_folded: true }, Part { rows: 7..16, is_folded: false }]
        );
        assert_eq!((rows.line(true, 12), rows.place_of_old(12)), ("b", 12));
    }
}
