//! The terminal's state as escape sequences for a freshly reset xterm.js.

mod cursor;
mod painter;
mod pictures;
mod writer;

use std::io::{self, Write};

use painter::Painter;
use pictures::Gallery;
pub use pictures::leaves_out_pictures;
use writer::Writer;

use crate::Extent;
use crate::buffer::{Buffer, SavedCursor};
use crate::charset::Charset;
use crate::cluster::{GRAPHEME_MODE, Rule};
use crate::history::SURPLUS_OSC;
use crate::marks::Marks;
use crate::packed::Packed;
use crate::style::Style;
use crate::tabs::Tabs;
use crate::terminal::{KEYS_OFF, Terminal};

/// The private modes that a reset turns off and that have no bearing on drawing. Synchronized output
/// is left out: a viewer would show nothing until the program ended it.
const INPUT_MODES: [u32; 12] = [1, 9, 45, 66, 1000, 1002, 1003, 1004, 1006, 1016, 2004, 2031];

/// So much is drawn before it is passed on.
const PART_BYTES: usize = 64 << 10;

/// Passes the start to `out` in parts, and gives the rest.
pub fn snapshot(terminal: &Terminal, extent: Extent, out: &mut dyn Write) -> io::Result<Vec<u8>> {
    let mut writer = Writer::new(&terminal.links);
    // xterm.js's `reset()` leaves its parser wherever it was, so CAN comes first. It also keeps
    // the newline mode and the cursor's visibility.
    writer.put("\x18\x1b[20l\x1b[?25l");
    palette(&mut writer, terminal);
    keyboard(&mut writer, terminal);
    if let Some(progress) = terminal.progress {
        writer.format(format_args!("{progress}"));
    }
    let mut gallery = Gallery::new(terminal, extent);

    let (normal, alternate) = (terminal.normal(), terminal.alternate());
    if !terminal.on_alternate && alternate.saved != SavedCursor::default() {
        writer.private_mode(47, true);
        save_cursor(&mut writer, alternate.saved);
        writer.private_mode(47, false);
        writer.move_to(0, 0);
    }
    if normal.history.surplus() > 0 {
        writer.format(format_args!("\x1b]{SURPLUS_OSC};{}\x1b\\", normal.history.surplus()));
    }
    draw(&mut writer, &mut gallery, terminal, normal, extent, out)?;
    if terminal.on_alternate {
        writer.move_to(normal.x, normal.y);
        writer.set_pen(Style::DEFAULT);
        writer.private_mode(47, true);
        writer.put(&terminal.keyboard.alternate.pushes());
        writer.move_to(0, 0);
        draw(&mut writer, &mut gallery, terminal, alternate, Extent::Screen, out)?;
    }
    // After the rows, as drawing those can take an erase, which drops both.
    if let Some(title) = &terminal.title {
        writer.format(format_args!("\x1b]2;{title}\x1b\\"));
    }
    pictures::resume_file(&mut writer, terminal, extent);

    let last_printed = cursor::restore(&mut writer, terminal);
    modes(&mut writer, terminal);
    writer.put(&last_printed);
    Ok(writer.out)
}

/// All but the stack of an alternate screen that is in use. The start tells the page that this emulator keeps them.
fn keyboard(writer: &mut Writer, terminal: &Terminal) {
    let keyboard = terminal.keyboard;
    writer.put(KEYS_OFF);
    writer.put(&keyboard.normal.pushes());
    if keyboard.other_keys > 0 {
        writer.format(format_args!("\x1b[>4;{}m", keyboard.other_keys));
    }
    if !terminal.on_alternate && keyboard.alternate != Default::default() {
        writer.private_mode(47, true);
        writer.put(&keyboard.alternate.pushes());
        writer.private_mode(47, false);
    }
}

/// It outlives a reset, so whatever the program has ever touched is stated.
fn palette(writer: &mut Writer, terminal: &Terminal) {
    if let Some(changes) = terminal.palette.changes() {
        for restore in [104, 110, 111, 112] {
            writer.format(format_args!("\x1b]{restore}\x1b\\"));
        }
        for (slot, [r, g, b]) in changes {
            writer.format(format_args!("\x1b]{slot};#{r:02x}{g:02x}{b:02x}\x1b\\"));
        }
    }
}

/// Draws a buffer on the viewer's current, blank screen, with its saved cursor, tab stops and region.
fn draw(
    writer: &mut Writer,
    gallery: &mut Gallery,
    terminal: &Terminal,
    buffer: &Buffer,
    extent: Extent,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut painter = Painter::new(writer, buffer.cols, buffer.rows);
    let mut paint = |row: Packed, continued: bool| {
        let has_marks = row.marks() != Marks::NONE;
        painter.enter(row, has_marks);
        if has_marks {
            painter.writer.format(format_args!("{}", row.marks()));
        }
        painter.draw(row, continued);
        gallery.follow(painter.writer, row, continued.then_some(buffer.cols));
        if painter.writer.out.len() >= PART_BYTES {
            out.write_all(&painter.writer.out)?;
            painter.writer.out.clear();
        }
        io::Result::Ok(())
    };
    // A row is drawn once it is known whether the next one continues it.
    let mut waiting = Vec::new();
    buffer.read(extent, &terminal.pictures, |row| {
        if !waiting.is_empty() {
            paint(Packed(&waiting), row.wrapped())?;
        }
        row.0.clone_into(&mut waiting);
        Ok(())
    })?;
    paint(Packed(&waiting), false)?;

    save_cursor(writer, buffer.saved);
    if !buffer.tabs.before(buffer.cols).eq(Tabs::new(buffer.cols).before(buffer.cols)) {
        writer.put("\x1b[3g");
        for stop in buffer.tabs.before(buffer.cols) {
            writer.move_to_column(stop);
            writer.put("\x1bH");
        }
    }
    if (buffer.top, buffer.bottom) != (0, buffer.rows - 1) {
        writer.format(format_args!("\x1b[{};{}r", buffer.top + 1, buffer.bottom + 1));
    }
    Ok(())
}

fn save_cursor(writer: &mut Writer, saved: SavedCursor) {
    writer.move_to(saved.x, saved.y);
    writer.set_basic(saved.style);
    if saved.charset == Charset::ASCII {
        writer.put("\x1b7");
    } else {
        writer.format(format_args!("\x1b({}\x1b7\x1b(B", char::from(saved.charset.designator())));
    }
    writer.set_pen(Style::DEFAULT);
}

fn modes(writer: &mut Writer, terminal: &Terminal) {
    let modes = &terminal.modes;
    for mode in INPUT_MODES {
        if terminal.private_mode(mode) == Some(true) {
            writer.private_mode(mode, true);
        }
    }
    // The keypad's mode again, in the spelling that tmux knows.
    if terminal.private_mode(66) == Some(true) {
        writer.put("\x1b=");
    }
    for (mode, on) in [(4, modes.insert), (20, modes.newline)] {
        if on {
            writer.csi(mode, 'h');
        }
    }
    if modes.clusters == Rule::Graphemes {
        writer.private_mode(GRAPHEME_MODE, true);
    }
    if !modes.autowrap {
        writer.private_mode(7, false);
    }
    if let Some(blinks) = modes.cursor_blink {
        writer.private_mode(12, blinks);
    }
    if let Some(blinks) = modes.shape_blinks {
        // The pair after the known shapes sets the blinking alone.
        let pair = modes.cursor_shape.unwrap_or(3);
        writer.format(format_args!("\x1b[{} q", 2 * pair + 2 - u32::from(blinks)));
    }
    writer.private_mode(25, modes.cursor_visible);
}
