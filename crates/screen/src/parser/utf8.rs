//! UTF-8 decoding as xterm.js does it: whatever is invalid vanishes, and so does a byte order mark.

#[derive(Clone, Default)]
pub struct Utf8 {
    bytes: [u8; 4],
    len: usize,
}

impl Utf8 {
    /// The bytes of an unfinished character.
    pub fn pending(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    pub fn abandon(&mut self) {
        self.len = 0;
    }

    /// Takes a byte that is not ASCII.
    pub fn push(&mut self, byte: u8) -> Option<char> {
        if byte >= 0xc0 {
            self.bytes[0] = byte;
            self.len = usize::from(byte < 0xf8);
            return None;
        }
        if self.len == 0 {
            return None;
        }
        self.bytes[self.len] = byte;
        self.len += 1;
        if self.len < self.bytes[0].leading_ones() as usize {
            return None;
        }
        let len = std::mem::take(&mut self.len);
        let lead = u32::from(self.bytes[0] & 0x7f >> len);
        let code = self.bytes[1..len].iter().fold(lead, |high, &byte| high << 6 | u32::from(byte & 0x3f));
        // A character in more bytes than it needs is invalid.
        char::from_u32(code).filter(|&c| c.len_utf8() == len && c != '\u{feff}')
    }
}
