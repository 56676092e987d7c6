//! Lets the judge in `end2end/judge` drive a `Screen` through standard input and output.
//!
//! Each input line is a command, with bytes in hex. `new COLS ROWS HISTORY` and `feed BYTES [TIMES]` print
//! nothing; `resize COLS ROWS`, `snapshot EXTENT`, `text EXTENT` and `replies` print one line of hex. That of a
//! resize is its layout, as JSON. An extent is `screen` or `history`.

use std::error::Error;
use std::io::{BufWriter, Write, stdin, stdout};

use porthole_screen::{Extent, Layout, Screen, Size};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn size(cols: &str, rows: &str) -> Result<Size> {
    Ok(Size { cols: cols.parse()?, rows: rows.parse()? })
}

fn extent(name: &str) -> Extent {
    if name == "history" { Extent::WithHistory } else { Extent::Screen }
}

fn from_hex(hex: &str) -> Result<Vec<u8>> {
    hex.as_bytes().chunks(2).map(|pair| Ok(u8::from_str_radix(std::str::from_utf8(pair)?, 16)?)).collect()
}

fn json(layout: Option<Layout>) -> String {
    let Some(Layout { added_rows, cursor, saved_cursor }) = layout else { return "null".to_owned() };
    format!(r#"{{"addedRows":{added_rows},"cursor":{cursor:?},"savedCursor":{saved_cursor:?}}}"#)
}

fn print_hex(out: &mut impl Write, bytes: &[u8]) -> Result<()> {
    bytes.iter().try_for_each(|byte| write!(out, "{byte:02x}"))?;
    Ok(writeln!(out)?)
}

fn main() -> Result<()> {
    let mut screen = Screen::new(Size { cols: 80, rows: 24 }, 0);
    let mut out = BufWriter::new(stdout().lock());
    for line in stdin().lines() {
        let line = line?;
        match line.split(' ').collect::<Vec<_>>()[..] {
            ["new", cols, rows, history] => screen = Screen::new(size(cols, rows)?, history.parse()?),
            ["feed", bytes] => screen.feed(&from_hex(bytes)?),
            ["feed", bytes, times] => screen.feed(&from_hex(bytes)?.repeat(times.parse()?)),
            ["resize", cols, rows] => print_hex(&mut out, json(screen.resize(size(cols, rows)?)).as_bytes())?,
            ["snapshot", name] => print_hex(&mut out, &screen.snapshot(extent(name)))?,
            ["text", name] => print_hex(&mut out, screen.text(extent(name)).as_bytes())?,
            ["replies"] => print_hex(&mut out, &screen.take_replies())?,
            _ => return Err(format!("unknown command: {line}").into()),
        }
    }
    Ok(out.flush()?)
}
