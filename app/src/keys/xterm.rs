//! Keys as xterm sends them, with and without modifyOtherKeys.

use super::protocols::Modes;
use super::stroke::held::{ALT, CTRL, SHIFT};
use super::stroke::{Kind, Platform, Stroke};

fn control(typed: char) -> Option<char> {
    Some(char::from(match typed {
        '@'..='~' | ' ' => typed as u8 & 0x1f,
        '2' => 0,
        '3'..='7' => typed as u8 - b'3' + 0x1b,
        '/' | '-' => 0x1f,
        '8' | '?' => 0x7f,
        _ => return None,
    }))
}

/// `None` if Ctrl makes nothing of it, or if browsers use the chord: to zoom, and Ctrl+Shift with a letter.
fn with_ctrl(stroke: &Stroke, typed: char, platform: Platform) -> Option<char> {
    let is_for_browser = match typed {
        _ if stroke.has(ALT) || platform == Platform::Bar => false,
        '-' | '=' | '+' => platform != Platform::Mac,
        _ => typed.is_ascii_uppercase(),
    };
    // Ctrl+@ and Ctrl+^ stay where the US layout has them, as many others lack these characters.
    let by_key = || control(stroke.base().filter(|base| !stroke.has(SHIFT) || matches!(base, '2' | '6'))?);
    control(typed).or_else(by_key).filter(|_| !is_for_browser)
}

/// `typed` is the character that the key has in a chord.
pub fn sequence(stroke: &Stroke, typed: Option<char>, platform: Platform, modes: Modes) -> Option<String> {
    let held = stroke.held & (SHIFT | ALT | CTRL);
    let (ctrl, modifiers) = (stroke.has(CTRL), u32::from(held) + 1);
    // The key, what it has always sent, and whether that loses a modifier that level 1 reports.
    let (key, plain, is_lossy) = match stroke.kind() {
        Kind::Function(1, last) if held == 0 => {
            let is_ss3 = modes.application_cursor || last >= 'P';
            return Some(format!("\x1b{}{last}", if is_ss3 { 'O' } else { '[' }));
        }
        Kind::Function(number, last) if held == 0 => return Some(format!("\x1b[{number}{last}")),
        Kind::Function(number, last) => return Some(format!("\x1b[{number};{modifiers}{last}")),
        Kind::Control('\t') if held == SHIFT || stroke.has(SHIFT) && modes.other_keys == 0 => {
            return Some("\x1b[Z".to_owned());
        }
        Kind::Control('\r') if held == SHIFT => ('\r', Some('\n'), true),
        Kind::Control('\x7f') => ('\x7f', Some(if ctrl { '\x08' } else { '\x7f' }), false),
        Kind::Control(key) => (key, Some(key), held & !ALT != 0),
        Kind::Character(_) | Kind::Dead => {
            let key = typed?;
            let plain = if ctrl { with_ctrl(stroke, key, platform) } else { Some(key) };
            (key, plain.or((stroke.has(ALT) || platform == Platform::Bar).then_some(key)), plain.is_none())
        }
        _ => return None,
    };
    if held != 0 && modes.other_keys + u8::from(is_lossy) >= 2 {
        return Some(format!("\x1b[27;{modifiers};{}~", u32::from(key)));
    }
    Some(format!("{}{}", if stroke.has(ALT) { "\x1b" } else { "" }, plain?))
}
