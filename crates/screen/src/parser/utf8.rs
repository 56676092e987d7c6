//! UTF-8 decoding as xterm.js does it: whatever is invalid vanishes, and so does a byte order mark.

/// The character that `bytes` start with and its length, if it is whole, valid, and past the C1 controls.
#[inline]
pub fn whole_printable(bytes: &[u8]) -> Option<(char, usize)> {
    let (lead, rest) = match *bytes {
        [lead @ 0xe0..0xf0, _, _, ..] => (lead & 0x0f, &bytes[1..3]),
        [lead @ 0xc0..0xe0, _, ..] => (lead & 0x1f, &bytes[1..2]),
        [lead @ 0xf0..0xf8, _, _, _, ..] => (lead & 0x07, &bytes[1..4]),
        _ => return None,
    };
    let c = decode(lead, rest).filter(|&c| c >= '\u{a0}' && rest.iter().all(|byte| byte & 0xc0 == 0x80))?;
    Some((c, 1 + rest.len()))
}

/// From the bits that its first byte carries, and its other bytes.
#[inline]
fn decode(lead: u8, rest: &[u8]) -> Option<char> {
    let code = rest.iter().fold(u32::from(lead), |high, &byte| high << 6 | u32::from(byte & 0x3f));
    // A character in more bytes than it needs is invalid.
    char::from_u32(code).filter(|&c| c.len_utf8() == 1 + rest.len() && c != '\u{feff}')
}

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
        decode(self.bytes[0] & 0x7f >> len, &self.bytes[1..len])
    }
}
