//! The colours that a program can set and ask for with OSC 4, 10, 11 and 12.

use std::collections::BTreeMap;
use std::fmt;

use crate::Colors;

pub type Rgb = [u8; 3];

/// xterm.js's own first 16 colours (the Tango palette).
const ANSI: [u32; 16] = [
    0x2e3436, 0xcc0000, 0x4e9a06, 0xc4a000, 0x3465a4, 0x75507b, 0x06989a, 0xd3d7cf, 0x555753, 0xef2929,
    0x8ae234, 0xfce94f, 0x729fcf, 0xad7fa8, 0x34e2e2, 0xeeeeec,
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slot {
    Indexed(u8),
    Foreground,
    Background,
    Cursor,
}

/// The start of the OSC payload that names the slot.
impl fmt::Display for Slot {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Indexed(index) => write!(f, "4;{index}"),
            Self::Foreground => f.write_str("10"),
            Self::Background => f.write_str("11"),
            Self::Cursor => f.write_str("12"),
        }
    }
}

#[derive(Clone)]
pub struct Palette {
    pub theme: Colors,
    /// `None` until the program first sets a colour.
    changes: Option<BTreeMap<Slot, Rgb>>,
}

impl Default for Palette {
    fn default() -> Self {
        Self { theme: Colors { foreground: [0xff; 3], background: [0; 3], ansi: None }, changes: None }
    }
}

impl Palette {
    pub fn changes(&self) -> Option<&BTreeMap<Slot, Rgb>> {
        self.changes.as_ref()
    }

    pub fn set(&mut self, slot: Slot, color: Rgb) {
        self.changes.get_or_insert_default().insert(slot, color);
    }

    pub fn restore(&mut self, which: impl Fn(Slot) -> bool) {
        if let Some(changes) = &mut self.changes {
            changes.retain(|&slot, _| !which(slot));
        }
    }

    pub fn get(&self, slot: Slot) -> Rgb {
        self.changes().and_then(|changes| changes.get(&slot).copied()).unwrap_or(match slot {
            Slot::Indexed(index) => self
                .theme
                .ansi
                .and_then(|ansi| ansi.get(usize::from(index)).copied())
                .unwrap_or(standard(index)),
            Slot::Foreground | Slot::Cursor => self.theme.foreground,
            Slot::Background => self.theme.background,
        })
    }
}

fn standard(index: u8) -> Rgb {
    match index {
        0..16 => {
            let [_, rgb @ ..] = ANSI[usize::from(index)].to_be_bytes();
            rgb
        }
        16..232 => [36, 6, 1].map(|place| match (index - 16) / place % 6 {
            0 => 0,
            step => 55 + 40 * step,
        }),
        _ => [8 + 10 * (index - 232); 3],
    }
}

/// Reads `rgb:r/g/b` or `#rgb`, with one to four hex digits a channel. The first form scales its
/// channels; the second takes them as the high bits.
pub fn parse_color(spec: &str) -> Option<Rgb> {
    let spec = spec.to_ascii_lowercase();
    let (channels, scaled): (Vec<&str>, bool) = if let Some(digits) = spec.strip_prefix('#') {
        let third = digits.len() / 3;
        (vec![digits.get(..third)?, digits.get(third..2 * third)?, digits.get(2 * third..)?], false)
    } else {
        (spec.strip_prefix("rgb:")?.split('/').collect(), true)
    };
    let [r, g, b] = channels[..] else { return None };
    let read = |channel: &str| {
        let valid = channel.len() == r.len() && channel.bytes().all(|byte| byte.is_ascii_hexdigit());
        let value = u32::from_str_radix(channel, 16).ok().filter(|_| valid && channel.len() <= 4)?;
        let bits = 4 * channel.len();
        let full = (1 << bits) - 1;
        u8::try_from(if scaled { (value * 255 + full / 2) / full } else { value << 8 >> bits }).ok()
    };
    Some([read(r)?, read(g)?, read(b)?])
}
