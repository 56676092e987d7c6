//! A headless terminal emulator whose snapshots redraw exactly in xterm.js.
//!
//! Feed a [`Screen`] everything that a program writes. A viewer that comes late writes
//! [`Screen::snapshot`] into a freshly reset xterm.js of the same size and carries on with the raw
//! stream. xterm.js 6 as the page sets it up is the specification, quirks included;
//! `docs/internals/screen.md` lists the bounds and the few states that cannot be redrawn.
//!
//! ```
//! use porthole_screen::{Extent, Screen, Size};
//!
//! let mut screen = Screen::new(Size { cols: 80, rows: 24 }, 10_000);
//! screen.feed(b"\x1b[1mhello\x1b[m\r\n\x1b[6n");
//! assert_eq!(screen.text(Extent::Screen), "hello");
//! assert_eq!(screen.take_replies(), b"\x1b[2;1R");
//! ```

mod buffer;
mod cell;
mod charset;
mod cluster;
mod history;
mod links;
mod marks;
mod packed;
mod palette;
mod params;
mod parser;
mod picture;
mod progress;
mod rewrap;
mod row;
mod snapshot;
mod style;
mod tabs;
mod terminal;
mod text;
mod tile;
mod width;

use std::io::{self, Write};
use std::time::Instant;

pub use buffer::Layout;
pub use params::Params;
pub use parser::{Fed, Handler, Parser, Private};
pub use progress::{Pace, Progress};
use terminal::Terminal;
pub use terminal::{Erased, KEYS_OFF, KeyNews, Report, Subscriptions};
pub use width::width as char_width;

/// A wide character must fit in a row.
const MIN_COLS: u16 = 2;
/// More than any display shows, and it bounds the memory of a screen.
const MAX_SIDE: u16 = 500;

/// A terminal's size. It is clamped to between 2×1 and 500×500.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    pub cols: u16,
    pub rows: u16,
}

impl Size {
    fn clamped(self) -> (usize, usize) {
        (self.cols.clamp(MIN_COLS, MAX_SIDE).into(), self.rows.clamp(1, MAX_SIDE).into())
    }

    /// The width and height that programs are told, whatever a viewer's font.
    pub fn pixels(self) -> (u16, u16) {
        let (cols, rows) = self.clamped();
        (cols as u16 * picture::CELL.width as u16, rows as u16 * picture::CELL.height as u16)
    }
}

/// The default colours of a viewer's theme, as RGB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Colors {
    pub foreground: [u8; 3],
    pub background: [u8; 3],
    /// The first 16 of the palette, if they are not xterm.js's own.
    pub ansi: Option<[[u8; 3]; 16]>,
}

impl Colors {
    /// What tells a program whether the theme is dark or light.
    pub fn report(self) -> &'static str {
        let brightness =
            |[red, green, blue]: [u8; 3]| 3 * u32::from(red) + 6 * u32::from(green) + u32::from(blue);
        if brightness(self.background) <= brightness(self.foreground) {
            "\x1b[?997;1n"
        } else {
            "\x1b[?997;2n"
        }
    }
}

/// Whether to include the lines that have scrolled off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    Screen,
    WithHistory,
}

fn collected(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Vec<u8> {
    let mut bytes = Vec::new();
    // Writing to a vector cannot fail.
    let _ = write(&mut bytes);
    bytes
}

/// The state of one terminal. A clone shares the history, so it is cheap.
#[derive(Clone)]
pub struct Screen {
    parser: Parser,
    terminal: Terminal,
}

impl Screen {
    /// A blank screen that keeps up to `history_lines` scrolled-off lines.
    pub fn new(size: Size, history_lines: usize) -> Self {
        let (cols, rows) = size.clamped();
        Self { parser: Parser::default(), terminal: Terminal::new(cols, rows, history_lines) }
    }

    /// Takes a program's output: any bytes, split anywhere.
    pub fn feed(&mut self, bytes: &[u8]) {
        self.feed_with(bytes, None);
    }

    /// Takes the start of it, for a caller with other work: a few bytes can ask for a millisecond's. It stops soon after
    /// `deadline`, and just after a report, so that the caller finds the screen as it was then.
    pub fn feed_until(&mut self, bytes: &[u8], deadline: Instant) -> Fed {
        self.feed_with(bytes, Some(deadline))
    }

    fn feed_with(&mut self, bytes: &[u8], deadline: Option<Instant>) -> Fed {
        self.terminal.before_resizes.take_if(|_| !bytes.is_empty());
        let fed = self.parser.feed(bytes, &mut self.terminal, deadline);
        // tmux clears a pane row by row, or by scrolling it away.
        if std::mem::take(&mut self.terminal.blanked_rows) > (self.terminal.buffer.rows / 4).max(3) {
            self.terminal.erased = self.terminal.erased.max(Erased::Screen);
        }
        fed
    }

    /// How many characters REP has printed since the last call, beyond one row each time. Whoever follows the output has
    /// to print them too.
    pub fn take_repeated(&mut self) -> usize {
        std::mem::take(&mut self.terminal.repeated)
    }

    pub fn is_on_alternate(&self) -> bool {
        self.terminal.on_alternate
    }

    /// For a copy that is to be stored: masks a [`Private`] string that is unfinished.
    pub fn mask_private(&mut self) {
        self.parser.mask_private(&self.terminal);
        if self.terminal.is_taking_download() {
            self.terminal.file_in_parts = Some(":".to_owned());
        }
    }

    /// For a copy that a guest is to see. It keeps only what shows now, or by scrolling: nothing that the alternate screen
    /// covers, and no data of a picture that is unfinished.
    pub fn conceal_unseen(&mut self) {
        self.mask_private();
        self.parser.conceal_picture(&mut self.terminal.file_in_parts);
        self.terminal.drop_covered_screen();
    }

    /// The answers to the queries fed since the last call, to be written to the program.
    pub fn take_replies(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.terminal.replies)
    }

    /// The text of the latest OSC 9, 99 or 777 since the last call; empty if there was only a bell.
    pub fn take_alert(&mut self) -> Option<String> {
        std::iter::from_fn(|| self.take_next_alert()).last().map(|(text, _)| text)
    }

    /// The same in two steps: the first text, and then the latest of the rest with their number.
    pub fn take_next_alert(&mut self) -> Option<(String, u64)> {
        self.terminal.alerts.take_next()
    }

    pub fn has_alerts(&self) -> bool {
        !self.terminal.alerts.is_empty()
    }

    pub fn has_only_bell(&self) -> bool {
        self.terminal.alerts.is_only_bell()
    }

    pub fn subscriptions(&self) -> Subscriptions {
        Subscriptions { focus: self.terminal.modes.focus, theme: self.terminal.modes.theme }
    }

    /// Those that a program has turned on since the last call, whether or not they were on before.
    pub fn take_requests(&mut self) -> Subscriptions {
        std::mem::take(&mut self.terminal.requests)
    }

    /// What the latest OSC 9;4 has said.
    pub fn progress(&self) -> Option<Progress> {
        self.terminal.progress
    }

    /// The program that reported progress has ended. That counts once a shell prompts, which shows in its taking
    /// bracketed pastes. A failure stays.
    pub fn abandon_progress(&mut self) {
        let is_prompting = self.terminal.modes.bracketed_paste;
        self.terminal.progress.take_if(|progress| is_prompting && progress.pace != Pace::Failed);
    }

    /// The most that has been erased since the last call, for whoever keeps a copy.
    pub fn take_erased(&mut self) -> Erased {
        std::mem::take(&mut self.terminal.erased)
    }

    /// What the output since the last call has done with the keyboard protocols.
    pub fn take_key_news(&mut self) -> KeyNews {
        self.terminal.take_key_news()
    }

    /// False while the stream has stopped inside a character or a sequence.
    pub fn is_at_rest(&self) -> bool {
        self.parser.is_at_rest()
    }

    /// If the normal screen has been cleared since the last call: how many commands, at most, had their text on it.
    pub fn take_wiped(&mut self) -> Option<usize> {
        std::mem::take(&mut self.terminal.wiped)
    }

    /// What a shell, or any program, has reported since the last call.
    pub fn take_reports(&mut self) -> Vec<Report> {
        std::mem::take(&mut self.terminal.reports)
    }

    /// The line that the cursor is in, across soft wraps, up to the cursor.
    pub fn before_cursor(&self) -> String {
        self.terminal.line_up_to(self.terminal.buffer.y, self.terminal.buffer.x)
    }

    /// The line that ends on the row above the cursor.
    pub fn above_cursor(&self) -> String {
        let Terminal { buffer, .. } = &self.terminal;
        buffer.y.checked_sub(1).map(|y| self.terminal.line_up_to(y, buffer.cols)).unwrap_or_default()
    }

    /// Whether what was typed at the latest prompt is too long for the screen, going by the marks of OSC 133.
    pub fn has_prompt_scrolled_off(&self) -> bool {
        let Terminal { buffer, on_alternate, .. } = &self.terminal;
        !on_alternate
            && !buffer.history.is_empty()
            && !buffer.grid.iter().any(|row| row.marks.prompt || row.marks.input)
    }

    pub fn is_cursor_on_text(&self) -> bool {
        self.terminal.is_cursor_on_text()
    }

    /// Whether the program has turned bracketed paste on.
    pub fn takes_pastes(&self) -> bool {
        self.terminal.private_mode(2004) == Some(true)
    }

    /// Makes ready for another program: only the normal screen's text and its history stay, with the cursor below them.
    pub fn start_over(&mut self) {
        self.parser = Parser::default();
        self.terminal.start_over();
    }

    /// Resizes, and rewraps the normal screen and the history. No text is lost.
    ///
    /// It gives what a viewer needs to do the same. `None` if that would not give it all that is here, as when a picture
    /// grows back, so that it needs a snapshot.
    pub fn resize(&mut self, size: Size) -> Option<Layout> {
        self.terminal.resize(size.clamped(), None)
    }

    /// Resizes as the screen that this one mirrors has.
    pub fn follow_resize(&mut self, size: Size, layout: Layout) {
        self.terminal.resize(size.clamped(), Some(layout));
    }

    /// What must go ahead of output that erases the cursor's row to draw the prompt again, if a command's output is there.
    pub fn prelude_to_prompt(&self) -> Option<String> {
        self.terminal.prelude_to_prompt().filter(|_| self.parser.is_at_rest())
    }

    /// Call it with output before feeding that. If it is a line editor's redrawing after a resize, and would miss its
    /// place, this gives the sequences that must go ahead of it, here and to every viewer.
    pub fn prelude_to(&mut self, output: &[u8]) -> Option<String> {
        self.terminal.prelude_to(output).filter(|_| self.parser.is_at_rest())
    }

    /// Sets what OSC 4, 10, 11 and 12 report while the program has set no colours of its own. The
    /// default is white on black.
    pub fn set_colors(&mut self, colors: Colors) {
        self.terminal.palette.theme = colors;
    }

    /// Bytes that bring a freshly reset xterm.js of the same size to this state. If the stream has
    /// stopped inside a character or a sequence, so do they.
    pub fn snapshot(&self, extent: Extent) -> Vec<u8> {
        collected(|out| self.write_snapshot(extent, out))
    }

    /// The same in parts, so that a long history is never in memory twice.
    pub fn write_snapshot(&self, extent: Extent, out: &mut dyn Write) -> io::Result<()> {
        if extent == Extent::Screen && self.parser.is_in_large_part(&self.terminal.file_in_parts) {
            // Cut in two here, the part's first half can be abridged with those before it.
            let mut cut = self.clone();
            cut.feed(b"\x07\x1b]1337;FilePart=");
            return cut.write_snapshot(extent, out);
        }
        let mut rest = snapshot::snapshot(&self.terminal, extent, out)?;
        self.parser.resume(&mut rest, extent);
        out.write_all(&rest)
    }

    /// Whether a snapshot without history lacks pictures too. It holds only small ones, so that it stays quick.
    pub fn has_large_pictures(&self) -> bool {
        self.parser.is_in_large_picture()
            || self.parser.is_in_large_part(&self.terminal.file_in_parts)
            || snapshot::leaves_out_pictures(&self.terminal)
    }

    /// Deflates a little of the history, which takes about half a millisecond. False once there is no more to do.
    pub fn deflate_some(&mut self) -> bool {
        self.terminal.deflate_some()
    }

    /// How many scrolled-off lines are held, as they were printed.
    pub fn history_len(&self) -> usize {
        self.terminal.normal().history.lines()
    }

    /// About what the history adds to a snapshot.
    pub fn history_bytes(&self) -> usize {
        self.terminal.normal().history.bytes() + self.terminal.pictures.memory_bytes()
    }

    /// What history and pictures take as they are now, deflated or not.
    pub fn memory_bytes(&self) -> usize {
        self.terminal.normal().history.memory_bytes() + self.picture_bytes()
    }

    /// With one that is still arriving.
    pub fn picture_bytes(&self) -> usize {
        let parts = self.terminal.file_in_parts.as_ref().map_or(0, String::capacity);
        self.terminal.pictures.memory_bytes() + self.parser.string_bytes() + parts
    }

    /// Drops the data of pictures that no snapshot would have, if much has been added since that was last done.
    pub fn sweep_pictures(&mut self) {
        if self.terminal.pictures.needs_sweep() {
            self.terminal.sweep_pictures();
        }
    }

    /// Leaves of every picture only its room, for when memory runs out.
    pub fn drop_pictures(&mut self) {
        self.parser.conceal_picture(&mut self.terminal.file_in_parts);
        self.terminal.pictures.sweep(&Default::default());
    }

    /// Drops the title if, since the last call, its screen has been erased from the top or has been left. A shell erases
    /// so to redraw a prompt in the first row, which is why the title stays `at_prompt`.
    pub fn drop_stale_title(&mut self, at_prompt: bool) -> bool {
        let drops = std::mem::take(&mut self.terminal.title_is_stale) && !at_prompt;
        self.terminal.title.iter_mut().filter(|_| drops).for_each(String::clear);
        drops
    }

    /// Drops the older half of the history, for when memory runs out.
    pub fn halve_history(&mut self) {
        self.terminal.before_resizes = None;
        self.terminal.normal_mut().history.halve();
    }

    /// The visible buffer as plain text, with soft wraps joined and trailing blanks and blank lines
    /// trimmed. The alternate screen has no history.
    pub fn text(&self, extent: Extent) -> String {
        String::from_utf8(collected(|out| self.write_text(extent, out))).unwrap_or_default()
    }

    /// The same in parts.
    pub fn write_text(&self, extent: Extent, out: &mut dyn Write) -> io::Result<()> {
        text::write(&self.terminal, extent, false, out)
    }

    /// The same with the history, and with a NUL before the output of each command, going by the marks of OSC 133.
    pub fn write_text_by_command(&self, out: &mut dyn Write) -> io::Result<()> {
        text::write(&self.terminal, Extent::WithHistory, true, out)
    }

    /// Whether the arrows are to be sent in their other form.
    pub fn has_application_cursor(&self) -> bool {
        self.terminal.private_mode(1) == Some(true)
    }

    /// The window title, or an empty string.
    pub fn title(&self) -> &str {
        self.terminal.title.as_deref().unwrap_or_default()
    }
}
