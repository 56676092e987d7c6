//! What the judge in `end2end/judge` cannot ask a headless xterm.js about.

use porthole_screen::{Colors, Extent, Screen, Size};

fn screen_after(cols: u16, rows: u16, output: &str) -> Screen {
    let mut screen = Screen::new(Size { cols, rows }, 100);
    screen.feed(output.as_bytes());
    screen
}

fn ask(screen: &mut Screen, query: &str) -> String {
    screen.feed(query.as_bytes());
    String::from_utf8_lossy(&screen.take_replies()).into_owned()
}

#[test]
fn a_screen_can_move_between_threads() {
    let screen = screen_after(10, 2, "\x1b]0;build\x07");
    assert_eq!(std::thread::spawn(move || screen.title().to_owned()).join().unwrap(), "build");
}

#[test]
fn each_query_is_answered_once() {
    let mut screen = screen_after(10, 2, "ab");
    let answers = "\x1b[1;3R\x1b[?62;4;22c\x1b]11;rgb:0000/0000/0000\x1b\\";
    assert_eq!(ask(&mut screen, "\x1b[6n\x1b[c\x1b]11;?\x07"), answers);
    assert_eq!(ask(&mut screen, ""), "");
}

#[test]
fn colours_come_from_the_theme_unless_the_program_set_them() {
    let mut screen = screen_after(10, 2, "\x1b]10;#102030\x07");
    screen.set_colors(Colors { foreground: [1, 2, 3], background: [0xfa; 3], ansi: None });
    let answers =
        "\x1b]10;rgb:1010/2020/3030\x1b\\\x1b]11;rgb:fafa/fafa/fafa\x1b\\\x1b]12;rgb:0101/0202/0303\x1b\\";
    assert_eq!(ask(&mut screen, "\x1b]10;?;?;?\x07"), answers);
    assert_eq!(ask(&mut screen, "\x1b]110\x07\x1b]10;?\x07"), "\x1b]10;rgb:0101/0202/0303\x1b\\");
}

#[test]
fn the_palette_is_reported() {
    let mut screen = screen_after(10, 2, "\x1b]4;2;rgb:f/8/0\x07");
    let colors =
        [(1, "cccc/0000/0000"), (2, "ffff/8888/0000"), (67, "5f5f/8787/afaf"), (255, "eeee/eeee/eeee")];
    for (index, color) in colors {
        assert_eq!(
            ask(&mut screen, &format!("\x1b]4;{index};?\x07")),
            format!("\x1b]4;{index};rgb:{color}\x1b\\")
        );
    }
}

#[test]
fn text_joins_soft_wraps_and_trims_blanks() {
    let screen = screen_after(5, 4, "old  \r\n\r\nabcd中e\u{301} f\r\n\x1b[41ma\x1b[2Cb\x1b[K\r\n");
    assert_eq!(screen.history_len(), 2);
    assert_eq!(screen.text(Extent::WithHistory), "old\n\nabcd中e\u{301} f\na  b");
    assert_eq!(screen.text(Extent::Screen), "abcd中e\u{301} f\na  b");
}

#[test]
fn text_shows_the_screen_in_use() {
    let mut screen = screen_after(10, 2, "1\r\n2\r\n3\x1b[?1049h\x1b[Heditor");
    assert_eq!(screen.text(Extent::WithHistory), "editor");
    screen.feed(b"\x1b[?1049l");
    assert_eq!(screen.text(Extent::WithHistory), "1\n2\n3");
}

#[test]
fn sizes_are_clamped() {
    let mut screen = screen_after(0, 0, "");
    assert_eq!(ask(&mut screen, "\x1b[999;999H\x1b[6n"), "\x1b[1;2R");
    screen.resize(Size { cols: u16::MAX, rows: u16::MAX });
    assert_eq!(ask(&mut screen, "\x1b[999;999H\x1b[6n"), "\x1b[500;500R");
}

#[test]
fn a_character_survives_any_split() {
    let mut screen = screen_after(10, 2, "");
    "…😀".bytes().for_each(|byte| screen.feed(&[byte]));
    assert_eq!(screen.text(Extent::Screen), "…😀");
}

#[test]
fn a_link_on_the_screen_outlives_a_flood_of_others() {
    let mut screen = screen_after(20, 2, "\x1b]8;;http://first.test\x07first\x1b]8;;\x07\n");
    for n in 0..100_000 {
        screen.feed(format!("\r\x1b]8;;http://flood.test/{n}\x07x").as_bytes());
    }
    let snapshot = String::from_utf8(screen.snapshot(Extent::Screen)).unwrap();
    assert!(snapshot.contains("http://first.test") && snapshot.contains("http://flood.test/99999"));
}

#[test]
fn a_snapshot_sets_the_keypads_mode_as_every_terminal_knows_it() {
    for (output, is_set) in [("\x1b[?66h", true), ("\x1b=", true), ("\x1b=\x1b>", false)] {
        let mut screen = Screen::new(Size { cols: 80, rows: 24 }, 0);
        screen.feed(output.as_bytes());
        assert_eq!(screen.snapshot(Extent::Screen).windows(2).any(|it| it == b"\x1b="), is_set, "{output:?}");
    }
}

#[test]
fn of_many_alerts_the_first_stays_and_the_rest_are_counted() {
    let mut screen = Screen::new(Size { cols: 80, rows: 24 }, 0);
    screen.feed(b"\x07\x1b]9;a\x07\x1b]777;notify;a\x07\x1b]9;b\x07\x07\x1b]9;c\x07");
    assert_eq!(screen.take_next_alert(), Some(("a".to_owned(), 1)));
    screen.feed(b"\x1b]9;d\x07\x07");
    assert_eq!([screen.take_next_alert(), screen.take_next_alert()], [Some(("d".to_owned(), 3)), None]);
}

#[test]
fn bells_and_notifications_are_alerts_and_other_sequences_are_not() {
    let alert = |bytes: &[u8]| {
        let mut screen = Screen::new(Size { cols: 80, rows: 24 }, 0);
        screen.feed(bytes);
        [screen.take_alert(), screen.take_alert()]
    };
    assert_eq!(alert(b"\x07"), [Some(String::new()), None]);
    assert_eq!(alert(b"\x1b]9;done; all good\x07\x07"), [Some("done; all good".to_owned()), None]);
    for (sequence, text) in [
        ("777;notify;Build;done; all good", "Build: done; all good"),
        ("777;notify;Build", "Build"),
        ("99;;Hello", "Hello"),
        ("99;i=1:d=0;secret\x1b\\\x1b[2J\x1b]99;i=1:p=body;kept", "kept"),
        (
            "99;i=1:d=0;Bui\x1b\\\x1b]99;i=1:d=0;ld\x1b\\\x1b]99;i=1:d=0:p=icon;x\x1b\\\x1b]99;i=1:p=body:e=1;w6lh",
            "Build: éa",
        ),
        ("99;i=1:d=0;lost\x1b\\\x1b]99;i=2:p=body;kept", "kept"),
    ] {
        assert_eq!(alert(format!("\x1b]{sequence}\x1b\\").as_bytes()), [Some(text.to_owned()), None]);
    }
    assert_eq!(
        alert(b"\x1b]777;precmd\x07\x1b]99;i=1:p=?;\x07\x1b]99;i=1:p=close;\x07\x1b]99;d=0;more\x07"),
        [None, None]
    );
    assert_eq!(alert(b"\x1b]0;title\x07\x1b]9;4;1;50\x07"), [None, None]);
}

#[test]
fn starting_over_keeps_the_text_and_nothing_that_a_program_has_set() {
    let new = || Screen::new(Size { cols: 20, rows: 3 }, 100);
    let (mut used, mut clean) = (new(), new());
    let text = b"1\r\n2\r\n3\r\n\x1b[31m$ vim";
    used.feed(text);
    used.feed(b"\x1b[?1049h\x1b[?1;1002;1006;2004h\x1b[?7;25l\x1b[4h\x1b[2;3r\x1b[3g\x1b(0\x1b[5 qediting\x1b]2;half");
    used.start_over();
    clean.feed(text);
    // The command that was running counts as failed.
    clean.feed(b"\x1b[m\r\n\x1b]133;D;1\x07");
    assert_eq!(used.snapshot(Extent::WithHistory), clean.snapshot(Extent::WithHistory));
}

#[test]
fn erasing_is_reported_once_and_by_its_reach() {
    use porthole_screen::Erased;
    for (output, erased) in [
        ("a\r\n\x1b[J\x1b[2K", Erased::Nothing),
        ("\x1b[?1049h\x1b[2J\x1b[3J", Erased::Screen),
        ("\x1b[?1049h\x1b[?1049l", Erased::Screen),
        ("\x1b[H\x1b[J", Erased::Screen),
        ("\x1b[3J\x1b[2J", Erased::History),
        ("\x1bc", Erased::History),
    ] {
        let mut screen = Screen::new(Size { cols: 20, rows: 3 }, 100);
        screen.feed(output.as_bytes());
        assert_eq!((screen.take_erased(), screen.take_erased()), (erased, Erased::Nothing), "{output:?}");
    }
}

#[test]
fn a_clone_keeps_its_history_whatever_becomes_of_the_original() {
    let mut screen = Screen::new(Size { cols: 20, rows: 3 }, 5000);
    let lines =
        |from: u32| (from..from + 6000).map(|number| format!("line {number}\r\n")).collect::<String>();
    screen.feed(lines(0).as_bytes());
    let (clone, before) = (screen.clone(), screen.text(Extent::WithHistory));
    screen.resize(Size { cols: 20, rows: 500 });
    screen.feed(lines(6000).as_bytes());
    assert_eq!(clone.text(Extent::WithHistory), before);
    assert!(screen.text(Extent::WithHistory).ends_with("line 11999"));
}

#[test]
fn a_history_that_has_cooled_is_the_same_in_all_that_follows() {
    let lines =
        |from: usize| (from..from + 3000).map(|n| format!("\x1b[3{}m{n} {}\r\n", n % 8, "é".repeat(n % 50)));
    let mut warm = Screen::new(Size { cols: 30, rows: 5 }, 4000);
    let mut cold = warm.clone();
    // Each is a size, after which more is printed: higher pulls rows back, and wider reflows.
    for (round, (cols, rows)) in [(30, 5), (30, 500), (30, 2), (70, 9), (12, 9)].into_iter().enumerate() {
        for screen in [&mut warm, &mut cold] {
            screen.resize(Size { cols, rows });
        }
        assert!(cold.snapshot(Extent::WithHistory) == warm.snapshot(Extent::WithHistory));
        for screen in [&mut warm, &mut cold] {
            lines(round * 3000)
                .take(if rows == 500 { 1 } else { 3000 })
                .for_each(|line| screen.feed(line.as_bytes()));
        }
        let steps = std::iter::from_fn(|| cold.deflate_some().then_some(())).count();
        assert!(steps > 0 || rows == 500);
        assert!(cold.text(Extent::WithHistory) == warm.text(Extent::WithHistory));
    }
}
