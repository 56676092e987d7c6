//! Keys by their names, as scripts give them.

use super::{ApiResult, ErrorCode};

/// Each with the parameter and the last byte of its CSI sequence.
#[rustfmt::skip]
const FUNCTIONAL: [(&str, u8, char); 22] = [
    ("up", 1, 'A'), ("down", 1, 'B'), ("right", 1, 'C'), ("left", 1, 'D'), ("home", 1, 'H'), ("end", 1, 'F'),
    ("insert", 2, '~'), ("delete", 3, '~'), ("pageup", 5, '~'), ("pagedown", 6, '~'),
    ("f1", 1, 'P'), ("f2", 1, 'Q'), ("f3", 1, 'R'), ("f4", 1, 'S'), ("f5", 15, '~'), ("f6", 17, '~'),
    ("f7", 18, '~'), ("f8", 19, '~'), ("f9", 20, '~'), ("f10", 21, '~'), ("f11", 23, '~'), ("f12", 24, '~'),
];
const SHIFT: u8 = 1;
const ALT: u8 = 2;
const CTRL: u8 = 4;

/// What a terminal sends for `enter`, `ctrl-c`, `shift-tab` and the like. Letter case and `+` for `-` make no difference.
pub fn key_bytes(name: &str, has_application_cursor: bool) -> ApiResult<String> {
    let unknown = || {
        ErrorCode::BadRequest.because(format!(
            "{name:.40?} is no key, so nothing was typed. Keys are a character, enter, tab, escape, space, backspace, delete, \
             up, down, left, right, home, end, pageup, pagedown and f1 to f12, each perhaps after ctrl-, alt- or shift-."
        ))
    };
    let (mut rest, mut held) = (name.trim(), 0);
    while let Some((modifier, key)) = rest.split_once(['-', '+']).filter(|(_, key)| !key.is_empty()) {
        held |= match modifier.to_ascii_lowercase().as_str() {
            "shift" | "s" => SHIFT,
            "alt" | "meta" | "m" => ALT,
            "ctrl" | "control" | "c" => CTRL,
            _ => break,
        };
        rest = key;
    }
    let word = rest.to_ascii_lowercase().replace(['-', '_'], "");
    if let Some(&(_, number, last)) = FUNCTIONAL.iter().find(|(known, ..)| *known == word) {
        return Ok(match last {
            _ if held > 0 => format!("\x1b[{number};{}{last}", held + 1),
            '~' => format!("\x1b[{number}~"),
            _ if has_application_cursor || last >= 'P' => format!("\x1bO{last}"),
            _ => format!("\x1b[{last}"),
        });
    }
    let character = match word.as_str() {
        "tab" if held == SHIFT => return Ok("\x1b[Z".to_owned()),
        "enter" | "return" => '\r',
        "tab" => '\t',
        "escape" | "esc" => '\x1b',
        "space" => ' ',
        "backspace" => '\x7f',
        _ => rest.parse().map_err(|_| unknown())?,
    };
    let character = match (held & !ALT, character.to_ascii_uppercase()) {
        (0, _) => character,
        (SHIFT, upper) if upper.is_ascii_alphabetic() => upper,
        (CTRL, upper @ ('@'..='_' | ' ')) => char::from(upper as u8 & 0x1f),
        _ => return Err(unknown()),
    };
    Ok(format!("{}{character}", if held & ALT > 0 { "\x1b" } else { "" }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_gives_what_a_terminal_sends() {
        let names = [" Enter", "Ctrl+C", "shift-tab", "page-up", "ctrl-left", "alt-B", "up", "f1", "-"];
        assert_eq!(
            names.map(|it| key_bytes(it, true).unwrap()),
            ["\r", "\x03", "\x1b[Z", "\x1b[5~", "\x1b[1;5D", "\x1bB", "\x1bOA", "\x1bOP", "-"]
        );
        assert!(
            ["", "entre", "ctrl-", "shift-enter", "ctrl-1"].iter().all(|it| key_bytes(it, false).is_err())
        );
    }
}
