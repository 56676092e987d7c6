//! What OSC 133 has said of a row. Any program can say it, so it serves for drawing and for nothing else.

use std::fmt;

// In the flags of a packed row, above its own.
const PROMPT: u8 = 1 << 4;
const OUTPUT: u8 = 1 << 5;
const END: u8 = 1 << 6;
const INPUT: u8 = 1 << 7;
/// In the two bytes of an end, above its column.
const FAILED: u16 = 1 << 15;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Marks {
    /// A command's output starts here.
    pub output: bool,
    pub end: Option<End>,
    pub prompt: bool,
    /// The prompt ends here, and the command follows.
    pub input: bool,
}

/// Where a command's output stops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct End {
    pub col: u16,
    pub failed: bool,
}

impl Marks {
    pub const NONE: Self = Self { output: false, end: None, prompt: false, input: false };

    /// Takes in what follows `133;`, with the cursor in column `col` of this row.
    pub fn apply(&mut self, payload: &str, col: u16) {
        let mut fields = payload.split(';');
        match fields.next() {
            Some("A") => self.prompt = true,
            Some("B") => self.input = true,
            Some("C") => (self.output, self.end) = (true, None),
            Some("D") => {
                // 141 is SIGPIPE's code, which a command gets when its pager is quit.
                let failed = fields.next().is_some_and(|code| !matches!(code, "" | "0" | "141"));
                let stated = fields.next().and_then(|field| field.strip_prefix("col=")?.parse().ok());
                self.end = Some(End { col: stated.unwrap_or(col).min(!FAILED), failed });
            }
            _ => {}
        }
    }

    /// Gives the flags for a packed row, and appends what they cannot hold.
    pub fn pack(self, record: &mut Vec<u8>) -> u8 {
        let flag = |is_set: bool, flag: u8| if is_set { flag } else { 0 };
        let end = self.end.map_or(0, |End { col, failed }| {
            record.extend_from_slice(&(col | if failed { FAILED } else { 0 }).to_le_bytes());
            END
        });
        flag(self.prompt, PROMPT) | flag(self.input, INPUT) | flag(self.output, OUTPUT) | end
    }

    pub fn unpack(record: &[u8]) -> Self {
        let has = |flag: u8| record[0] & flag != 0;
        let word = record.last_chunk().filter(|_| has(END)).map(|&bytes| u16::from_le_bytes(bytes));
        let end = word.map(|word| End { col: word & !FAILED, failed: word & FAILED != 0 });
        Self { output: has(OUTPUT), end, prompt: has(PROMPT), input: has(INPUT) }
    }
}

/// The sequences that put these marks on the cursor's row, in the order in which a shell sends them.
impl fmt::Display for Marks {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.output {
            f.write_str("\x1b]133;C\x1b\\")?;
        }
        if let Some(End { col, failed }) = self.end {
            write!(f, "\x1b]133;D;{};col={col}\x1b\\", u8::from(failed))?;
        }
        if self.prompt {
            f.write_str("\x1b]133;A\x1b\\")?;
        }
        if self.input {
            f.write_str("\x1b]133;B\x1b\\")?;
        }
        Ok(())
    }
}
