//! Who gets a key: the page, the program or the browser.

use super::protocols::Modes;
use super::stroke::held::{ALT, CHORD, CTRL, SHIFT, SUPER};
use super::stroke::{Kind, Phase, Platform, Stroke};
use super::{kitty, xterm};

const CTRL_SHIFT: u8 = CTRL | SHIFT;

/// All that bears on a key besides the program's modes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Setup {
    pub platform: Platform,
    pub option_is_meta: bool,
    /// Ctrl+V pastes, and Ctrl+C copies a selection.
    pub windows_keys: bool,
    pub has_selection: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Send(String),
    /// It types this character.
    Text(char),
    Command(Command),
    /// The browser acts on it: it may paste, zoom, or make text of it with the next key.
    Browser,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    Copy,
    SelectAll,
    /// By so many pages, towards the end.
    Scroll(i8),
}

/// For a chord that may be one of the page's shortcuts, the `code` that its key would have in the US layout.
pub fn shortcut(stroke: &Stroke, platform: Platform) -> Option<String> {
    let typed = stroke.in_chord(false).filter(|_| matches!(stroke.kind(), Kind::Character(_) | Kind::Dead));
    match (stroke.held & (CHORD | SHIFT), typed) {
        (CTRL_SHIFT, _) => {}
        (SUPER, Some('f')) if platform == Platform::Mac => {}
        _ => return None,
    }
    let named = |key| match key {
        '.' | '>' => Some("Period"),
        ',' | '<' => Some("Comma"),
        '\\' | '|' => Some("Backslash"),
        _ => None,
    };
    Some(match typed {
        Some(letter) if letter.is_ascii_alphabetic() => format!("Key{}", letter.to_ascii_uppercase()),
        Some(typed) => {
            let by_place = || stroke.place().filter(|&place| place == '\\').or(stroke.base());
            // The program needs these, wherever a layout has them.
            let is_control = matches!(typed, '@' | '^' | '_') || typed == '/' && stroke.place() != Some('\\');
            named(typed).or_else(|| named(by_place().filter(|_| !is_control)?))?.to_owned()
        }
        None => stroke.code.to_owned(),
    })
}

pub fn encode(stroke: &Stroke, setup: Setup, modes: Modes) -> Outcome {
    let is_third_level = stroke.is_third_level(setup.platform, setup.option_is_meta);
    let stroke = &Stroke { held: stroke.held & if is_third_level { !(ALT | CTRL) } else { !0 }, ..*stroke };
    let (kind, held) = (stroke.kind(), stroke.held & (CHORD | SHIFT));
    let is_mac = setup.platform == Platform::Mac;
    let is_meta = is_mac && held & CHORD == ALT;
    let is_alt_code = setup.platform == Platform::Windows
        && held == ALT
        && stroke.code.strip_prefix("Numpad").is_some_and(|it| matches!(it.as_bytes(), [b'0'..=b'9']));
    if is_alt_code || stroke.is_processed() && !(is_meta && kind == Kind::Dead) {
        return Outcome::Browser;
    }
    let typed = stroke.in_chord(is_meta).filter(|_| matches!(kind, Kind::Character(_) | Kind::Dead));
    let reported = kitty::sequence(stroke, is_meta || is_third_level, modes.kitty);
    if stroke.phase == Phase::Release {
        return reported.map_or(Outcome::Browser, Outcome::Send);
    }
    let edits_line = is_mac && !kitty::hears_all(modes.kitty);
    let send = |text: &str| Outcome::Send(text.to_owned());
    match (held, kind, typed, reported) {
        (CTRL, _, Some('c'), _) if setup.windows_keys && setup.has_selection => {
            Outcome::Command(Command::Copy)
        }
        (CTRL, _, Some('v'), _) if setup.windows_keys => Outcome::Browser,
        (CTRL_SHIFT, _, Some('V'), _) if setup.platform != Platform::Bar => Outcome::Browser,
        (CTRL | SHIFT, Kind::Function(2, _), ..) => Outcome::Browser,
        (SHIFT, Kind::Function(5, _), ..) => Outcome::Command(Command::Scroll(-1)),
        (SHIFT, Kind::Function(6, _), ..) => Outcome::Command(Command::Scroll(1)),
        (SUPER, _, Some('a'), _) if is_mac => Outcome::Command(Command::SelectAll),
        (_, _, Some(_), _) if is_mac && stroke.has(SUPER) => Outcome::Browser,

        // As in a Mac's text fields, by the keys of readline, zsh and fish.
        (SUPER, Kind::Function(1, 'D'), ..) if edits_line => send("\x01"),
        (SUPER, Kind::Function(1, 'C'), ..) if edits_line => send("\x05"),
        (SUPER, Kind::Control('\x7f'), ..) if edits_line => send("\x15"),
        (SUPER, Kind::Function(3, _), ..) if edits_line => send("\x0b"),
        (.., Some(reported)) => Outcome::Send(reported),
        (ALT, Kind::Function(1, 'D'), ..) if is_mac && modes.other_keys < 2 => send("\x1bb"),
        (ALT, Kind::Function(1, 'C'), ..) if is_mac && modes.other_keys < 2 => send("\x1bf"),
        (ALT, Kind::Function(3, _), ..) if is_mac && modes.other_keys < 2 => send("\x1bd"),

        _ if is_third_level || stroke.has(SUPER) => Outcome::Browser,
        (0 | SHIFT, Kind::Dead, ..) => Outcome::Browser,
        (0 | SHIFT, Kind::Character(text), ..)
            if (held, text, modes.other_keys, modes.kitty) != (SHIFT, ' ', 2, 0) =>
        {
            Outcome::Text(text)
        }
        _ => xterm::sequence(stroke, typed, setup.platform, modes).map_or(Outcome::Browser, Outcome::Send),
    }
}
