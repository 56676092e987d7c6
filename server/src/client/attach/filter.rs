//! Lets through to the user's terminal only what draws, and modes that can be taken back.
//!
//! The keeper has answered every query. No list of queries could be complete, so this lists all else.

use porthole_screen::{Handler, Params, Parser};

/// Asks for the terminal's answerback.
const ENQ: u8 = 0x05;
const ALTERNATE_SCREENS: [u32; 3] = [47, 1047, 1049];
/// Those that the emulator follows, and that a new terminal has off.
pub const MODES_USUALLY_OFF: [u32; 15] =
    [1, 6, 9, 12, 45, 66, 1000, 1002, 1003, 1004, 1006, 1016, 2004, 2026, 2027];
const OTHER_MODES: [u32; 3] = [7, 25, 1048];

/// What has been changed in the user's terminal, and is not to be put right without need.
#[derive(Clone, Copy, Default)]
pub struct Traces {
    pub is_on_alternate: bool,
    pub has_palette: bool,
    pub has_tabs: bool,
    pub has_progress: bool,
}

#[derive(Default)]
pub struct Filter {
    parser: Parser,
    passed: Passed,
}

#[derive(Default)]
struct Passed {
    bytes: Vec<u8>,
    spares_history: bool,
    traces: Traces,
}

impl Filter {
    pub fn pass(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        self.parser.feed(bytes, &mut self.passed, None);
        out.append(&mut self.passed.bytes);
    }

    /// For a snapshot, whose clearing of the history is not meant for the user's own.
    pub fn spare_history(&mut self, spares: bool) {
        self.passed.spares_history = spares;
    }

    pub fn traces(&self) -> Traces {
        self.passed.traces
    }
}

impl Passed {
    /// Writes a CSI, or the start of a DCS.
    fn sequence(&mut self, start: &str, markers: &[u8], params: &str, last: u8) {
        let (prefix, intermediates) =
            markers.split_at(usize::from(markers.first().is_some_and(|&it| it > b';')));
        self.bytes.extend([start.as_bytes(), prefix, params.as_bytes(), intermediates, &[last]].concat());
    }
}

impl Handler for Passed {
    /// For what is copied to the clipboard.
    const MAX_STRING_BYTES: usize = 8 << 20;

    fn print_ascii(&mut self, text: &[u8]) {
        self.bytes.extend_from_slice(text);
    }

    fn print(&mut self, c: char) {
        self.bytes.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
    }

    fn control(&mut self, byte: u8) {
        match byte {
            ENQ | 0x18 | 0x1a => {}
            0x80.. => self.escape(&[], byte - 0x40),
            _ => self.bytes.push(byte),
        }
    }

    fn escape(&mut self, markers: &[u8], last: u8) {
        match (markers, last) {
            ([], b'c') => self.traces.is_on_alternate = false,
            ([], b'H') => self.traces.has_tabs = true,
            ([], b'7' | b'8' | b'D' | b'E' | b'M' | b'=' | b'>' | b'n' | b'o') => {}
            (b"#", b'8') | ([b'('..=b'+'], _) => {}
            _ => return,
        }
        self.bytes.extend([b"\x1b", markers, &[last]].concat());
    }

    fn csi(&mut self, markers: &[u8], params: &Params, last: u8) {
        match (markers, last) {
            (_, b'J') if self.spares_history && params.get(0) == 3 => return,
            ([], b'h' | b'l') => {
                let known = params.values().iter().filter(|mode| matches!(mode, 4 | 20));
                return known.for_each(|mode| self.sequence("\x1b[", markers, &mode.to_string(), last));
            }
            (b"?", b'h' | b'l') => {
                for mut mode in params.values().iter().copied() {
                    if ALTERNATE_SCREENS.contains(&mode) {
                        // Only this one starts blank everywhere.
                        (mode, self.traces.is_on_alternate) = (1049, last == b'h');
                    } else if !MODES_USUALLY_OFF.contains(&mode) && !OTHER_MODES.contains(&mode) {
                        continue;
                    }
                    self.sequence("\x1b[", markers, &mode.to_string(), last);
                }
                return;
            }
            ([], b'g') => self.traces.has_tabs = true,
            ([], _) if b"@ABCDEFGHIJKLMPSTXZ`abdefmrsu".contains(&last) => {}
            (b"?", b'J' | b'K')
            | (b" ", b'@' | b'A' | b'q')
            | (b"\"", b'q')
            | (b"'", b'}' | b'~')
            | (b"!", b'p') => {}
            (b"<" | b"=" | b">", b'u') | (b">", b'm' | b'n') => {}
            _ => return,
        }
        // The parser reads no number as 0, and some terminals take `CSI 0 u` for another sequence than `CSI u`.
        let params = params.to_string();
        self.sequence("\x1b[", markers, if params == "0" { "" } else { &params }, last);
    }

    fn osc(&mut self, string: &str, _: bool) {
        let (command, rest) = string.split_once(';').unwrap_or((string, ""));
        let asks = || rest.split(';').any(|field| field.trim_start().starts_with('?'));
        match command {
            "0" | "1" | "2" | "7" | "8" | "133" | "777" | "104" | "110" | "111" | "112" => {}
            "4" | "10" | "11" | "12" if !asks() => self.traces.has_palette = true,
            "99" if is_plain_notice(rest) => {}
            "52" if !asks() => {}
            "9" if rest.starts_with("4;") => self.traces.has_progress = true,
            // With a number first it is another of ConEmu's commands.
            "9" if rest.split(';').next().is_some_and(|it| it.parse::<u8>().is_err()) => {}
            "1337" if ["File", "MultipartFile="].iter().any(|it| rest.starts_with(it)) => {}
            _ => return,
        }
        self.bytes.extend([b"\x1b]", string.as_bytes(), b"\x1b\\"].concat());
    }

    /// Of these only a sixel picture draws.
    fn dcs(&mut self, markers: &[u8], params: &Params, last: u8, string: Option<&str>) {
        if let ([], b'q', Some(data)) = (markers, last, string) {
            self.sequence("\x1bP", markers, &params.to_string(), last);
            self.bytes.extend([data.as_bytes(), b"\x1b\\"].concat());
        }
    }
}

/// Whether a notification of kitty's kind asks for no report and no answer.
fn is_plain_notice(payload: &str) -> bool {
    let mut fields = payload.split(';').next().unwrap_or_default().split_terminator(':');
    fields.all(|field| {
        matches!(field.split_once('='), Some(("i" | "d" | "e" | "o" | "u", _) | ("p", "title" | "body")))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passed(output: &str) -> String {
        let (mut filter, mut out) = (Filter::default(), Vec::new());
        output.as_bytes().chunks(1).for_each(|byte| filter.pass(byte, &mut out));
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn what_draws_passes() {
        let output = "aé¡一\r\n\x07\x1b[1;38:2::1:2:3m\x1b[?25l\x1b(0\x1b7\x1b[>1u\x1b[2 q\x1b]2;é?\x1b\\\x1bP0q#0~\x1b\\";
        assert_eq!(passed(output), output);
        let notices = "\x1b]99;;Done\x1b\\\x1b]99;i=1:p=body;a=b\x1b\\";
        assert_eq!(passed(notices), notices);
        assert_eq!(passed("\x1b[?47;2048;1h\x1b]0;t\x07\u{9b}m"), "\x1b[?1049h\x1b[?1h\x1b]0;t\x1b\\\x1b[m");
    }

    #[test]
    fn no_query_does() {
        let queries = "\x05 \x1bZ \x1b[c \x1b[>c \x1b[=c \x1b[6n \u{9b}6n \x1b[?996n \x1b[>q \x1b[?u \x1b[?4m \x1b[14t \x1b[21t \
            \x1b[?2026$p \x1b[?1;1S \x1b[x \x1b[?2031h \x1b]11;?\x07 \x1b]4;1;?\x1b\\ \x1b]52;c;?\x07 \u{9d}10;?\u{9c} \
            \x1b]1337;ReportCellSize\x07 \x1b]99;p=?;\x07 \x1bP$qm\x1b\\ \x1bP+q544e\x1b\\ \x1b_Ga=q;AAAA\x1b\\ \
            \x1bPtmux;\x1b\x1b[c\x1b\\ \x1b]6973;key\x07 \x1b]99;a=report;x\x07 \x1b]99;i=1:c=1;x\x07";
        for query in queries.split(' ') {
            assert_eq!(passed(&format!("a{query}b")), "ab", "{query:?}");
        }
    }
}
