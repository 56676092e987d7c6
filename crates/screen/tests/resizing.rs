//! Looking loses nothing: what a resize does to text, pictures, marks and the cursor.

use porthole_screen::{Extent, Screen, Size};

const DESK: Size = Size { cols: 126, rows: 40 };
const PHONE: Size = Size { cols: 46, rows: 20 };
const QUESTION: &str =
    "This will drop 14 tables in the production database and cannot be undone. Continue? [y/N] ";

fn screen_after(size: Size, history_lines: usize, output: &str) -> Screen {
    let mut screen = Screen::new(size, history_lines);
    screen.feed(output.as_bytes());
    screen
}

/// Output that draws nothing follows each resize, so that the next cannot simply take it back.
fn visit(screen: &mut Screen, sizes: &[Size]) {
    for &size in sizes {
        screen.resize(size);
        screen.feed(b"\x1b[m");
    }
}

/// As after an upgrade.
fn copy_of(screen: &Screen, size: Size, history_lines: usize) -> Screen {
    let mut copy = Screen::new(size, history_lines);
    copy.feed(&screen.snapshot(Extent::WithHistory));
    copy
}

fn cursor(screen: &mut Screen) -> String {
    screen.feed(b"\x1b[6n");
    String::from_utf8_lossy(&screen.take_replies()[2..]).replace('R', "")
}

#[test]
fn a_question_wraps_and_its_answer_follows_it() {
    let mut screen = screen_after(DESK, 100, QUESTION);
    visit(&mut screen, &[PHONE]);
    assert_eq!(cursor(&mut screen), "2;45");
    screen.feed(b"y");
    visit(&mut screen, &[DESK]);
    assert_eq!(screen.text(Extent::Screen), format!("{QUESTION}y"));
}

#[test]
fn text_that_ends_at_the_new_edge_goes_on_in_the_next_row() {
    let mut screen = screen_after(DESK, 100, &"x".repeat(46));
    visit(&mut screen, &[PHONE, Size { rows: 9, ..PHONE }]);
    screen.feed(b"y");
    assert_eq!(screen.text(Extent::Screen), "x".repeat(46) + "y");
}

#[test]
fn a_full_history_survives_a_narrow_low_window_and_an_upgrade_in_it() {
    let wide = Size { cols: 160, rows: 50 };
    let lines: String = (0..12_000).map(|number| format!("{number:0146}\r\n")).collect();
    let mut screen = screen_after(wide, 10_000, &lines);
    let before = screen.text(Extent::WithHistory);
    assert_eq!(before.lines().count(), 10_049);
    visit(&mut screen, &[PHONE]);
    let mut copy = copy_of(&screen, PHONE, 10_000);
    for screen in [&mut screen, &mut copy] {
        assert!(screen.text(Extent::WithHistory) == before);
        visit(screen, &[wide]);
        assert!(screen.text(Extent::WithHistory) == before);
        assert_eq!(screen.history_len(), 10_000);
    }
}

#[test]
fn the_limit_counts_lines_as_they_were_printed() {
    let lines: String = (0..300).map(|number| format!("{number:0146}\r\n")).collect();
    let screen = screen_after(Size { cols: 46, rows: 1 }, 200, &lines);
    assert_eq!(screen.text(Extent::WithHistory), lines.lines().skip(100).collect::<Vec<_>>().join("\n"));
}

#[test]
fn rows_below_the_cursor_are_kept() {
    let rows: Vec<_> = (1..=40).map(|row| format!("row {row}")).collect();
    let mut screen = screen_after(DESK, 100, &format!("{}\x1b[3H", rows.join("\r\n")));
    visit(&mut screen, &[PHONE, DESK]);
    assert_eq!(screen.text(Extent::Screen), rows.join("\n"));
}

#[test]
fn the_alternate_screen_of_a_program_that_does_not_redraw_comes_back_by_a_snapshot() {
    let mut screen = screen_after(DESK, 100, &format!("\x1b[?1049h{QUESTION}\x1b[40Hlast\x1b[H"));
    let before = screen.snapshot(Extent::WithHistory);
    assert!(screen.resize(PHONE).is_some());
    assert_eq!(screen.resize(DESK), None);
    assert_eq!(screen.snapshot(Extent::WithHistory), before);
}

#[test]
fn a_picture_is_cut_while_the_window_is_narrow_and_grows_back() {
    let picture = "\x1bPq\"1;1;900;40#1~\x1b\\";
    for (indent, lines_after) in [(0, 0), (0, 100), (20, 100), (60, 0), (60, 100)] {
        let output = format!("\x1b[{}G{picture}{}", indent + 1, "\r\nx".repeat(lines_after));
        let wide = Size { cols: 160, rows: 40 };
        let mut screen = screen_after(wide, 1000, &output);
        let tiles = |screen: &Screen| {
            let snapshot = String::from_utf8(screen.snapshot(Extent::WithHistory)).unwrap();
            let each = snapshot.split("1337;Tiles=").skip(1);
            each.map(|rest| rest.split('\x07').next().unwrap().to_owned()).collect::<Vec<_>>()
        };
        let whole = [0, 1].map(|row| format!("1,{row},0,{indent},100,0"));
        assert_eq!(tiles(&screen), whole);
        visit(&mut screen, &[PHONE]);
        assert_eq!(tiles(&screen)[0], format!("1,0,0,{},{},0", indent % 46, 46 - indent % 46));
        for mut screen in [copy_of(&screen, PHONE, 1000), screen] {
            assert_eq!(screen.resize(wide), None);
            assert_eq!(tiles(&screen), whole, "{indent} {lines_after}");
        }
    }
}

#[test]
fn lines_that_are_scrolled_off_the_top_by_a_sequence_go_into_the_history() {
    let rows: Vec<_> = (1..=10).map(|row| format!("row {row}")).collect();
    let screen = screen_after(DESK, 100, &format!("{}\x1b[1;10r\x1b[3S\x1b[r", rows.join("\r\n")));
    assert_eq!((screen.text(Extent::WithHistory), screen.history_len()), (rows.join("\n"), 3));
    let below_the_top = screen_after(DESK, 100, &format!("{}\x1b[2;10r\x1b[3S\x1b[r", rows.join("\r\n")));
    assert_eq!(below_the_top.history_len(), 0);
}

#[test]
fn a_line_editor_redraws_in_its_place_and_other_programs_go_on_at_the_cursor() {
    let (rule, typed) = ("-".repeat(100), "x".repeat(200));
    let prompt = format!("above\r\n{rule}\r\n$ {typed}");
    let (rows_on_desk, rows_on_phone) = (202 / usize::from(DESK.cols), 202 / usize::from(PHONE.cols));
    for (from, to, output, end) in [
        (DESK, PHONE, format!("\r\x1b[{rows_on_desk}A\x1b[J$ {typed}"), ""),
        (PHONE, DESK, format!("\r\x1b[{rows_on_phone}A\x1b[J$ {typed}"), ""),
        (DESK, PHONE, format!("\r\x1b[{}A\x1b[J{rule}\r\n$ {typed}", rows_on_desk + 1), ""),
        (DESK, PHONE, "y".to_owned(), "y"),
        (DESK, PHONE, "\r\nnext".to_owned(), "\nnext"),
    ] {
        for is_split in [false, true] {
            let mut screen = screen_after(from, 100, &prompt);
            screen.resize(to);
            let pieces = output.split_inclusive(['\r', 'A']).filter(|_| is_split);
            for piece in pieces.chain((!is_split).then_some(&*output)) {
                let prelude = screen.prelude_to(piece.as_bytes()).unwrap_or_default();
                screen.feed((prelude + piece).as_bytes());
            }
            assert_eq!(
                screen.text(Extent::WithHistory),
                format!("above\n{rule}\n$ {typed}{end}"),
                "{output:?}"
            );
        }
    }
}

#[test]
fn a_line_of_many_megabytes_is_rewrapped_in_pieces_and_loses_no_character() {
    let mut screen = screen_after(DESK, 1_000_000, &"x".repeat(20 << 20));
    assert_eq!(screen.resize(PHONE), None);
    screen.feed(b"x");
    screen.resize(DESK);
    assert_eq!(screen.text(Extent::WithHistory).matches('x').count(), (20 << 20) + 1);
}

#[test]
fn the_end_of_a_commands_output_stays_with_its_character() {
    let mut screen = screen_after(DESK, 100, &format!("\x1b]133;C\x07{}\x1b]133;D;0\x07$ ", "x".repeat(200)));
    visit(&mut screen, &[PHONE]);
    let snapshot = String::from_utf8(screen.snapshot(Extent::Screen)).unwrap();
    let (before, after) = snapshot.split_once("\x1b]133;D;0;col=16\x1b\\").unwrap();
    assert_eq!((before.matches('x').count(), after.matches('x').count()), (4 * 46, 16));
}
