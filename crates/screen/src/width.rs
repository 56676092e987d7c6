//! How many columns a character takes, as glibc's `wcwidth` has it.

mod table;

/// The first two planes hold nearly all text and every emoji, and are looked up directly.
const DIRECT_CODES: usize = 0x20000;

/// Two bits for each code point.
static DIRECT: [u8; DIRECT_CODES / 4] = {
    let mut widths = [0b0101_0101; DIRECT_CODES / 4];
    let mut index = 0;
    while index < table::RANGES.len() {
        let (first, last, width) = table::RANGES[index];
        let mut code = first as usize;
        while code <= last as usize && code < DIRECT_CODES {
            widths[code / 4] ^= (width ^ 1) << (code % 4 * 2);
            code += 1;
        }
        index += 1;
    }
    widths
};

/// The width of a printable character: 0, 1 or 2.
pub fn width(c: char) -> usize {
    let code = u32::from(c);
    if let Some(four) = DIRECT.get(code as usize / 4) {
        return usize::from(four >> (code % 4 * 2) & 3);
    }
    let at = table::RANGES.partition_point(|&(_, last, _)| last < code);
    match table::RANGES.get(at) {
        Some(&(first, _, width)) if first <= code => usize::from(width),
        _ => 1,
    }
}
