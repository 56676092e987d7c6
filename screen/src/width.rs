//! How many columns a character takes, by the table of xterm.js's Unicode 11 addon.

mod table;

/// The width of a printable character: 0, 1 or 2.
pub fn width(c: char) -> usize {
    let code = u32::from(c);
    if code < table::RANGES[0].0 {
        return 1;
    }
    let at = table::RANGES.partition_point(|&(_, last, _)| last < code);
    match table::RANGES.get(at) {
        Some(&(first, _, width)) if first <= code => usize::from(width),
        _ => 1,
    }
}
