//! Properties that hold for any stream. Whether the result is xterm.js's is for the judge to say.

use porthole_screen::{Extent, Screen, Size};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

const TEXT: &[&str] =
    &["word ", "a longer stretch of text", "e\u{301}", "─", "\r\n", "\r", "\n", "\t", "\x08"];
const SEQUENCES: &[&str] = &[
    "\x1b7",
    "\x1b8",
    "\x1bM",
    "\x1bD",
    "\x1bH",
    "\x1b#8",
    "\x1b[?1049h",
    "\x1b[?1049l",
    "\x1b[?47h",
    "\x1b[?47l",
    "\x1b[?6h",
    "\x1b[?6l",
    "\x1b[?7l",
    "\x1b[?7h",
    "\x1b[?45h",
    "\x1b[4h",
    "\x1b[4l",
    "\x1b[41m",
    "\x1b[1;7m",
    "\x1b[m",
    "\x1b]2;title\x07",
];
/// These can lead to the states that `docs/internals/screen.md` lists as not redrawn.
const AWKWARD: &[&str] =
    &["中", "😀😀😀", "\u{301}", "\x1b(0", "\x1b[4m", "\x1b]8;;uri\x07", "\x1b[1\"q", "\x1b[!p", "\x1bc"];
const WIDE: &[&str] = &["中", "文字", "😀😀😀"];
const FINALS: &[&str] = &[
    "@", "A", "B", "C", "D", "G", "H", "I", "J", "K", "L", "M", "P", "S", "T", "X", "Z", "b", "d", "g", "r",
    " @", " A", "'}", "'~",
];

fn size() -> impl Strategy<Value = Size> {
    (0..14u16, 0..7u16).prop_map(|(cols, rows)| Size { cols, rows })
}

fn pieces(list: &'static [&'static str]) -> impl Strategy<Value = Vec<u8>> {
    select(list).prop_map(Vec::from)
}

fn tame_output() -> impl Strategy<Value = Vec<u8>> {
    let numbered =
        (0..8u8, 0..8u8, select(FINALS)).prop_map(|(a, b, last)| format!("\x1b[{a};{b}{last}").into());
    prop_oneof![3 => pieces(TEXT), 1 => pieces(SEQUENCES), 2 => numbered]
}

fn any_output() -> impl Strategy<Value = Vec<u8>> {
    let huge = select(FINALS).prop_map(|last| format!("\x1b[99999999999;99999999999{last}").into());
    prop_oneof![40 => tame_output(), 20 => pieces(AWKWARD), 6 => any::<[u8; 6]>().prop_map(Vec::from), 1 => huge]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn nothing_panics_and_history_stays_within_its_limit(
        first in size(),
        limit in 0..9usize,
        steps in prop::collection::vec((prop::collection::vec(any_output(), 0..12), size()), 1..12),
    ) {
        let mut screen = Screen::new(first, limit);
        // Each resize may push the lines of a screen into the history, beyond its limit.
        let (mut pushed_off, mut rows) = (0, first.rows);
        for (output, size) in steps {
            screen.feed(&output.concat());
            screen.snapshot(Extent::Screen);
            prop_assert!(screen.history_len() <= limit + pushed_off);
            pushed_off += usize::from(rows.max(1));
            rows = size.rows;
            screen.resize(size);
            screen.snapshot(Extent::WithHistory);
            screen.text(Extent::WithHistory);
        }
    }

    /// If nothing is printed between the resizes, that holds for the alternate screen too.
    #[test]
    fn any_series_of_resizes_that_ends_at_the_first_size_leaves_the_same_text(
        first in size(),
        limit in 0..9usize,
        output in prop::collection::vec(prop_oneof![9 => tame_output(), 1 => pieces(WIDE)], 0..40),
        sizes in prop::collection::vec(size(), 1..6),
        is_silent in any::<bool>(),
    ) {
        let mut screen = Screen::new(first, limit);
        screen.feed(&output.concat());
        if !is_silent {
            screen.feed(b"\x1b[?47l");
        }
        let before = screen.text(Extent::WithHistory);
        for size in sizes.into_iter().chain([first]) {
            screen.resize(size);
            screen.feed(if is_silent { b"" } else { b"\x1b[m" });
        }
        prop_assert_eq!(screen.text(Extent::WithHistory), before);
    }

    #[test]
    fn a_snapshot_taken_after_any_byte_replays_to_the_same_text(
        size in size(),
        output in prop::collection::vec(tame_output(), 1..40),
        cut in any::<prop::sample::Index>(),
    ) {
        let output = output.concat();
        let mut original = Screen::new(size, 20);
        original.feed(&output[..cut.index(output.len())]);
        let mut copy = Screen::new(size, 20);
        copy.feed(&original.snapshot(Extent::WithHistory));
        prop_assert!(copy.take_replies().is_empty());
        prop_assert_eq!(copy.text(Extent::WithHistory), original.text(Extent::WithHistory));
        prop_assert_eq!(copy.history_len(), original.history_len());
    }

    #[test]
    fn splitting_the_stream_changes_nothing(size in size(), output in prop::collection::vec(tame_output(), 0..40)) {
        let output = output.concat();
        let (mut whole, mut split) = (Screen::new(size, 20), Screen::new(size, 20));
        whole.feed(&output);
        output.chunks(1).for_each(|byte| split.feed(byte));
        prop_assert_eq!(whole.snapshot(Extent::WithHistory), split.snapshot(Extent::WithHistory));
    }
}
