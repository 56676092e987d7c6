//! Splits a byte stream into text, controls and escape sequences: DEC's state machine, run on
//! decoded characters as in xterm.js.
//!
//! It is not `vte`, which prints a character at a time where we take whole runs, and hides the
//! half-read sequence that a snapshot must carry.

mod utf8;

use std::ops::Range;
use std::time::Instant;

use utf8::Utf8;

use crate::Extent;
use crate::params::Params;
use crate::picture::{self, BRIEF_BYTES, file, sixel};
use crate::terminal::Terminal;

/// Ample for any title, link or palette. A longer string is ignored as a whole.
const MAX_STRING_BYTES: usize = 64 << 10;
/// The same for a picture, with what goes before its data.
const MAX_PICTURE_STRING_BYTES: usize = picture::MAX_BYTES + 64;
const INLINE_FILE: &str = "1337;File=";
const FILE_PART: &str = "1337;FilePart=";
/// A string grows by at most this much between two looks at its length.
const PIECE_BYTES: usize = 4 << 10;
/// No known sequence has more than two prefix and intermediate bytes, so a third marks it as unknown.
const MAX_MARKERS: usize = 3;

/// A look at the clock costs as much as a short sequence, and the slowest takes about a millisecond.
const SEQUENCES_PER_LOOK: u8 = 4;

const BEL: u8 = 0x07;
const CAN: u8 = 0x18;
const SUB: u8 = 0x1a;
const ESC: u8 = 0x1b;
const DEL: u8 = 0x7f;
const ST: u8 = 0x9c;
/// Stands for every character past the C1 controls.
const NON_ASCII: u8 = 0xa0;

/// How far the part that CSI and DCS share has come.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Entry,
    Params,
    Intermediates,
    Malformed,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Ground,
    Escape,
    Csi(Stage),
    Dcs(Stage),
    /// The string of a DCS with this final byte.
    DcsString(u8),
    Osc,
    /// SOS, PM or APC.
    IgnoredString,
}

/// Output that shows on no screen, and is not for everyone who may watch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Private {
    /// What follows `OSC 52;`: text for the clipboard.
    Clipboard,
    /// What follows `OSC 6973;`: a shell's report, with a command that may never have been echoed.
    Report,
}

impl Private {
    fn prefix(self) -> &'static str {
        match self {
            Self::Clipboard => "52;",
            Self::Report => "6973;",
        }
    }

    /// Overwrites such bytes with as many that mean nothing.
    pub fn mask(bytes: &mut [u8]) {
        // That one may begin the C1 control that ends the string, and is dropped as invalid if not.
        bytes.iter_mut().filter(|byte| **byte != 0xc2).for_each(|byte| *byte = b'.');
    }
}

/// What one call has taken in.
#[derive(Debug, Default)]
pub struct Fed {
    pub bytes: usize,
    pub private: Vec<(Range<usize>, Private)>,
}

#[derive(Clone, Default)]
pub struct Parser {
    utf8: Utf8,
    state: State,
    params: Params,
    /// The private prefix and intermediate bytes.
    markers: Vec<u8>,
    string: String,
    /// Sequences that have been carried out since the last look at the clock, apart from the cheap and common SGR.
    sequences: u8,
}

fn is_printable_ascii(byte: u8) -> bool {
    (b' '..DEL).contains(&byte)
}

impl Parser {
    /// With a deadline, it stops after a sequence once that has passed, or if the sequence was a shell's report.
    pub fn feed(&mut self, mut bytes: &[u8], terminal: &mut Terminal, deadline: Option<Instant>) -> Fed {
        let (mut fed, reports) = (Fed::default(), terminal.reports.len());
        while let Some(&byte) = bytes.first() {
            let (mut used, string_bytes) = (1, (self.state == State::Osc).then_some(self.string.len()));
            if byte.is_ascii() {
                self.utf8.abandon();
                match self.state {
                    State::Ground if is_printable_ascii(byte) => {
                        used =
                            bytes.iter().position(|&byte| !is_printable_ascii(byte)).unwrap_or(bytes.len());
                        terminal.print_ascii(&bytes[..used]);
                    }
                    State::Csi(Stage::Entry | Stage::Params) if (b'0'..=b';').contains(&byte) => {
                        self.params.push(byte);
                        self.state = State::Csi(Stage::Params);
                    }
                    State::Osc | State::DcsString(_) if is_printable_ascii(byte) && self.string.len() > 1 => {
                        used = self.collect_run(bytes);
                    }
                    _ => self.step(char::from(byte), terminal),
                }
            } else if let Some(c) = self.utf8.push(byte) {
                self.step(c, terminal);
            }
            (bytes, fed.bytes) = (&bytes[used..], fed.bytes + used);
            if let Some(before) = string_bytes {
                self.note_private(&mut fed, used, before);
                if deadline.is_some() && terminal.reports.len() > reports {
                    break;
                }
            }
            if self.sequences >= SEQUENCES_PER_LOOK {
                self.sequences = 0;
                if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                    break;
                }
            }
        }
        terminal.end_text();
        fed
    }

    fn private(&self) -> Option<Private> {
        let is_it = |kind: &Private| self.state == State::Osc && self.string.starts_with(kind.prefix());
        [Private::Clipboard, Private::Report].into_iter().find(is_it)
    }

    /// The last `used` bytes have come inside an OSC whose string had `before` bytes.
    fn note_private(&self, fed: &mut Fed, used: usize, before: usize) {
        let Some(kind) = self.private() else { return };
        let start = fed.bytes - used.saturating_sub(kind.prefix().len().saturating_sub(before));
        match fed.private.last_mut() {
            Some((range, _)) if range.end == start => range.end = fed.bytes,
            _ => fed.private.push((start..fed.bytes, kind)),
        }
    }

    /// Masks what has come of an unfinished string that is private.
    pub fn mask_private(&mut self) {
        if let Some(kind) = self.private() {
            self.string = format!("{}.", kind.prefix());
            self.utf8.abandon();
        }
    }

    /// Leaves of an unfinished picture only the room that it will take.
    pub fn conceal_picture(&mut self, terminal: &mut Terminal) {
        let is_osc = self.state == State::Osc;
        if let Some(part) = self.string.strip_prefix(FILE_PART).filter(|_| is_osc) {
            terminal.file_in_parts.iter_mut().for_each(|body| body.push_str(part));
            self.string.truncate(FILE_PART.len());
        } else if let Some(body) = self.string.strip_prefix(INLINE_FILE).filter(|_| is_osc) {
            self.string = format!("{INLINE_FILE}{}", file::conceal(body));
        } else if self.is_in_sixel() && !self.string.is_empty() {
            self.string = sixel::abridge(&self.string);
        }
        terminal.file_in_parts = terminal.file_in_parts.as_deref().map(file::conceal);
    }

    fn step(&mut self, c: char, terminal: &mut Terminal) {
        let byte = u32::from(c).min(u32::from(NON_ASCII)) as u8;
        if self.state == State::Ground {
            if byte == NON_ASCII {
                return terminal.print(c);
            }
            terminal.end_text();
        }
        match (self.state, byte) {
            (State::Osc, BEL) => {
                self.end_string(true, terminal);
                self.state = State::Ground;
            }
            (_, CAN | SUB | ESC | 0x80..NON_ASCII) => self.interrupt(byte, terminal),
            (State::Ground | State::Escape | State::Csi(_), ..b' ') => terminal.control(byte),
            (State::Osc, b' '..) | (State::DcsString(_), ..DEL | NON_ASCII) => self.collect(c),
            (_, ..b' ' | DEL)
            | (State::Csi(Stage::Malformed), NON_ASCII)
            | (State::Dcs(Stage::Malformed), _) => {}
            (_, NON_ASCII) => self.state = State::Ground,
            (State::Escape, _) => self.escape(byte, terminal),
            (State::Csi(stage), ..b'@') => self.state = State::Csi(self.header(stage, byte)),
            (State::Dcs(stage), ..b'@') => self.state = State::Dcs(self.header(stage, byte)),
            (State::Csi(stage), _) => {
                if stage != Stage::Malformed {
                    terminal.csi(&self.markers, &self.params, byte);
                    self.sequences += u8::from(byte != b'm');
                }
                self.state = State::Ground;
            }
            (State::Dcs(_), _) => self.state = State::DcsString(byte),
            _ => {}
        }
    }

    /// The controls that end whatever sequence is under way.
    fn interrupt(&mut self, byte: u8, terminal: &mut Terminal) {
        if matches!(byte, CAN | SUB | ESC | ST) {
            self.end_string(matches!(byte, ESC | ST), terminal);
        }
        self.params.clear();
        self.markers.clear();
        self.string.clear();
        self.state = match byte {
            ESC => State::Escape,
            ST => State::Ground,
            _ => Self::introduced_by(byte.wrapping_sub(0x40)).unwrap_or_else(|| {
                terminal.control(byte);
                State::Ground
            }),
        };
    }

    /// The sequence that starts with ESC and this byte, or with the C1 control 0x40 above it.
    fn introduced_by(byte: u8) -> Option<State> {
        match byte {
            b'[' => Some(State::Csi(Stage::Entry)),
            b']' => Some(State::Osc),
            b'P' => Some(State::Dcs(Stage::Entry)),
            b'X' | b'^' | b'_' => Some(State::IgnoredString),
            _ => None,
        }
    }

    fn escape(&mut self, byte: u8, terminal: &mut Terminal) {
        if byte < b'0' {
            self.mark(byte);
        } else if let Some(state) = Self::introduced_by(byte).filter(|_| self.markers.is_empty()) {
            self.state = state;
        } else {
            terminal.escape(&self.markers, byte);
            self.sequences += 1;
            self.state = State::Ground;
        }
    }

    fn header(&mut self, stage: Stage, byte: u8) -> Stage {
        match (stage, byte) {
            (Stage::Malformed, _) => Stage::Malformed,
            (_, ..b'0') => {
                self.mark(byte);
                Stage::Intermediates
            }
            (Stage::Entry | Stage::Params, ..=b';') => {
                self.params.push(byte);
                Stage::Params
            }
            (Stage::Entry, _) => {
                self.mark(byte);
                Stage::Params
            }
            _ => Stage::Malformed,
        }
    }

    fn collect(&mut self, c: char) {
        // Zeros before an OSC's number mean nothing, and would hide that it is a picture.
        if self.state == State::Osc && self.string == "0" && c.is_ascii_digit() {
            self.string.clear();
        }
        if !self.is_overlong() {
            self.string.push(c);
        }
    }

    /// Collects the printable ASCII at the start of `bytes`, and gives its length.
    #[inline(never)]
    fn collect_run(&mut self, bytes: &[u8]) -> usize {
        let run = bytes.iter().position(|&byte| !is_printable_ascii(byte)).unwrap_or(bytes.len());
        for piece in bytes[..run].chunks(PIECE_BYTES) {
            if !self.is_overlong() {
                self.string.push_str(std::str::from_utf8(piece).unwrap_or_default());
            }
        }
        run
    }

    fn is_in_sixel(&self) -> bool {
        self.state == State::DcsString(b'q') && self.markers.is_empty()
    }

    fn is_overlong(&self) -> bool {
        let is_picture =
            || self.is_in_sixel() || self.state == State::Osc && self.string.starts_with("1337;");
        self.string.len() > MAX_STRING_BYTES
            && (self.string.len() > MAX_PICTURE_STRING_BYTES || !is_picture())
    }

    pub fn is_in_large_part(&self, terminal: &Terminal) -> bool {
        let data = self.string.strip_prefix(FILE_PART).filter(|_| self.state == State::Osc);
        let before = terminal.file_in_parts.as_ref().map_or(0, String::len);
        data.is_some_and(|data| !data.is_empty() && before + data.len() >= BRIEF_BYTES)
            && self.string.len() <= picture::MAX_BYTES
    }

    pub fn is_in_large_picture(&self) -> bool {
        let is_file = self.state == State::Osc && self.string.starts_with(INLINE_FILE);
        self.string.len() > BRIEF_BYTES && (is_file || self.is_in_sixel())
    }

    fn mark(&mut self, byte: u8) {
        if self.markers.len() < MAX_MARKERS {
            self.markers.push(byte);
        }
    }

    fn end_string(&mut self, completed: bool, terminal: &mut Terminal) {
        let string = (completed && !self.is_overlong()).then_some(self.string.as_str());
        match self.state {
            State::Osc => terminal.osc(string.unwrap_or_default()),
            State::DcsString(last) => terminal.dcs(&self.markers, last, string),
            _ => return,
        }
        self.sequences += 1;
        self.string.clear();
        self.string.shrink_to(MAX_STRING_BYTES);
    }

    pub fn is_at_rest(&self) -> bool {
        self.state == State::Ground && self.utf8.pending().is_empty()
    }

    /// Appends what takes a parser at rest to the state of this one.
    pub fn resume(&self, out: &mut Vec<u8>, extent: Extent) {
        let abridges = self.is_in_large_picture() && (extent == Extent::Screen || self.is_overlong());
        match self.state {
            State::DcsString(_) if abridges => {
                out.extend(format!("\x1bPq{}", sixel::abridge(&self.string)).bytes())
            }
            State::Osc if abridges => {
                let body = file::abridge(&self.string[INLINE_FILE.len()..]);
                out.extend(format!("\x1b]{INLINE_FILE}{body}").bytes());
            }
            State::Ground => {}
            State::Escape => {
                out.push(ESC);
                out.extend_from_slice(&self.markers);
            }
            State::Csi(stage) => self.resume_header(b'[', stage, out),
            State::Dcs(stage) => self.resume_header(b'P', stage, out),
            State::DcsString(last) => {
                self.resume_header(b'P', Stage::Intermediates, out);
                out.push(last);
                out.extend_from_slice(self.string.as_bytes());
            }
            // An OSC that does not start with a number is ignored to its end.
            State::Osc if self.is_overlong() => out.extend_from_slice(b"\x1b]-"),
            State::Osc => {
                out.extend_from_slice(b"\x1b]");
                out.extend_from_slice(self.string.as_bytes());
            }
            State::IgnoredString => out.extend_from_slice(b"\x1b_"),
        }
        out.extend_from_slice(self.utf8.pending());
    }

    fn resume_header(&self, introducer: u8, stage: Stage, out: &mut Vec<u8>) {
        out.extend_from_slice(&[ESC, introducer]);
        match stage {
            Stage::Entry => {}
            Stage::Malformed => out.extend_from_slice(b"0?"),
            Stage::Params | Stage::Intermediates => {
                let has_prefix = self.markers.first().is_some_and(|&byte| byte > b';');
                let (prefix, intermediates) = self.markers.split_at(usize::from(has_prefix));
                out.extend_from_slice(prefix);
                out.extend_from_slice(self.params.to_string().as_bytes());
                out.extend_from_slice(intermediates);
            }
        }
    }
}
