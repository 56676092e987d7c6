//! Which part of an OSC, a DCS or an ignored string draws nothing, and so is not for everyone who may watch.

use super::{Fed, Handler, Parser, State};
use crate::picture::file;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Private {
    /// What follows `OSC 52;`: text for the clipboard.
    Clipboard,
    /// Any other, such as a shell's report of a command that was never echoed, or a file to download.
    Unseen,
}

impl Private {
    /// Overwrites such bytes with as many that mean nothing.
    pub fn mask(bytes: &mut [u8]) {
        // That one may begin the C1 control that ends the string, and is dropped as invalid if not.
        bytes.iter_mut().filter(|byte| **byte != 0xc2).for_each(|byte| *byte = b'.');
    }
}

/// No OSC's number is longer.
const NUMBER_BYTES: usize = 8;
/// Those of OSC 1337 that draw a picture or ask for a size.
const PICTURE_COMMANDS: [&str; 7] =
    ["File=", "MultipartFile=", "FilePart=", "FileEnd", "Picture=", "Tiles=", "ReportCellSize"];

/// Where the private part of an OSC's string starts, if it has one. Only what is known to show is public.
fn private_part(string: &str, is_taking_download: impl Fn() -> bool) -> Option<(usize, Private)> {
    let Some(end) = string.bytes().take(NUMBER_BYTES).position(|byte| byte == b';') else {
        return (string.len() > NUMBER_BYTES).then_some((0, Private::Unseen));
    };
    let payload = &string[end + 1..];
    let public = match &string[..end] {
        "52" => return Some((end + 1, Private::Clipboard)),
        "0" | "2" | "4" | "8" | "9" | "10" | "11" | "12" | "99" | "104" | "777" | "6974" => return None,
        "133" if payload.starts_with('D') => return None,
        // Only the letter of a mark counts.
        "133" => "C;".len(),
        "1337" if payload.strip_prefix("File=").is_some_and(file::is_download) => {
            payload.find(':').map_or(0, |at| at + 1)
        }
        "1337" if payload.starts_with("FilePart=") && is_taking_download() => "FilePart=".len(),
        "1337" if PICTURE_COMMANDS.iter().any(|it| payload.starts_with(it) || it.starts_with(payload)) => {
            return None;
        }
        _ => 0,
    };
    Some((end + 1 + public, Private::Unseen))
}

impl Parser {
    fn private(&self, handler: &impl Handler) -> Option<(usize, Private)> {
        match self.state {
            State::Osc => private_part(&self.string, || handler.is_taking_download()),
            State::DcsString(b'q') => None,
            State::DcsString(_) | State::IgnoredString => Some((0, Private::Unseen)),
            _ => None,
        }
    }

    /// The last `used` bytes have come inside a string that had `before` bytes.
    pub(super) fn note_private(&self, fed: &mut Fed, used: usize, before: usize, handler: &impl Handler) {
        let Some((public, kind)) = self.private(handler) else { return };
        let start = fed.bytes - used.saturating_sub(public.saturating_sub(before));
        match fed.private.last_mut() {
            Some((range, _)) if range.end == start => range.end = fed.bytes,
            _ if start < fed.bytes => fed.private.push((start..fed.bytes, kind)),
            _ => {}
        }
    }

    /// Masks what has come of an unfinished string that is private.
    pub fn mask_private(&mut self, handler: &impl Handler) {
        if let Some((public, _)) = self.private(handler).filter(|&(public, _)| public < self.string.len()) {
            self.string = format!("{}.", self.string.get(..public).unwrap_or_default());
            self.utf8.abandon();
        }
    }
}
