//! Which pictures a snapshot holds. The judge compares where they lie.

use porthole_screen::{Extent, Screen, Size};

fn screen() -> Screen {
    Screen::new(Size { cols: 40, rows: 10 }, 1000)
}

/// Two rows high, and known by the colour register that it names.
fn picture(number: usize, bytes: usize) -> Vec<u8> {
    format!("\x1bPq\"1;1;18;40#{number}~{}\x1b\\\r\n", "$".repeat(bytes)).into_bytes()
}

fn held(screen: &Screen, extent: Extent) -> Vec<usize> {
    let snapshot = String::from_utf8_lossy(&screen.snapshot(extent)).into_owned();
    snapshot.split('#').skip(1).filter_map(|rest| rest.split('~').next()?.parse().ok()).collect()
}

#[test]
fn a_snapshot_has_the_newest_picture_and_four_mebibytes_before_it() {
    let mut screen = screen();
    (0..12).for_each(|number| screen.feed(&picture(number, 1_000_000)));
    assert_eq!(held(&screen, Extent::WithHistory), [7, 8, 9, 10, 11]);
    screen.feed(&picture(12, 8_000_000));
    assert_eq!(held(&screen, Extent::WithHistory), [8, 9, 10, 11, 12]);
}

#[test]
fn an_animation_does_not_push_older_pictures_out() {
    let mut screen = screen();
    screen.feed(&picture(0, 1000));
    screen.feed(&[b'\n'; 30]);
    for frame in 1..=40 {
        screen.feed(b"\x1b[H");
        screen.feed(&picture(frame, 300_000));
    }
    assert_eq!(held(&screen, Extent::WithHistory), [0, 40]);
}

#[test]
fn a_snapshot_without_history_holds_only_small_pictures_and_says_so() {
    let mut screen = screen();
    screen.feed(&picture(1, 1000));
    assert!(!screen.has_large_pictures());
    let large = picture(2, 100_000);
    for part in large.chunks(60_000) {
        screen.feed(part);
        assert!(screen.has_large_pictures());
        assert_eq!(held(&screen, Extent::Screen), [1]);
        assert_eq!(held(&screen, Extent::WithHistory), [1, 2]);
    }
    screen.feed(b"\x1b[2J");
    assert!(!screen.has_large_pictures());
}

#[test]
fn clearing_the_history_drops_every_picture_that_began_in_it() {
    let mut screen = screen();
    (0..6).for_each(|number| screen.feed(&picture(number, 10)));
    assert_eq!(held(&screen, Extent::Screen), [1, 2, 3, 4, 5]);
    screen.feed(b"\x1b[3J");
    assert_eq!(held(&screen, Extent::WithHistory), [2, 3, 4, 5]);
    screen.feed(b"\x1bc");
    assert_eq!(held(&screen, Extent::WithHistory), [0; 0]);
}

#[test]
fn pictures_outlive_a_checkpoint_and_a_reboot_but_an_unfinished_one_does_not() {
    let mut first = screen();
    (0..8).for_each(|number| first.feed(&picture(number, 100_000)));
    first.feed(b"below\x1b]1337;MultipartFile=inline=1\x07");
    let mut next = screen();
    next.feed(&first.snapshot(Extent::WithHistory));
    assert!(next.snapshot(Extent::WithHistory) == first.snapshot(Extent::WithHistory));
    next.start_over();
    assert_eq!(held(&next, Extent::WithHistory), [0, 1, 2, 3, 4, 5, 6, 7]);
    assert!(!String::from_utf8_lossy(&next.snapshot(Extent::Screen)).contains("Multipart"));
}

#[test]
fn a_reboot_keeps_a_picture_that_no_text_follows() {
    let mut screen = screen();
    screen.feed(&picture(1, 10));
    screen.start_over();
    assert_eq!(held(&screen, Extent::Screen), [1]);
}

#[test]
fn sizes_are_reported_in_cells_and_in_pixels() {
    let mut screen = screen();
    screen
        .feed(b"\x1b[14t\x1b[16t\x1b[18t\x1b[21t\x1b[?1;1S\x1b[?2;1S\x1b[?3;1S\x1b]1337;ReportCellSize\x07");
    let expected = "\x1b[4;200;360t\x1b[6;20;9t\x1b[8;10;40t\x1b[?1;0;4096S\x1b[?2;0;360;200S\x1b[?3;1S\
                    \x1b]1337;ReportCellSize=20.0;9.0\x1b\\";
    assert_eq!(String::from_utf8_lossy(&screen.take_replies()), expected);
}
