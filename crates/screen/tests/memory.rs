//! Memory, as the kernel counts it. It is one test because the figure is that of the whole process.
#![cfg(target_os = "linux")]

use porthole_screen::{Extent, Screen, Size};

const SIZE: Size = Size { cols: 120, rows: 40 };
const HISTORY_LINES: usize = 10_000;
const MB: usize = 1_000_000;

fn peak_resident_bytes() -> Option<usize> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim().strip_suffix(" kB")?.parse::<usize>().ok()? * 1024)
}

/// Feeds `start`, then `total` bytes of pieces, and resizes and snapshots the result.
fn flood(start: &str, total: usize, piece: impl Fn(usize) -> Vec<u8>) {
    let mut screen = Screen::new(SIZE, HISTORY_LINES);
    screen.feed(start.as_bytes());
    let mut fed = 0;
    while fed < total {
        let bytes = piece(fed);
        screen.feed(&bytes);
        fed += bytes.len();
    }
    screen.resize(Size { cols: 70, rows: 30 });
    screen.snapshot(Extent::WithHistory);
}

fn noise(seed: usize) -> Vec<u8> {
    let next = |state: &u64| Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
    std::iter::successors(Some(seed as u64), next).map(|state| (state >> 56) as u8).take(1 << 16).collect()
}

#[test]
fn memory_is_bounded() {
    let at_start = peak_resident_bytes().unwrap();
    let check = |what: &str, limit: usize| {
        let used = peak_resident_bytes().unwrap() - at_start;
        println!("{what}: {:.1} MB at most", used as f64 / MB as f64);
        assert!(used < limit, "{what} took {used} bytes");
    };

    let endless = [
        ("a line", "", "x", 1000 * MB),
        ("an OSC", "\x1b]2;", "x", 40 * MB),
        ("a DCS", "\x1bP$q", "x", 40 * MB),
        ("CSI parameters", "\x1b[", "1;2:", 40 * MB),
        ("CSI intermediates", "\x1b[", " ", 40 * MB),
        ("combining marks", "e", "\u{301}", 40 * MB),
        ("overwritten clusters", "", "e\u{301}\r", 20 * MB),
        ("title pushes", "\x1b]2;title\x07", "\x1b[22t", 20 * MB),
        ("unread answers", "", "\x1b[c", 20 * MB),
        ("huge counts", "", "x\x1b[2000000000b\x1b[2000000000L\x1b[2000000000S\x1b[2000000000I", 1),
    ];
    for (what, start, unit, total) in endless {
        flood(start, total, |_| unit.repeat((1 << 16) / unit.len()).into_bytes());
        check(what, 16 * MB);
    }
    flood("", 40 * MB, |n| format!("\x1b]8;;https://example.com/{n}\x07link\r\n").into_bytes());
    check("distinct links", 16 * MB);
    flood("", 20 * MB, noise);
    check("binary", 16 * MB);

    let line = format!(
        "\x1b[2m12:00:00\x1b[m \x1b[1;32mINFO\x1b[m \x1b[38;5;99mworker\x1b[m {}\r\n",
        "x".repeat(99)
    );
    let mut screens: Vec<_> = (0..20).map(|_| Screen::new(SIZE, HISTORY_LINES)).collect();
    for screen in &mut screens {
        (0..2 * HISTORY_LINES).for_each(|_| screen.feed(line.as_bytes()));
    }
    check("20 full histories", 45 * MB);
}
