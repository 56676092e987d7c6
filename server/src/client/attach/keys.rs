//! Finds Ctrl-] and the key after it in what the user's terminal sends, under any keyboard protocol.

const PREFIX: u8 = 0x1d;
const CTRL: u32 = 4;
/// Caps Lock and Num Lock, among the kitty protocol's modifiers.
const LOCKS: u32 = 64 | 128;
/// Its numbers for Shift, Ctrl and the like.
const MODIFIER_KEYS: std::ops::RangeInclusive<u32> = 57441..=57454;
const PASTE_END: &[u8] = b"\x1b[201~";

#[derive(Debug, PartialEq, Eq)]
pub enum Piece {
    Typing(Vec<u8>),
    /// Of the mouse, the focus, a modifier or a release.
    Report(Vec<u8>),
    Detach,
    TakeControl,
}

#[derive(Default)]
pub struct Keys {
    /// Ctrl-] as it came, while the next key is awaited.
    prefix: Option<Vec<u8>>,
    /// Inside a paste: how much of its end has come.
    paste: Option<usize>,
}

#[derive(PartialEq)]
enum Kind {
    Prefix,
    Letter(u8),
    PasteStart,
    Report,
    Other,
}

impl Keys {
    pub fn read(&mut self, mut bytes: &[u8]) -> Vec<Piece> {
        let mut pieces = Vec::new();
        while let [first, ..] = bytes {
            let (length, kind) = match self.paste {
                Some(matched) => {
                    let matched =
                        if PASTE_END[matched] == *first { matched + 1 } else { usize::from(*first == 0x1b) };
                    self.paste = (matched < PASTE_END.len()).then_some(matched);
                    (1, Kind::Other)
                }
                None => next_key(bytes),
            };
            let key;
            (key, bytes) = bytes.split_at(length);
            if kind == Kind::Report {
                pieces.push(Piece::Report(key.to_vec()));
                continue;
            }
            self.paste = self.paste.or((kind == Kind::PasteStart).then_some(0));
            let mut typing = |more: &[u8]| match pieces.last_mut() {
                Some(Piece::Typing(so_far)) => so_far.extend_from_slice(more),
                _ => pieces.push(Piece::Typing(more.to_vec())),
            };
            match (self.prefix.take(), kind) {
                (None, Kind::Prefix) => self.prefix = Some(key.to_vec()),
                (None, _) | (Some(_), Kind::Prefix) => typing(key),
                (Some(_), Kind::Letter(b'd')) => pieces.push(Piece::Detach),
                (Some(_), Kind::Letter(b't')) => pieces.push(Piece::TakeControl),
                (Some(prefix), _) => typing(&[&prefix, key].concat()),
            }
        }
        pieces
    }
}

/// The length of the first key in `bytes`, which are not empty, and what it is.
fn next_key(bytes: &[u8]) -> (usize, Kind) {
    let body = match bytes {
        [PREFIX, ..] => return (1, Kind::Prefix),
        [0x1b, b'[', b'M', _, _, _, ..] => return (6, Kind::Report),
        [0x1b, b'[', body @ ..] => body,
        _ => return (1, Kind::Letter(bytes[0].to_ascii_lowercase())),
    };
    let Some(end) =
        body.iter().position(|byte| !(b'0'..b'@').contains(byte)).filter(|&end| body[end] >= b'@')
    else {
        return (1, Kind::Other);
    };
    let parameters = String::from_utf8_lossy(&body[..end]);
    let number = |field: usize, part: usize| {
        parameters.split(';').nth(field)?.split(':').nth(part)?.parse::<u32>().ok()
    };
    let held = number(1, 0).unwrap_or(1).saturating_sub(1) & !LOCKS;
    let key = match (body[end], number(0, 0)) {
        (b'u', key) => number(0, 2).or(key),
        (b'~', Some(27)) => number(2, 0),
        _ => None,
    };
    let kind = match (key.map(u8::try_from), body[end]) {
        _ if number(1, 1) == Some(3) || key.is_some_and(|key| MODIFIER_KEYS.contains(&key)) => Kind::Report,
        (Some(Ok(b']')), _) if held == CTRL => Kind::Prefix,
        (Some(Ok(letter)), _) if held <= 1 => Kind::Letter(letter.to_ascii_lowercase()),
        (_, b'~') if parameters == "200" => Kind::PasteStart,
        (_, b'I' | b'O') if parameters.is_empty() => Kind::Report,
        (_, b'M' | b'm') if parameters.starts_with('<') => Kind::Report,
        _ => Kind::Other,
    };
    (end + 3, kind)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_prefix_is_found_under_each_protocol_and_never_in_a_paste() {
        let (typing, report) = (|it: &str| Piece::Typing(it.into()), |it: &str| Piece::Report(it.into()));
        for (reads, pieces) in [
            (&["ad\x1b", "\x1b[A"][..], vec![typing("ad\x1b"), typing("\x1b[A")]),
            (&["a\x1d", "d"], vec![typing("a"), Piece::Detach]),
            (&["\x1dT"], vec![Piece::TakeControl]),
            (&["\x1d\x1dd"], vec![typing("\x1dd")]),
            (&["\x1d", "x"], vec![typing("\x1dx")]),
            (&["\x1b[27;5;93~d"], vec![Piece::Detach]),
            (&["\x1b[93;5u\x1b[93;5u"], vec![typing("\x1b[93;5u")]),
            (&["\x1b[1098::93;133u\x1b[93;5:3u\x1b[100;;100u"], vec![report("\x1b[93;5:3u"), Piece::Detach]),
            (&["\x1b[I\x1b[<0;1;1M"], vec![report("\x1b[I"), report("\x1b[<0;1;1M")]),
            (
                &["\x1b[200~\x1dd\x1b[2", "01~\x1dd"],
                vec![typing("\x1b[200~\x1dd\x1b[2"), typing("01~"), Piece::Detach],
            ),
        ] {
            let mut keys = Keys::default();
            assert_eq!(reads.iter().flat_map(|read| keys.read(read.as_bytes())).collect::<Vec<_>>(), pieces);
        }
    }
}
