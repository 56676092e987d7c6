//! Ways round faults of xterm.js 6.0. Each has a browser test.

use web_sys::{Element, MouseEvent};

use crate::ui::platform::js;

/// xterm.js decodes a long write in pieces of this size.
const PIECE_BYTES: usize = 128 << 10;

/// xterm.js loses a character that is split after a byte of 0x80, as `…` can be. This passes it whole ones.
#[derive(Default)]
pub struct WholeCharacters {
    unfinished: Vec<u8>,
}

/// Where the character begins that `bytes` ends inside of; their length if they end between two.
fn whole_length(bytes: &[u8]) -> usize {
    let is_cut = |&at: &usize| {
        (2..=4).contains(&bytes[at].leading_ones()) && at + bytes[at].leading_ones() as usize > bytes.len()
    };
    let last_start = (bytes.len().saturating_sub(3)..bytes.len()).rfind(|&at| bytes[at].leading_ones() != 1);
    last_start.filter(is_cut).unwrap_or(bytes.len())
}

impl WholeCharacters {
    pub fn pass(&mut self, mut bytes: Vec<u8>, write: impl Fn(&[u8])) {
        bytes.splice(..0, self.unfinished.drain(..));
        self.unfinished = bytes.split_off(whole_length(&bytes));
        let mut rest = &bytes[..];
        // As few writes as can be, since xterm.js may draw between two.
        while let Some(at) = (PIECE_BYTES..rest.len()).step_by(PIECE_BYTES).find(|&at| rest[at - 1] == 0x80) {
            let (piece, after) = rest.split_at(whole_length(&rest[..at]));
            write(piece);
            rest = after;
        }
        write(rest);
    }
}

/// xterm.js looks for a link only when the pointer comes to another cell, so a second tap on one would find
/// none. This moves its pointer far from `tap`, with events that do not bubble up to become mouse reports.
pub fn forget_hovered_cell(screen: &Element, tap: &MouseEvent) {
    let area = screen.get_bounding_client_rect();
    let far =
        if f64::from(tap.client_y()) < area.top() + area.height() / 2.0 { area.bottom() } else { area.top() };
    for name in ["mousemove", "mouseleave"] {
        js::construct("MouseEvent", &[name.into(), js::object(&[("clientY", far.into())])])
            .map(|event| js::call(screen, "dispatchEvent", &[event]));
    }
}
