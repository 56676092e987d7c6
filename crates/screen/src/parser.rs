//! Splits a byte stream into text, controls and escape sequences: DEC's state machine, run on
//! decoded characters as in xterm.js.
//!
//! It is not `vte`, which prints a character at a time where we take whole runs, and hides the
//! half-read sequence that a snapshot must carry.

mod private;
mod unfinished;
mod utf8;

use std::ops::Range;
use std::time::Instant;

pub use private::Private;
use utf8::Utf8;

use crate::params::Params;
use crate::picture;

/// Ample for any title, link or palette.
const MAX_STRING_BYTES: usize = 64 << 10;
/// The same for a picture, with what goes before its data.
const MAX_PICTURE_STRING_BYTES: usize = picture::MAX_BYTES + 64;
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

/// What a [`Parser`] calls for each thing that it has read. `markers` are a sequence's private prefix and intermediate
/// bytes, and `last` is its final byte.
pub trait Handler {
    /// A longer OSC or DCS string is ignored as a whole, unless it is a picture.
    const MAX_STRING_BYTES: usize = MAX_STRING_BYTES;

    /// A run of printable ASCII.
    fn print_ascii(&mut self, text: &[u8]);
    fn print(&mut self, c: char);
    /// A stretch of text has ended, at a control or at the end of the input.
    fn end_text(&mut self) {}
    fn control(&mut self, byte: u8);
    fn escape(&mut self, markers: &[u8], last: u8);
    fn csi(&mut self, markers: &[u8], params: &Params, last: u8);
    /// The string is empty if it was cancelled or too long. It has ended with BEL, or else with ST.
    fn osc(&mut self, _string: &str, _ends_with_bell: bool) {}
    /// The string is `None` if it was cancelled or too long.
    fn dcs(&mut self, _markers: &[u8], _params: &Params, _last: u8, _string: Option<&str>) {}
    /// Whether the parts of a file that is not to be shown are arriving.
    fn is_taking_download(&self) -> bool {
        false
    }
    /// How many reports wait to be taken.
    fn reports(&self) -> usize {
        0
    }
}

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
    /// Sequences that have been carried out since the last look at the clock, apart from the cheap and common: SGR, moves of the
    /// cursor, and the end of a string.
    sequences: u8,
}

fn is_printable_ascii(byte: u8) -> bool {
    (b' '..DEL).contains(&byte)
}

impl Parser {
    /// With a deadline, it stops after a sequence once that has passed, or if the sequence was a report.
    pub fn feed<H: Handler>(&mut self, mut bytes: &[u8], handler: &mut H, deadline: Option<Instant>) -> Fed {
        let (mut fed, reports) = (Fed::default(), handler.reports());
        while let Some(&byte) = bytes.first() {
            let is_in_string = matches!(self.state, State::Osc | State::DcsString(_) | State::IgnoredString);
            let (mut used, string_bytes) = (1, is_in_string.then_some(self.string.len()));
            if byte.is_ascii() {
                self.utf8.abandon();
                match self.state {
                    State::Ground if is_printable_ascii(byte) => {
                        used =
                            bytes.iter().position(|&byte| !is_printable_ascii(byte)).unwrap_or(bytes.len());
                        handler.print_ascii(&bytes[..used]);
                    }
                    State::Ground if bytes.starts_with(b"\x1b[") => {
                        used = 2 + self.take_csi(&bytes[2..], handler)
                    }
                    State::Csi(Stage::Entry | Stage::Params) if (b'0'..=b';').contains(&byte) => {
                        self.params.push(byte);
                        self.state = State::Csi(Stage::Params);
                    }
                    State::Osc | State::DcsString(_) if is_printable_ascii(byte) && self.string.len() > 1 => {
                        used = self.collect_run::<H>(bytes);
                    }
                    _ => self.step(char::from(byte), handler),
                }
            } else if let (State::Ground, Some((c, length))) = (self.state, utf8::whole_printable(bytes)) {
                self.utf8.abandon();
                handler.print(c);
                used = length;
            } else if let Some(c) = self.utf8.push(byte) {
                self.step(c, handler);
            }
            (bytes, fed.bytes) = (&bytes[used..], fed.bytes + used);
            if let Some(before) = string_bytes {
                if byte.is_ascii() || self.state != State::IgnoredString {
                    self.note_private(&mut fed, used, before, handler);
                }
                if deadline.is_some() && handler.reports() > reports {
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
        handler.end_text();
        fed
    }

    /// Takes what follows `ESC [` as far as that is plain parameters and a final byte, and gives its length.
    #[inline]
    fn take_csi<H: Handler>(&mut self, bytes: &[u8], handler: &mut H) -> usize {
        handler.end_text();
        self.markers.clear();
        self.string.clear();
        let taken = self.params.start_with(bytes);
        let Some(&last @ b'@'..DEL) = bytes.get(taken) else {
            self.state = State::Csi(if taken == 0 { Stage::Entry } else { Stage::Params });
            return taken;
        };
        self.dispatch_csi(last, handler);
        taken + 1
    }

    #[inline]
    fn dispatch_csi<H: Handler>(&mut self, last: u8, handler: &mut H) {
        handler.csi(&self.markers, &self.params, last);
        self.sequences += u8::from(!matches!(last, b'm' | b'A'..=b'H' | b'd' | b'f'));
    }

    fn step<H: Handler>(&mut self, c: char, handler: &mut H) {
        let byte = u32::from(c).min(u32::from(NON_ASCII)) as u8;
        if self.state == State::Ground {
            if byte == NON_ASCII {
                return handler.print(c);
            }
            handler.end_text();
        }
        match (self.state, byte) {
            (State::Osc, BEL) => {
                self.end_string(byte, handler);
                self.state = State::Ground;
            }
            (_, CAN | SUB | ESC | 0x80..NON_ASCII) => self.interrupt(byte, handler),
            (State::Ground | State::Escape | State::Csi(_), ..b' ') => handler.control(byte),
            (State::Osc, b' '..) | (State::DcsString(_), ..DEL | NON_ASCII) => self.collect::<H>(c),
            (_, ..b' ' | DEL)
            | (State::Csi(Stage::Malformed), NON_ASCII)
            | (State::Dcs(Stage::Malformed), _) => {}
            (_, NON_ASCII) => self.state = State::Ground,
            (State::Escape, _) => self.escape(byte, handler),
            (State::Csi(stage), ..b'@') => self.state = State::Csi(self.header(stage, byte)),
            (State::Dcs(stage), ..b'@') => self.state = State::Dcs(self.header(stage, byte)),
            (State::Csi(stage), _) => {
                if stage != Stage::Malformed {
                    self.dispatch_csi(byte, handler);
                }
                self.state = State::Ground;
            }
            (State::Dcs(_), _) => self.state = State::DcsString(byte),
            _ => {}
        }
    }

    /// The controls that end whatever sequence is under way.
    fn interrupt<H: Handler>(&mut self, byte: u8, handler: &mut H) {
        if matches!(byte, CAN | SUB | ESC | ST) {
            self.end_string(byte, handler);
        }
        self.params.clear();
        self.markers.clear();
        self.string.clear();
        self.state = match byte {
            ESC => State::Escape,
            ST => State::Ground,
            _ => Self::introduced_by(byte.wrapping_sub(0x40)).unwrap_or_else(|| {
                handler.control(byte);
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

    fn escape<H: Handler>(&mut self, byte: u8, handler: &mut H) {
        if byte < b'0' {
            self.mark(byte);
        } else if let Some(state) = Self::introduced_by(byte).filter(|_| self.markers.is_empty()) {
            self.state = state;
        } else {
            handler.escape(&self.markers, byte);
            self.sequences += u8::from(byte != b'\\');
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

    fn collect<H: Handler>(&mut self, c: char) {
        // Zeros before an OSC's number mean nothing, and would hide that it is a picture.
        if self.state == State::Osc && self.string == "0" && c.is_ascii_digit() {
            self.string.clear();
        }
        if !self.is_overlong(H::MAX_STRING_BYTES) {
            self.string.push(c);
        }
    }

    /// Collects the printable ASCII at the start of `bytes`, and gives its length.
    #[inline(never)]
    fn collect_run<H: Handler>(&mut self, bytes: &[u8]) -> usize {
        let run = bytes.iter().position(|&byte| !is_printable_ascii(byte)).unwrap_or(bytes.len());
        for piece in bytes[..run].chunks(PIECE_BYTES) {
            if !self.is_overlong(H::MAX_STRING_BYTES) {
                self.string.push_str(std::str::from_utf8(piece).unwrap_or_default());
            }
        }
        run
    }

    fn is_in_sixel(&self) -> bool {
        self.state == State::DcsString(b'q') && self.markers.is_empty()
    }

    fn is_overlong(&self, limit: usize) -> bool {
        let is_picture =
            || self.is_in_sixel() || self.state == State::Osc && self.string.starts_with("1337;");
        self.string.len() > limit && (self.string.len() > MAX_PICTURE_STRING_BYTES || !is_picture())
    }

    fn mark(&mut self, byte: u8) {
        if self.markers.len() < MAX_MARKERS {
            self.markers.push(byte);
        }
    }

    fn end_string<H: Handler>(&mut self, last: u8, handler: &mut H) {
        let completed = !matches!(last, CAN | SUB);
        let string = (completed && !self.is_overlong(H::MAX_STRING_BYTES)).then_some(self.string.as_str());
        match self.state {
            State::Osc => handler.osc(string.unwrap_or_default(), last == BEL),
            State::DcsString(last) => handler.dcs(&self.markers, &self.params, last, string),
            _ => return,
        }
        self.sequences += 1;
        self.string.clear();
        self.string.shrink_to(MAX_STRING_BYTES);
    }

    /// What the string that is being read takes, beyond the room that is always kept.
    pub fn string_bytes(&self) -> usize {
        self.string.capacity().saturating_sub(MAX_STRING_BYTES)
    }

    pub fn is_at_rest(&self) -> bool {
        self.state == State::Ground && self.utf8.pending().is_empty()
    }
}
