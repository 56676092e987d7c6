//! A sequence that has only partly come: what a snapshot carries of it, and what a copy leaves out.

use super::{ESC, MAX_STRING_BYTES, Parser, Stage, State};
use crate::Extent;
use crate::picture::{self, BRIEF_BYTES, file, sixel};

const INLINE_FILE: &str = "1337;File=";
const FILE_PART: &str = "1337;FilePart=";

impl Parser {
    /// Leaves of an unfinished picture only the room that it will take.
    pub fn conceal_picture(&mut self, file_in_parts: &mut Option<String>) {
        let is_osc = self.state == State::Osc;
        if let Some(part) = self.string.strip_prefix(FILE_PART).filter(|_| is_osc) {
            file_in_parts.iter_mut().for_each(|body| body.push_str(part));
            self.string = FILE_PART.to_owned();
        } else if let Some(body) = self.string.strip_prefix(INLINE_FILE).filter(|_| is_osc) {
            self.string = format!("{INLINE_FILE}{}", file::conceal(body));
        } else if self.is_in_sixel() && !self.string.is_empty() {
            self.string = sixel::abridge(&self.string);
        }
        *file_in_parts = file_in_parts.as_deref().map(file::conceal);
    }

    pub fn is_in_large_part(&self, file_in_parts: &Option<String>) -> bool {
        let data = self.string.strip_prefix(FILE_PART).filter(|_| self.state == State::Osc);
        let before = file_in_parts.as_ref().map_or(0, String::len);
        data.is_some_and(|data| !data.is_empty() && before + data.len() >= BRIEF_BYTES)
            && self.string.len() <= picture::MAX_BYTES
    }

    pub fn is_in_large_picture(&self) -> bool {
        let is_file = self.state == State::Osc && self.string.starts_with(INLINE_FILE);
        self.string.len() > BRIEF_BYTES && (is_file || self.is_in_sixel())
    }

    /// Appends what takes a parser at rest to the state of this one.
    pub fn resume(&self, out: &mut Vec<u8>, extent: Extent) {
        let abridges =
            self.is_in_large_picture() && (extent == Extent::Screen || self.is_overlong(MAX_STRING_BYTES));
        match self.state {
            State::DcsString(_) if abridges => {
                out.extend(format!("\x1bPq{}", sixel::abridge(&self.string)).bytes())
            }
            State::Osc if abridges => {
                let body = file::abridge(&self.string[INLINE_FILE.len()..]);
                out.extend(format!("\x1b]{INLINE_FILE}{body}").bytes());
            }
            State::Ground => {}
            State::Escape => {
                out.push(ESC);
                out.extend_from_slice(&self.markers);
            }
            State::Csi(stage) => self.resume_header(b'[', stage, out),
            State::Dcs(stage) => self.resume_header(b'P', stage, out),
            State::DcsString(last) => {
                self.resume_header(b'P', Stage::Intermediates, out);
                out.push(last);
                out.extend_from_slice(self.string.as_bytes());
            }
            // An OSC that does not start with a number is ignored to its end.
            State::Osc if self.is_overlong(MAX_STRING_BYTES) => out.extend_from_slice(b"\x1b]-"),
            State::Osc => {
                out.extend_from_slice(b"\x1b]");
                out.extend_from_slice(self.string.as_bytes());
            }
            State::IgnoredString => out.extend_from_slice(b"\x1b_"),
        }
        out.extend_from_slice(self.utf8.pending());
    }

    fn resume_header(&self, introducer: u8, stage: Stage, out: &mut Vec<u8>) {
        out.extend_from_slice(&[ESC, introducer]);
        match stage {
            Stage::Entry => {}
            Stage::Malformed => out.extend_from_slice(b"0?"),
            Stage::Params | Stage::Intermediates => {
                let has_prefix = self.markers.first().is_some_and(|&byte| byte > b';');
                let (prefix, intermediates) = self.markers.split_at(usize::from(has_prefix));
                out.extend_from_slice(prefix);
                out.extend_from_slice(self.params.to_string().as_bytes());
                out.extend_from_slice(intermediates);
            }
        }
    }
}
