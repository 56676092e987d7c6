//! What a program can ask about the terminal, and the progress that it reports.

use porthole_screen::{Extent, Pace, Progress, Screen, Size};

fn screen_after(output: impl AsRef<[u8]>) -> Screen {
    let mut screen = Screen::new(Size { cols: 20, rows: 4 }, 100);
    screen.feed(output.as_ref());
    screen
}

fn answers(output: &str) -> String {
    String::from_utf8_lossy(&screen_after(output).take_replies()).into_owned()
}

#[test]
fn it_tells_its_name() {
    assert_eq!(answers("\x1b[>q\x1b[>1q"), format!("\x1bP>|Porthole({})\x1b\\", env!("CARGO_PKG_VERSION")));
}

#[test]
fn each_capability_gets_an_answer_that_repeats_only_hex() {
    assert_eq!(
        answers("\x1bP+q436f;5463;7878;536D756C78\x1b\\"),
        "\x1bP1+r436f=323536\x1b\\\x1bP1+r5463\x1b\\\x1bP0+r7878\x1b\\\x1bP1+r536D756C78=1B5B343A25703125646D\x1b\\"
    );
    assert_eq!(answers("\x1bP+q\recho typed\r\x1b\\"), "\x1bP0+r\x1b\\");
    assert_eq!(answers(&format!("\x1bP+q{}\x1b\\", "41".repeat(999))), "\x1bP0+r\x1b\\");
    assert_eq!(answers("\x1bP+q436f\x18"), "");
}

#[test]
fn the_pen_is_read_back() {
    for (set, told) in [
        ("4:3", "0;4:3"),
        ("1;4;91;42;58;5;9", "0;1;4;91;42;58:5:9"),
        ("48;2;1;2;3", "0;48:2::1:2:3"),
        ("4;58;5;9;59", "0;4"),
    ] {
        assert_eq!(answers(&format!("\x1b[{set}m\x1bP$qm\x1b\\")), format!("\x1bP1$r{told}m\x1b\\"));
    }
}

#[test]
fn mode_2027_is_reported_and_resets_end_it() {
    for (then, state) in [("", 1), ("\x1b[?2027l", 2), ("\x1bc", 2), ("\x1b[!p", 2)] {
        assert_eq!(answers(&format!("\x1b[?2027h{then}\x1b[?2027$p")), format!("\x1b[?2027;{state}$y"));
    }
}

#[test]
fn starting_over_keeps_clusters_and_ends_the_mode_and_the_progress() {
    let mut screen = screen_after("\x1b[?2027h\x1b]9;4;1;5\x07👍🏽");
    screen.start_over();
    screen.feed("👍🏽\x1b[6n".as_bytes());
    assert_eq!((screen.take_replies(), screen.progress()), (b"\x1b[2;5R".to_vec(), None));
    assert!(String::from_utf8_lossy(&screen.snapshot(Extent::Screen)).contains("\x1b[?2027h👍🏽\x1b[?2027l"));
}

#[test]
fn progress_follows_its_reports_and_is_in_a_snapshot() {
    for (report, expected) in [
        ("1;7", Some((Pace::Running, 7))),
        ("1;900", Some((Pace::Running, 100))),
        ("2", Some((Pace::Failed, 40))),
        ("3;", Some((Pace::Indeterminate, 40))),
        ("4;55", Some((Pace::Paused, 55))),
        ("1;x", Some((Pace::Running, 40))),
        ("9;1", Some((Pace::Running, 40))),
        ("0;0", None),
        ("1;7\x07\x1bc\x1b]", None),
    ] {
        let mut screen = screen_after(format!("\x1b]9;4;1;40\x07\x1b]9;4;{report}\x07"));
        let expected = expected.map(|(pace, percent)| Progress { pace, percent });
        assert_eq!((screen.progress(), screen.take_alert()), (expected, None), "{report}");
        let mut late = screen_after(screen.snapshot(Extent::Screen));
        assert_eq!((late.progress(), late.take_alert()), (expected, None), "{report}");
    }
}

#[test]
fn abandoned_progress_ends_at_a_prompt_unless_it_failed() {
    for (output, stays) in [("1;5\x07", true), ("1;5\x07\x1b[?2004h", false), ("2;5\x07\x1b[?2004h", true)] {
        let mut screen = screen_after(format!("\x1b]9;4;{output}"));
        screen.abandon_progress();
        assert_eq!(screen.progress().is_some(), stays, "{output:?}");
    }
}
