//! A command's output as plain text: what the screen shows of it in the end. Unlike the screen it keeps tabs, does not
//! wrap lines, and has nothing from before the command.

use std::collections::VecDeque;

use porthole_protocol::Grid;
use porthole_protocol::limits::RUN_OUTPUT_BYTES;
use porthole_screen::{Handler, Params, Parser, char_width};
use serde::{Deserialize, Serialize};

/// A sequence that is unfinished when it passes to another keeper is read as text.
#[derive(Clone, Serialize, Deserialize)]
pub struct Transcript {
    #[serde(skip)]
    parser: Parser,
    lines: Lines,
}

#[derive(Clone, Serialize, Deserialize)]
struct Lines {
    grid: Grid,
    /// The lines that have left the screen, each with its line feed.
    settled: String,
    is_cut: bool,
    /// Those that the cursor can still reach. There is always one.
    open: VecDeque<String>,
    /// The cursor: an index into `open`, and an offset into that line.
    line: usize,
    at: usize,
    /// A space has just replaced the line's last character. With a backspace, that rubs it out.
    has_blanked: bool,
    has_saved_cursor: bool,
    /// The program draws a status line, and will restore its cursor.
    is_aside: bool,
    is_on_alternate: bool,
}

impl Transcript {
    pub fn new(grid: Grid) -> Self {
        let lines = Lines {
            grid,
            settled: String::new(),
            is_cut: false,
            open: [String::new()].into(),
            line: 0,
            at: 0,
            has_blanked: false,
            has_saved_cursor: false,
            is_aside: false,
            is_on_alternate: false,
        };
        Self { parser: Parser::default(), lines }
    }

    pub fn without_start(grid: Grid) -> Self {
        let mut transcript = Self::new(grid);
        transcript.lines.is_cut = true;
        transcript
    }

    pub fn bytes(&self) -> usize {
        self.lines.settled.len() + self.lines.open.iter().map(String::len).sum::<usize>()
    }

    /// The text since the last call, with the lines that may still change each time.
    pub fn take_text(&mut self) -> String {
        std::mem::take(&mut self.lines.settled) + &self.lines.open.make_contiguous().join("\n")
    }

    pub fn feed(&mut self, bytes: &[u8]) {
        self.parser.feed(bytes, &mut self.lines, None);
        if self.bytes() > 2 * RUN_OUTPUT_BYTES {
            self.lines.cut();
        }
    }

    /// The text, and whether its start has been cut off.
    pub fn finish(mut self) -> (Vec<u8>, bool) {
        let lines = &mut self.lines;
        while lines.open.len() > lines.line + 1 && lines.open.back().is_some_and(String::is_empty) {
            lines.open.pop_back();
        }
        lines.cut();
        let mut text = std::mem::take(&mut lines.settled);
        text += &lines.open.make_contiguous().join("\n");
        (text.into(), lines.is_cut)
    }
}

impl Lines {
    fn is_followed(&self) -> bool {
        !self.is_aside && !self.is_on_alternate
    }

    /// Leaves the end, which is where a program says how it went. The cursor goes there too.
    fn cut(&mut self) {
        let length = self.settled.len() + self.open.iter().map(|line| line.len() + 1).sum::<usize>() - 1;
        let Some(excess @ 1..) = length.checked_sub(RUN_OUTPUT_BYTES) else { return };
        let all = std::mem::take(&mut self.settled) + &self.open.make_contiguous().join("\n");
        let kept = (excess..).find_map(|start| all.get(start..)).unwrap_or_default();
        let (settled, last) = kept.split_at(kept.rfind('\n').map_or(0, |at| at + 1));
        (self.settled, self.open, self.is_cut) = (settled.to_owned(), [last.to_owned()].into(), true);
        (self.line, self.at) = (0, last.len());
    }

    fn write(&mut self, text: &str) {
        let line = &mut self.open[self.line];
        let covered = line[self.at..].chars().take(text.chars().count()).map(char::len_utf8).sum::<usize>();
        self.has_blanked = text.ends_with(' ') && covered > 0 && self.at + covered == line.len();
        line.replace_range(self.at..self.at + covered, text);
        self.at += text.len();
    }

    fn go_down(&mut self) {
        (self.line, self.at) = (self.line + 1, 0);
        if self.line == self.open.len() {
            self.open.push_back(String::new());
        }
        if self.open.len() > self.grid.rows().into() {
            self.settled.extend(self.open.pop_front());
            self.settled.push('\n');
            self.line -= 1;
        }
    }

    /// How many rows of the screen some text takes, up to a screenful.
    fn rows_of(&self, text: &str) -> usize {
        let (cols, rows) = (usize::from(self.grid.cols()), usize::from(self.grid.rows()));
        let advance =
            |col: usize, c| if c == '\t' { (col + 1).next_multiple_of(8) } else { col + char_width(c) };
        text.chars().take(cols * rows).fold(0, advance).div_ceil(cols).max(1)
    }

    /// A program counts rows, and a long line has several. The cursor goes to the start of the line that it reaches.
    fn go_up(&mut self, rows: usize) {
        let mut left = rows.saturating_sub(self.rows_of(&self.open[self.line][..self.at]) - 1);
        while left > 0 && self.line > 0 {
            self.line -= 1;
            left = left.saturating_sub(self.rows_of(&self.open[self.line]));
        }
        self.at = 0;
    }

    fn go_left(&mut self, characters: usize) {
        self.at =
            self.open[self.line][..self.at].char_indices().nth_back(characters - 1).map_or(0, |(at, _)| at);
    }

    fn go_right(&mut self, characters: usize) {
        for _ in 0..characters.min(self.grid.cols().into()) {
            match self.open[self.line][self.at..].chars().next() {
                Some(c) => self.at += c.len_utf8(),
                None => self.write(" "),
            }
        }
    }

    fn erase_line(&mut self) {
        self.open[self.line].clear();
        self.at = 0;
    }
}

impl Handler for Lines {
    fn print_ascii(&mut self, text: &[u8]) {
        if self.is_followed() {
            self.write(str::from_utf8(text).unwrap_or_default());
        }
    }

    fn print(&mut self, c: char) {
        if self.is_followed() {
            self.write(c.encode_utf8(&mut [0; 4]));
        }
    }

    fn control(&mut self, byte: u8) {
        let has_blanked = std::mem::take(&mut self.has_blanked);
        match byte {
            _ if !self.is_followed() => {}
            b'\r' => self.at = 0,
            b'\n' => self.go_down(),
            b'\t' => self.write("\t"),
            0x08 => {
                self.go_left(1);
                if has_blanked {
                    self.open[self.line].truncate(self.at);
                }
            }
            _ => {}
        }
    }

    fn escape(&mut self, markers: &[u8], last: u8) {
        match (markers, last) {
            ([], b'7' | b'8') => (self.has_saved_cursor, self.is_aside) = (last == b'7', false),
            ([], b'M') if self.is_followed() => self.go_up(1),
            _ => {}
        }
    }

    fn csi(&mut self, markers: &[u8], params: &Params, last: u8) {
        let count = params.count(0).min(self.grid.cols().max(self.grid.rows()).into());
        self.has_blanked = false;
        match (markers, last, params.get(0)) {
            (b"?", b'h' | b'l', 47 | 1047 | 1049) => self.is_on_alternate = last == b'h',
            ([], b's' | b'u', _) => self.escape(&[], if last == b's' { b'7' } else { b'8' }),
            _ if !self.is_followed() || !markers.is_empty() => {}
            (_, b'H' | b'f', _) if self.has_saved_cursor => self.is_aside = true,
            (_, b'H' | b'f', 0 | 1) => (self.line, self.at) = (0, 0),
            (_, b'A' | b'F', _) => self.go_up(count),
            (_, b'B' | b'E', _) => (0..count).for_each(|_| self.go_down()),
            (_, b'D', _) => self.go_left(count),
            (_, b'C', _) => self.go_right(count),
            (_, b'G', _) => {
                self.at = 0;
                self.go_right(count - 1);
            }
            (_, b'K', 0) => self.open[self.line].truncate(self.at),
            (_, b'K', 2) => self.erase_line(),
            (_, b'J', 0) => {
                self.open.truncate(self.line + 1);
                self.open[self.line].truncate(self.at);
            }
            (_, b'J', 2) => (self.open, self.line, self.at) = ([String::new()].into(), 0, 0),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sequences_go_wherever_the_output_is_split() {
        let output = "\x1b[1;31ma\tb\x1b(B\x1b[m\r\n10%\r100%\r\n\x1b]0;t\x07\x1bPq#0\x1b\\é\x08x\x07";
        let mut transcript = Transcript::new(Grid::clamped(20.0, 5.0));
        output.as_bytes().chunks(1).for_each(|byte| transcript.feed(byte));
        assert_eq!(transcript.finish(), (b"a\tb\n100%\nx".into(), false));
    }

    #[test]
    fn of_a_line_that_is_drawn_again_the_last_version_stays() {
        for (output, text) in [
            ("wait...\x1b[2K\x1b[1Gok\r\n", "ok\n"),
            ("⠋ one\x1b[1G\x1b[0K⠙ two\x1b[G\x1b[K", ""),
            ("done 100%\r\x1b[K", ""),
            ("\x1b[31mred\x1b[m\x1b[K\r\n", "red\n"),
            ("wait |\x08 \x08\x08 \x08\r\n", "wait\n"),
            ("a \x08\r\n", "a \n"),
            ("a\x1b[3Cb", "a   b"),
            ("abc\x08\x08\r\n", "abc\n"),
            ("got é 10%\x1b[3D99%\x1b[7G!", "got é !9%"),
            ("abcdef\rXY", "XYcdef"),
            ("a 1\r\nb 1\r\n\x1b[2Aa 2\r\nb 2\r\n", "a 2\nb 2\n"),
            ("kept\r\n123456789012345678901234\r\nb\r\n\x1b[3F\x1b[Jnew\r\n", "kept\nnew\n"),
            ("a\r\n\x1b[9Ab\r\n", "b\n"),
            ("a\r\n\x1b[?1049hpaged\r\n\x1b[?1049lb", "a\nb"),
            ("a\r\n\x1b7\x1b[5;1HProgress: 9%\x1b8b", "a\nb"),
            ("old\r\n\x1b[H\x1b[2J\x1b[3Jnew", "new"),
        ] {
            let mut transcript = Transcript::new(Grid::clamped(20.0, 5.0));
            transcript.feed(output.as_bytes());
            assert_eq!(transcript.finish().0, text.as_bytes(), "{output:?}");
        }
    }
}
