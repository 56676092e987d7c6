//! Compares a file with what it was.

use std::time::{Duration, Instant};

use porthole_protocol::{ChangeKind, Hunk};
use similar::{Algorithm, DiffOp, DiffTag};

/// After this the rest of a file counts as replaced, which is right, though not the shortest way to say it.
const DIFF_TIME: Duration = Duration::from_millis(200);
const CONTEXT_LINES: usize = 3;

/// A file's bytes, or why they are not compared. One that is not there is empty.
pub type Side = Result<Vec<u8>, ChangeKind>;

pub struct Comparison<'a> {
    old: Vec<&'a [u8]>,
    new: Vec<&'a [u8]>,
    steps: Vec<DiffOp>,
}

/// As git judges it.
pub fn is_binary(bytes: &[u8]) -> bool {
    bytes[..bytes.len().min(8000)].contains(&0)
}

/// Git may store LF for a CRLF on the disk, so a line's end is no part of it.
fn lines(text: &[u8]) -> Vec<&[u8]> {
    let bare = |line| {
        <[u8]>::strip_suffix(line, b"\n").map_or(line, |line| line.strip_suffix(b"\r").unwrap_or(line))
    };
    text.split_inclusive(|&byte| byte == b'\n').map(bare).collect()
}

impl<'a> Comparison<'a> {
    pub fn of(old: &'a Side, new: &'a Side) -> Result<Self, ChangeKind> {
        let text = |side: &'a Side| match side {
            Ok(bytes) if is_binary(bytes) => Err(ChangeKind::Binary),
            Ok(bytes) => Ok(lines(bytes)),
            Err(kind) => Err(*kind),
        };
        let (new, old, deadline) = (text(new)?, text(old)?, Some(Instant::now() + DIFF_TIME));
        // Lines that only one side has are left out of the search, which makes a rewritten file quick.
        let in_both = |own: &[&'a [u8]], other: &[&'a [u8]]| -> (Vec<usize>, Vec<&'a [u8]>) {
            let other: std::collections::HashSet<_> = other.iter().collect();
            own.iter().copied().enumerate().filter(|(_, line)| other.contains(line)).unzip()
        };
        let ((old_at, old_shared), (new_at, new_shared)) = (in_both(&old, &new), in_both(&new, &old));
        let shared =
            similar::capture_diff_slices_deadline(Algorithm::Myers, &old_shared, &new_shared, deadline);
        let equal = shared
            .iter()
            .filter(|step| step.tag() == DiffTag::Equal)
            .flat_map(|step| step.old_range().zip(step.new_range()));
        let (mut steps, mut next) = (Vec::new(), (0, 0));
        for (old_index, new_index) in
            equal.map(|(old, new)| (old_at[old], new_at[new])).chain([(old.len(), new.len())])
        {
            if next != (old_index, new_index) {
                steps.push(DiffOp::Replace {
                    old_index: next.0,
                    old_len: old_index - next.0,
                    new_index: next.1,
                    new_len: new_index - next.1,
                });
            }
            match steps.last_mut() {
                _ if old_index == old.len() => {}
                Some(DiffOp::Equal { len, .. }) => *len += 1,
                _ => steps.push(DiffOp::Equal { old_index, new_index, len: 1 }),
            }
            next = (old_index + 1, new_index + 1);
        }
        Ok(Self { old, new, steps })
    }

    /// The numbers of lines that were added and removed.
    pub fn counts(&self) -> (usize, usize) {
        let changed = self.steps.iter().filter(|step| step.tag() != DiffTag::Equal);
        changed.fold((0, 0), |(added, removed), step| {
            (added + step.new_range().len(), removed + step.old_range().len())
        })
    }

    /// With `is_whole`, one hunk has every line.
    pub fn hunks(&self, is_whole: bool) -> Vec<Hunk> {
        let context = if is_whole { self.old.len() + self.new.len() } else { CONTEXT_LINES };
        let marked = |mark: char, lines: &[&[u8]]| {
            lines.iter().map(|line| format!("{mark}{}", String::from_utf8_lossy(line))).collect::<Vec<_>>()
        };
        let lines_of = |step: &DiffOp| match step.tag() {
            DiffTag::Equal => marked(' ', &self.new[step.new_range()]),
            _ => {
                [marked('-', &self.old[step.old_range()]), marked('+', &self.new[step.new_range()])].concat()
            }
        };
        let hunk = |steps: Vec<DiffOp>| {
            let first = steps.first()?;
            Some(Hunk {
                old_start: first.old_range().start + 1,
                new_start: first.new_range().start + 1,
                lines: steps.iter().flat_map(lines_of).collect(),
            })
        };
        similar::group_diff_ops(self.steps.clone(), context).into_iter().filter_map(hunk).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn the_whole_hunk_has_both_texts(old in "([a-f]\n){0,30}", new in "([c-h]\n){0,30}") {
            let sides = [&old, &new].map(|text| Ok(text.clone().into_bytes()));
            let hunks = Comparison::of(&sides[0], &sides[1]).unwrap().hunks(true);
            prop_assert_eq!(hunks.len(), usize::from(old != new));
            for (hunk, (left_out, text)) in hunks.iter().cycle().zip([('+', &old), ('-', &new)]) {
                let kept: String = hunk.lines.iter().filter(|it| !it.starts_with(left_out)).map(|it| format!("{}\n", &it[1..])).collect();
                prop_assert_eq!(&kept, text);
            }
        }
    }
}
