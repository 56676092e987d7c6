//! Measures feeding, snapshots and reflow at 120×40 with 10,000 lines of history.
//!
//! `cargo run --release -p porthole-screen --example throughput`

use std::time::{Duration, Instant};

use porthole_screen::{Extent, Screen, Size};

const SIZE: Size = Size { cols: 120, rows: 40 };
const HISTORY_LINES: usize = 10_000;
const WORKLOAD_BYTES: usize = 50_000_000;
const READ_BYTES: usize = 64 << 10;
/// The best of these is reported, as other work on the machine only ever adds time.
const ROUNDS: usize = 5;

fn log_line(n: usize) -> String {
    let (level, color) = [("INFO", 32), ("WARN", 33), ("DEBUG", 36), ("ERROR", 31)][n % 4];
    format!(
        "\x1b[2m12:{:02}:{:02}.{:03}\x1b[0m \x1b[1;{color}m{level}\x1b[0m \x1b[38;5;{}mworker-{}\x1b[0m \
         request {n} for /api/items/{} finished with status 200 in {} ms\r\n",
        n / 60 % 60,
        n % 60,
        n % 1000,
        n % 200,
        n % 16,
        n * 7919 % 100_000,
        n % 350
    )
}

fn best(mut work: impl FnMut()) -> Duration {
    let timed = (0..ROUNDS).map(|_| {
        let start = Instant::now();
        work();
        start.elapsed()
    });
    timed.min().unwrap_or_default()
}

fn measure(name: &str, line: fn(usize) -> String) {
    let bytes: Vec<u8> = (0..).flat_map(|n| line(n).into_bytes()).take(WORKLOAD_BYTES).collect();
    let mut screen = Screen::new(SIZE, HISTORY_LINES);
    let feeding = best(|| bytes.chunks(READ_BYTES).for_each(|chunk| screen.feed(chunk)));
    let mut size = 0;
    let snapshot = best(|| size = screen.snapshot(Extent::WithHistory).len());
    let reflow =
        best(|| [Size { cols: 60, ..SIZE }, SIZE].into_iter().for_each(|size| _ = screen.resize(size))) / 2;
    let rate = WORKLOAD_BYTES as f64 / feeding.as_secs_f64() / 1e6;
    println!("{name:13} {rate:4.0} MB/s, snapshot {snapshot:.1?} ({} kB), reflow {reflow:.1?}", size / 1000);
}

fn main() {
    measure("coloured log", log_line);
    measure("one long line", |_| "x".repeat(1000));
    measure("yes", |_| "y\r\n".repeat(100));
    measure("links", |n| {
        format!("\x1b]8;;file://host/usr/share/doc/part-{n}.txt\x07part-{n}.txt\x1b]8;;\x07\r\n")
    });
    measure("true colour", |n| {
        format!("\x1b[38;2;{};{};{}m\x1b[48;2;9;{};70m▀", n % 256, n / 7 % 256, n / 99 % 256, n % 200)
    });
    measure("cursor motion", |n| format!("\x1b[{};{}H{n}", n * 7 % 40 + 1, n * 13 % 110 + 1));
    measure("CJK and emoji", |n| format!("{n} 処理が完了しました ✅ ファイルを保存しています… 🚀\r\n"));
}
