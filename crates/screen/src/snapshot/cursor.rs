//! The end of a snapshot: the cursor, the character sets and the pen, each of which can only be set
//! in ways that disturb the others.

use super::painter::WIDE_FILLER;
use super::writer::Writer;
use crate::charset::Charsets;
use crate::cluster::Rule;
use crate::style::{Flag, Style};
use crate::terminal::Terminal;

/// Leaves the viewer ready for the text that this returns, which must be the last thing it prints:
/// the program's own last character again, so that a mark or a REP can still follow it.
pub fn restore(writer: &mut Writer, terminal: &Terminal) -> String {
    let (buffer, pen, charsets) = (&terminal.buffer, terminal.pen, &terminal.charsets);
    if terminal.modes.origin {
        writer.private_mode(6, true);
    }

    // Two states come only from restoring a cursor, and are reached the same way.
    let agrees = |other: Style, flag| pen.has(flag) == other.has(flag);
    let recomputed = !agrees(buffer.saved.style, Flag::Extended);
    let recalls_pen = pen != pen.coherent()
        && agrees(buffer.saved.style, Flag::Underline)
        && (!recomputed || agrees(pen.coherent(), Flag::Extended));
    let recalls_charset =
        charsets.active != charsets.slots[charsets.selected] && charsets.active == buffer.saved.charset;
    let recalls = recalls_pen || recalls_charset;
    if recalls {
        writer.set_coherent_pen(pen);
        designate(writer, charsets, recalls_charset);
        writer.put("\x1b8");
        writer.pen.basic = buffer.saved.style.basic;
        if recalls_pen && recomputed {
            writer.repeat_link(pen.link());
        }
        if !recalls_charset {
            designate(writer, charsets, false);
        }
    }

    let last_printed = last_printed(terminal);
    if let Some((col, text)) = &last_printed {
        place(writer, terminal, *col);
        // Only a cluster's first character makes room for itself.
        if let Some(first) = text.chars().next().filter(|_| terminal.modes.insert && *col < buffer.x) {
            writer.csi(terminal.modes.clusters.start(first).width, 'P');
        }
    } else {
        place(writer, terminal, buffer.x);
    }

    if !recalls && *charsets != Charsets::default() {
        designate(writer, charsets, false);
    }
    writer.approach_pen(pen);
    last_printed.map(|(_, text)| text).unwrap_or_default()
}

/// Unless a restore follows, the selected slot gets the set that is in use, so that text looks right.
fn designate(writer: &mut Writer, charsets: &Charsets, before_restore: bool) {
    for (slot, (&set, marker)) in charsets.slots.iter().zip(*b"()*+").enumerate() {
        let set = if slot == charsets.selected && !before_restore { charsets.active } else { set };
        writer.out.extend_from_slice(&[0x1b, marker, set.designator()]);
    }
    writer.put(["\x0f", "\x0e", "\x1bn", "\x1bo"][charsets.selected]);
}

/// Where and what to print so that the screen stays as it is, with a character open to marks.
fn last_printed(terminal: &Terminal) -> Option<(usize, String)> {
    let (buffer, joinable) = (&terminal.buffer, terminal.joinable);
    let col = buffer.x.checked_sub(joinable).filter(|_| joinable > 0)?;
    let row = &buffer.grid[buffer.y];
    let cell = row.get(col);
    let mut scratch = [0; 4];
    let text = row.text(cell, &mut scratch);
    let fits =
        terminal.modes.clusters.measure(text) == Some(joinable) && cell.style == terminal.pen.printed();
    if fits && (joinable == 1 || row.get(col + 1).is_spacer()) {
        let spelled: Option<String> = text.chars().map(|c| terminal.charsets.active.spell(c)).collect();
        return Some((col, spelled?));
    }
    let was_dropped = joinable == 2 && !terminal.modes.autowrap && buffer.x + 1 == buffer.cols;
    (was_dropped && !row.get(buffer.x - 1).is_wide()).then(|| (buffer.x, WIDE_FILLER.to_owned()))
}

/// Puts the cursor in column `x` of its row, even where no cursor movement goes.
fn place(writer: &mut Writer, terminal: &Terminal, x: usize) {
    let buffer = &terminal.buffer;
    let (cols, origin) = (buffer.cols, terminal.modes.origin);
    let y = buffer.y.saturating_sub(if origin { buffer.top } else { 0 });
    if x < cols && (!origin || buffer.cursor_in_region()) {
        return writer.move_to(x, y);
    }
    if terminal.on_alternate {
        reach_edge(writer, terminal, y);
    } else {
        // The alternate screen serves as scratch paper, and hands its cursor back.
        writer.private_mode(47, true);
        writer.move_to(x, buffer.y);
        writer.put(if x < cols { "" } else { " " });
        writer.private_mode(47, false);
    }
    if x > cols {
        writer.put("\0\u{301}");
    }
}

/// Gets a wrap pending by printing the row's last character again.
fn reach_edge(writer: &mut Writer, terminal: &Terminal, y: usize) {
    let buffer = &terminal.buffer;
    let (row, last) = (&buffer.grid[buffer.y], buffer.cols - 1);
    let col = last - usize::from(row.get(last).is_spacer());
    let cell = row.get(col);
    writer.move_to(col, y);
    let blank_row = (0..=last).all(|at| row.get(at) == cell) && cell.is_blank();
    if !blank_row && (!cell.has_content() || col + cell.width().max(1) != buffer.cols) {
        return writer.move_to(last, y);
    }
    // Cells that are not extended do not show the pen's underline and link, so those can stay.
    let extra = if cell.style.has(Flag::Extended) { cell.style.extra } else { writer.pen.extra };
    let unchanged = Style { extra, ..cell.style };
    writer.approach_pen(if writer.can_adjust_to(unchanged) { unchanged } else { cell.style });
    let mut scratch = [0; 4];
    let text = row.text(cell, &mut scratch);
    writer.cell(text, Rule::giving(text, cell.width()).unwrap_or(Rule::Wcwidth));
    writer.put(if blank_row { " \x1b[1K" } else { "\0" });
}
