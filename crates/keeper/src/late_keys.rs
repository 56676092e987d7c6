//! Keys that a viewer has sent in the kitty protocol before it heard that the program had turned that off.

use std::time::Duration;

use porthole_protocol::Timestamp;

/// A round trip on a bad link.
const LATE_KEY_TIME: Duration = Duration::from_secs(3);
const REPORTS_RELEASES: u8 = 2;
const RELEASE: u32 = 3;
const CTRL: u32 = 4;
/// Caps Lock and Num Lock.
const LOCKS: u32 = 64 | 128;
const ESC: u8 = 0x1b;

#[derive(Default)]
pub struct LateKeys {
    flags: u8,
    /// When releases, and when all reports, were turned off. `None` while they are on.
    releases_off: Option<Timestamp>,
    all_off: Option<Timestamp>,
}

/// The sequence at the start of some input.
struct Report {
    length: usize,
    /// In the US layout, if that is told. `None` for a key that has no number of its own.
    key: Option<u32>,
    held: u32,
    is_release: bool,
}

impl Report {
    fn parse(input: &[u8]) -> Option<Self> {
        let rest = input.strip_prefix(b"\x1b[")?;
        let end = rest.iter().position(|byte| !matches!(byte, b'0'..=b';'))?;
        let mut fields = str::from_utf8(&rest[..end]).ok()?.split(';');
        let mut numbers = || fields.next().unwrap_or_default().split(':').map(|it| it.parse::<u32>().ok());
        let (mut keys, mut modifiers) = (numbers(), numbers());
        let (key, in_us_layout) = (keys.next().flatten(), keys.nth(1).flatten());
        rest[end].is_ascii_graphic().then(|| Self {
            length: end + 3,
            key: in_us_layout.or(key).filter(|_| rest[end] == b'u'),
            held: modifiers.next().flatten().unwrap_or(1).saturating_sub(1) & !LOCKS,
            is_release: modifiers.next().flatten() == Some(RELEASE),
        })
    }
}

impl LateKeys {
    pub fn note_flags(&mut self, flags: u8, now: impl Fn() -> Timestamp) {
        for (off, mask) in [(&mut self.releases_off, REPORTS_RELEASES), (&mut self.all_off, u8::MAX)] {
            if flags & mask != 0 {
                *off = None;
            } else if self.flags & mask != 0 {
                *off = Some(now());
            }
        }
        self.flags = flags;
    }

    /// If `input` starts with such a key: its length, and the byte that it is without the protocol. A release is none.
    pub fn find(&self, input: &[u8], now: impl Fn() -> Timestamp) -> Option<(usize, Option<u8>)> {
        let Report { length, key, held, is_release } = Report::parse(input)?;
        let off = if is_release { self.releases_off } else { self.all_off };
        off.filter(|&off| now().since(off) < LATE_KEY_TIME)?;
        match (key.and_then(|key| u8::try_from(key).ok()), held) {
            _ if is_release => Some((length, None)),
            (Some(ESC), 0) => Some((length, Some(ESC))),
            (Some(key @ (b'a'..=b'z' | b'['..=b']')), CTRL) => Some((length, Some(key & 0x1f))),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_mended_only_just_after_its_flag_has_gone() {
        let cases: &[(&[u8], u64, &str, _)] = &[
            (&[3, 0], 0, "\x1b[122;2:3uab", Some((10, None))),
            (&[3, 0, 5], 0, "\x1b[1;1:3A", Some((8, None))),
            (&[5, 0], 0, "\x1b[99;5u", Some((7, Some(3)))),
            (&[5, 0], 0, "\x1b[1089::99;133u", Some((15, Some(3)))),
            (&[1, 0], 2999, "\x1b[27u", Some((5, Some(ESC)))),
            (&[1, 0], 3000, "\x1b[27u", None),
            (&[0], 0, "\x1b[99;5u", None),
            (&[5, 0, 5], 0, "\x1b[99;5u", None),
            (&[3, 0, 3], 0, "\x1b[122;2:3u", None),
            (&[3, 0], 0, "\x1b[13;2u", None),
            (&[3, 0], 0, "\x1b[99;5~", None),
            (&[3, 0], 0, "\x1b[99;5", None),
        ];
        for &(flags, later, input, due) in cases {
            let mut keys = LateKeys::default();
            flags.iter().for_each(|&flags| keys.note_flags(flags, || Timestamp(0)));
            assert_eq!(keys.find(input.as_bytes(), || Timestamp(later)), due, "{flags:?} {input:?}");
        }
    }
}
