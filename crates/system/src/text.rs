//! Bytes that a person has saved or piped, as text.

use std::borrow::Cow;

/// In the encoding that its byte-order mark names, and else as UTF-8. What is invalid becomes U+FFFD.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    encoding_rs::UTF_8.decode(bytes).0
}

/// The same, but `None` if any of it is invalid.
pub fn decode_exactly(bytes: &[u8]) -> Option<Cow<'_, str>> {
    let (text, _, has_errors) = encoding_rs::UTF_8.decode(bytes);
    (!has_errors).then_some(text)
}
