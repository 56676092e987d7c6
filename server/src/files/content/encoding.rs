//! A file's bytes as text and back, in the encoding that its byte-order mark names or the user has chosen.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// How a text is stored.
#[derive(Clone, Copy)]
pub struct Stored {
    pub encoding: &'static Encoding,
    pub bom: bool,
}

pub struct Decoded {
    pub text: String,
    pub stored: Stored,
    /// Saving the text would give the same bytes.
    pub is_exact: bool,
}

/// Logs have escapes, bells and backspaces. Text has no other control characters to speak of.
fn is_odd(character: char) -> bool {
    matches!(character, '\0'..='\x06' | '\x0e'..='\x1a' | '\x1c'..='\x1f')
}

/// `None` if it is not text. A byte-order mark wins over `chosen`.
pub fn decode(bytes: &[u8], chosen: &'static Encoding) -> Option<Decoded> {
    let (text, encoding, has_errors) = chosen.decode(bytes);
    let stored = Stored { encoding, bom: Encoding::for_bom(bytes).is_some() };
    let is_binary = text.contains('\0') || has_errors && text.matches(is_odd).count() * 20 > bytes.len();
    let is_exact =
        !has_errors && (encoding == UTF_8 || encode(&text, stored).is_ok_and(|again| again == bytes));
    (!is_binary).then(|| Decoded { text: text.into_owned(), stored, is_exact })
}

/// Fails with the first character that the encoding cannot hold.
pub fn encode(text: &str, Stored { encoding, bom }: Stored) -> Result<Vec<u8>, char> {
    let mark = if bom { "\u{feff}" } else { "" };
    let units = || mark.encode_utf16().chain(text.encode_utf16());
    // encoding_rs writes no UTF-16.
    if encoding == UTF_16LE {
        return Ok(units().flat_map(u16::to_le_bytes).collect());
    } else if encoding == UTF_16BE {
        return Ok(units().flat_map(u16::to_be_bytes).collect());
    } else if encoding == UTF_8 {
        return Ok([mark, text].concat().into_bytes());
    }
    // It writes `&#NNN;` for a character that is missing, and for a few another that looks alike.
    let (bytes, ..) = encoding.encode(text);
    let again = encoding.decode_without_bom_handling(&bytes).0;
    let changed = text.chars().zip(again.chars()).find(|(before, after)| before != after);
    changed.map_or_else(|| Ok(bytes.to_vec()), |(character, _)| Err(character))
}

#[cfg(test)]
mod tests {
    use encoding_rs::{EUC_KR, GBK, SHIFT_JIS, WINDOWS_1252};
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_character_that_would_be_replaced_is_refused() {
        assert_eq!(encode("é中", Stored { encoding: WINDOWS_1252, bom: false }), Err('中'));
        assert_eq!(encode("円¥", Stored { encoding: SHIFT_JIS, bom: false }), Err('¥'));
    }

    proptest! {
        #[test]
        fn whatever_counts_as_exact_comes_back(
            bytes in prop::collection::vec(prop::sample::select(&b"\0a\n\xff\xfe\xef\xbb\xbf\xd8\xdc\x81"[..]), 0..8),
            chosen in prop::sample::select(vec![UTF_8, UTF_16LE, WINDOWS_1252, GBK, SHIFT_JIS, EUC_KR]),
        ) {
            if let Some(Decoded { text, stored, is_exact: true }) = decode(&bytes, chosen) {
                prop_assert_eq!(encode(&text, stored), Ok(bytes));
            }
        }
    }
}
