//! A key as a browser reports it, and what it means in its layout.

/// The modifiers, as the bits that the kitty protocol has for them. xterm has the same for the first three.
pub mod held {
    pub const SHIFT: u8 = 1;
    pub const ALT: u8 = 2;
    pub const CTRL: u8 = 4;
    /// Cmd, or the Windows key.
    pub const SUPER: u8 = 8;
    pub const CAPS_LOCK: u8 = 64;
    pub const NUM_LOCK: u8 = 128;
    /// Those that make a chord, which types no text.
    pub const CHORD: u8 = ALT | CTRL | SUPER;
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Platform {
    /// And iPads and iPhones.
    Mac,
    Windows,
    #[default]
    Other,
    /// The key bar, whose chords a browser has no use for.
    Bar,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Phase {
    #[default]
    Press = 1,
    Repeat,
    Release,
}

/// The fields of a `KeyboardEvent`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stroke<'a> {
    /// What it types in the layout, or its name.
    pub key: &'a str,
    /// Where it is, named after the US layout.
    pub code: &'a str,
    /// For most keys, what the layout types without modifiers; in other scripts, the Latin letter that stands for it.
    pub key_code: u32,
    pub held: u8,
    pub alt_graph: bool,
    pub phase: Phase,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Character(char),
    /// It waits for the next key.
    Dead,
    /// Enter, Tab, Backspace or Escape, as the character that it sends.
    Control(char),
    /// The number and the last character of its sequence.
    Function(u32, char),
    /// Only the kitty protocol has these two, by this number.
    Extra(u32),
    Modifier(u32),
    Unknown,
}

/// With the key code, which is all that some on-screen keyboards give.
const NAMED: [(&str, u8, Kind); 25] = {
    use Kind::*;
    [
        ("Enter", 13, Control('\r')),
        ("Tab", 9, Control('\t')),
        ("Backspace", 8, Control('\x7f')),
        ("Escape", 27, Control('\x1b')),
        ("ArrowUp", 38, Function(1, 'A')),
        ("ArrowDown", 40, Function(1, 'B')),
        ("ArrowRight", 39, Function(1, 'C')),
        ("ArrowLeft", 37, Function(1, 'D')),
        ("End", 35, Function(1, 'F')),
        ("Home", 36, Function(1, 'H')),
        ("Insert", 45, Function(2, '~')),
        ("Delete", 46, Function(3, '~')),
        ("PageUp", 33, Function(5, '~')),
        ("PageDown", 34, Function(6, '~')),
        ("PrintScreen", 44, Extra(57361)),
        ("Pause", 19, Extra(57362)),
        ("ContextMenu", 93, Extra(57363)),
        ("CapsLock", 20, Modifier(57358)),
        ("ScrollLock", 145, Modifier(57359)),
        ("NumLock", 144, Modifier(57360)),
        ("Shift", 16, Modifier(57441)),
        ("Control", 17, Modifier(57442)),
        ("Alt", 18, Modifier(57443)),
        ("Meta", 91, Modifier(57444)),
        ("AltGraph", 225, Modifier(57453)),
    ]
};

/// The US layout's keys besides the letters: without and with Shift, and the codes and key codes of those after the digits.
const PLAIN: &[u8; 22] = b"0123456789;=,-./`[\\]' ";
const SHIFTED: &[u8; 22] = b")!@#$%^&*(:+<_>?~{|}\" ";
const CODES: &str =
    "Semicolon Equal Comma Minus Period Slash Backquote BracketLeft Backslash BracketRight Quote Space";
const KEY_CODES: [u8; 12] = [186, 187, 188, 189, 190, 191, 192, 219, 220, 221, 222, 32];

/// Latin letters with accents end here.
pub(super) const OTHER_SCRIPTS: char = '\u{250}';

/// What the US layout types with Shift on the key of `plain`.
fn shifted(plain: char) -> char {
    let index = PLAIN.iter().position(|&each| char::from(each) == plain);
    index.map_or(plain.to_ascii_uppercase(), |index| SHIFTED[index].into())
}

impl Stroke<'_> {
    /// An input method has taken it.
    pub fn is_processed(&self) -> bool {
        self.key_code == 229
    }

    pub fn is_modifier(&self) -> bool {
        matches!(self.kind(), Kind::Modifier(_))
    }

    pub(super) fn has(&self, modifiers: u8) -> bool {
        self.held & modifiers != 0
    }

    pub(super) fn kind(&self) -> Kind {
        let mut characters = self.key.chars();
        match (characters.next(), characters.next()) {
            (Some(only @ ('\r' | '\t' | '\x7f' | '\x1b')), None) => return Kind::Control(only),
            (Some(only), None) => return Kind::Character(only),
            _ => {}
        }
        let key = match self.key {
            "Dead" => return Kind::Dead,
            "UIKeyInputUpArrow" => "ArrowUp",
            "UIKeyInputDownArrow" => "ArrowDown",
            "UIKeyInputLeftArrow" => "ArrowLeft",
            "UIKeyInputRightArrow" => "ArrowRight",
            "UIKeyInputEscape" => "Escape",
            key => key,
        };
        match key.strip_prefix('F').and_then(|number| number.parse::<u8>().ok()) {
            Some(number @ 1..=4) => return Kind::Function(1, char::from(b'O' + number)),
            Some(number @ 5..=12) => {
                return Kind::Function([15, 17, 18, 19, 20, 21, 23, 24][usize::from(number - 5)], '~');
            }
            Some(number @ 13..=35) => return Kind::Extra(57363 + u32::from(number)),
            _ => {}
        }
        let is_nameless = matches!(key, "" | "Unidentified");
        let is_it = |(name, code, _): &&(&str, u8, Kind)| {
            *name == key || is_nameless && u32::from(*code) == self.key_code
        };
        NAMED.iter().find(is_it).map_or(Kind::Unknown, |named| named.2)
    }

    /// The character of the US layout that is in this key's place.
    pub(super) fn place(&self) -> Option<char> {
        match self.code.as_bytes() {
            [b'K', b'e', b'y', last] | [b'D', b'i', b'g', b'i', b't', last] => {
                Some(last.to_ascii_lowercase().into())
            }
            _ => Some((*PLAIN.get(10 + CODES.split(' ').position(|code| code == self.code)?)?).into()),
        }
    }

    /// The ASCII character that stands for this key without modifiers. It follows Dvorak and AZERTY.
    pub(super) fn base(&self) -> Option<char> {
        match self.key_code as u8 {
            code @ (b'0'..=b'9' | b'A'..=b'Z') => Some(code.to_ascii_lowercase().into()),
            code => match KEY_CODES.iter().position(|&each| each == code) {
                Some(index) => Some(PLAIN[10 + index].into()),
                None => self.place(),
            },
        }
    }

    /// The character that it has in a chord, with Shift and without Caps Lock. Keys of other scripts have a Latin one.
    /// `is_altered` says that Option has changed what it types.
    pub(super) fn in_chord(&self, is_altered: bool) -> Option<char> {
        let typed = if let Kind::Character(typed) = self.kind() { Some(typed) } else { None };
        // Hebrew and Greek have punctuation on the keys of some letters. With AltGr, the punctuation is what is meant.
        let is_letter_key = (65..=90).contains(&self.key_code) && !self.alt_graph;
        let plain = match typed {
            Some(letter) if letter.is_ascii_alphabetic() => letter.to_ascii_lowercase(),
            Some(..OTHER_SCRIPTS) if !is_altered && !is_letter_key => return typed,
            _ => self.base().or(typed)?,
        };
        Some(if self.has(held::SHIFT) { shifted(plain) } else { plain })
    }

    /// What it types without Shift, as far as a browser tells.
    pub(super) fn unshifted(&self, typed: char) -> char {
        let is_its_base =
            |&base: &char| self.has(held::SHIFT) && (base.is_ascii_digit() || shifted(base) == typed);
        self.base().filter(is_its_base).or(typed.to_lowercase().next()).unwrap_or(typed)
    }

    /// Whether a modifier only picks another of the key's characters, as AltGr does.
    pub(super) fn is_third_level(&self, platform: Platform, option_is_meta: bool) -> bool {
        let (chord, kind) = (self.held & held::CHORD, self.kind());
        match platform {
            _ if !matches!(kind, Kind::Character(_) | Kind::Dead) => false,
            Platform::Mac => chord == held::ALT && !option_is_meta,
            Platform::Bar => false,
            _ if self.alt_graph => chord != held::CTRL,
            // There Ctrl with Alt is AltGr, on the keys that have a character for it.
            Platform::Windows if chord == held::CTRL | held::ALT => match kind {
                Kind::Character(letter @ OTHER_SCRIPTS..) if letter.is_alphabetic() => false,
                Kind::Character(typed) => {
                    !typed.is_ascii_alphanumeric()
                        && self.base().is_none_or(|it| it != typed && shifted(it) != typed)
                }
                _ => true,
            },
            _ => false,
        }
    }
}
