//! The editor knows only `\n`. These take a file's line ends off, and put each back.

use std::time::{Duration, Instant};

use porthole_protocol::LineEnd;
use similar::{Algorithm, capture_diff_slices_deadline};

/// After this the comparison turns coarse, which only a large file that is changed all over can bring about.
const DIFF_TIMEOUT: Duration = Duration::from_secs(3);

pub fn commonest(text: &str) -> LineEnd {
    match text.matches('\n').count() {
        0 if text.contains('\r') => LineEnd::Cr,
        all if text.matches("\r\n").count() * 2 > all => LineEnd::CrLf,
        _ => LineEnd::Lf,
    }
}

/// Each line and its end; the last has none. Among other line ends a lone CR is a character, as it is to a compiler.
fn lines(text: &str) -> (Vec<&str>, Vec<Option<LineEnd>>) {
    let (separator, end) = if text.contains('\n') { ('\n', LineEnd::Lf) } else { ('\r', LineEnd::Cr) };
    let mut all = text.split(separator);
    let last = all.next_back().map(|line| (line, None));
    all.map(|line| line.strip_suffix('\r').map_or((line, Some(end)), |line| (line, Some(LineEnd::CrLf))))
        .chain(last)
        .unzip()
}

/// Whether all lines end alike, which spares a list of them.
fn is_uniform(text: &str, end: LineEnd) -> bool {
    match end {
        LineEnd::Lf => !text.contains("\r\n"),
        LineEnd::CrLf => text.matches('\n').count() == text.matches("\r\n").count(),
        LineEnd::Cr => !text.contains('\n'),
    }
}

fn spelling(end: LineEnd) -> &'static str {
    match end {
        LineEnd::Lf => "\n",
        LineEnd::CrLf => "\r\n",
        LineEnd::Cr => "\r",
    }
}

pub fn plain(text: &str) -> String {
    text.replace(if text.contains('\n') { "\r\n" } else { "\r" }, "\n")
}

/// A line that was in `old`, or takes the place of one, ends as that did. Any other ends in `usual`.
pub fn restore(plain: &str, old: &str, usual: LineEnd) -> String {
    // A script may send the file's own line ends, which must not be doubled.
    let is_doubled =
        usual != LineEnd::Lf && !(old.contains("\r\r\n") || old.contains('\n') && old.ends_with('\r'));
    let plain = if is_doubled { &plain.replace("\r\n", "\n") } else { plain };
    if is_uniform(old, usual) {
        return plain.replace('\n', spelling(usual));
    }
    let ((old, old_ends), new) = (lines(old), plain.split('\n').collect::<Vec<_>>());
    let (mut ends, deadline) = (vec![usual; new.len() - 1], Some(Instant::now() + DIFF_TIMEOUT));
    for change in capture_diff_slices_deadline(Algorithm::Myers, &old, &new, deadline) {
        for (from, to) in change.old_range().zip(change.new_range()) {
            if let (Some(&Some(old)), Some(end)) = (old_ends.get(from), ends.get_mut(to)) {
                *end = old;
            }
        }
    }
    new.into_iter()
        .zip(ends.into_iter().map(|end| -> &str { spelling(end) }).chain([""]))
        .flat_map(<[&str; 2]>::from)
        .collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn untouched_lines_keep_their_ends() {
        let old = "a\r\nb\nc\r\nd\ne\r\nf";
        for (edited, saved) in [
            ("new\na\nb\nc\nd\ne\nf", "new\r\na\r\nb\nc\r\nd\ne\r\nf"),
            ("a\r\nb\r\n", "a\r\nb\n"),
            ("b\nc\nd\nf", "b\nc\r\nd\nf"),
            ("a\nB\nc\nd\ne\nf\ng\n", "a\r\nB\nc\r\nd\ne\r\nf\r\ng\r\n"),
        ] {
            assert_eq!(restore(edited, old, commonest(old)), saved);
        }
    }

    #[test]
    fn a_scripts_crlf_is_one_line_end_in_a_file_of_crs() {
        assert_eq!(restore("a\r\nb\r\n", "x\r", LineEnd::Cr), "a\rb\r");
    }

    proptest! {
        #[test]
        fn an_unedited_text_comes_back(text in "[ab\r\n]{0,12}") {
            prop_assert_eq!(restore(&plain(&text), &text, commonest(&text)), text);
        }
    }
}
