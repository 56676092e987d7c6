//! Keys in the kitty keyboard protocol: <https://sw.kovidgoyal.net/kitty/keyboard-protocol/>.

use super::stroke::held::{CHORD, SHIFT};
use super::stroke::{Kind, OTHER_SCRIPTS, Phase, Stroke};

const DISAMBIGUATE: u8 = 1;
const EVENT_TYPES: u8 = 2;
const ALTERNATE_KEYS: u8 = 4;
const ALL_KEYS: u8 = 8;
const ASSOCIATED_TEXT: u8 = 16;

/// The keypad's keys in the order of their numbers: first those that are a character, then the others.
const KEYPAD_START: u32 = 57399;
const KEYPAD: &str = "0 1 2 3 4 5 6 7 8 9 . / * - + Enter = , ArrowLeft ArrowRight ArrowUp ArrowDown PageUp PageDown \
                      Home End Insert Delete Clear";
/// From the number of a left modifier key to that of the right one.
const TO_THE_RIGHT: u32 = 6;

/// The other two flags only add to sequences that these cause.
pub fn is_on(flags: u8) -> bool {
    flags & (DISAMBIGUATE | EVENT_TYPES | ALL_KEYS) != 0
}

/// The program follows the keys themselves, as an editor or a game does and a prompt does not.
pub fn hears_all(flags: u8) -> bool {
    flags & (EVENT_TYPES | ALL_KEYS) != 0
}

/// `None` for a key that is sent as without the protocol. `is_altered` says that Option or AltGr has changed what it types.
pub fn sequence(stroke: &Stroke, is_altered: bool, flags: u8) -> Option<String> {
    let (kind, wants) = (stroke.kind(), |flag| flags & flag != 0);
    let is_release = stroke.phase == Phase::Release;
    let text = match kind {
        Kind::Character(typed) if !stroke.has(CHORD) && !is_release => Some(typed),
        _ => None,
    };
    let on_keypad = KEYPAD.split(' ').position(|key| key == stroke.key && stroke.code.starts_with("Numpad"));
    // So that `reset` can be typed.
    let is_spared = matches!(kind, Kind::Control('\r' | '\t' | '\x7f'))
        && !stroke.has(CHORD | SHIFT)
        && on_keypad.is_none();
    let needs_all_keys = text.is_some() || is_spared || matches!(kind, Kind::Modifier(_));
    if !is_on(flags) || is_release && !wants(EVENT_TYPES) || needs_all_keys && !wants(ALL_KEYS) {
        return None;
    }

    let (mut shifted, mut place) = (None, None);
    let (number, last) = match (on_keypad, kind) {
        (Some(index), _) => (KEYPAD_START + index as u32, 'u'),
        (_, Kind::Character(typed)) => {
            // Without the alternate keys, a program could not tell what Ctrl+С stands for.
            let is_foreign = typed >= OTHER_SCRIPTS && stroke.has(CHORD) && !wants(ALTERNATE_KEYS);
            let key = stroke.base().filter(|_| is_altered || is_foreign).unwrap_or(stroke.unshifted(typed));
            if wants(ALTERNATE_KEYS) {
                let with_shift = if is_altered { stroke.in_chord(true) } else { Some(typed) };
                shifted = with_shift.filter(|&it| stroke.has(SHIFT) && it != key);
                place = stroke.place().filter(|&it| it != key);
            }
            (key.into(), 'u')
        }
        (_, Kind::Dead) if stroke.has(CHORD) => (stroke.base()?.into(), 'u'),
        (_, Kind::Control(key)) => (key.into(), 'u'),
        // `CSI R` is a report of the cursor's position.
        (_, Kind::Function(_, 'R')) => (13, '~'),
        (_, Kind::Function(number, last)) => (number, last),
        (_, Kind::Modifier(left @ 57441..=57444)) if stroke.code.ends_with("Right") => {
            (left + TO_THE_RIGHT, 'u')
        }
        (_, Kind::Modifier(number) | Kind::Extra(number)) => (number, 'u'),
        (_, Kind::Dead | Kind::Unknown) => return None,
    };

    let phase = (wants(EVENT_TYPES) && stroke.phase != Phase::Press).then_some(stroke.phase as u32);
    let modifiers = (stroke.held != 0 || phase.is_some()).then_some(u32::from(stroke.held) + 1);
    let fields = [
        (None, (number != 1 || modifiers.is_some()).then_some(number)),
        (shifted.or(place).map(|_| ':'), shifted.map(u32::from)),
        (place.map(|_| ':'), place.map(u32::from)),
        (Some(';'), modifiers),
        (phase.map(|_| ':'), phase),
        (Some(';'), text.filter(|_| wants(ASSOCIATED_TEXT)).map(u32::from)),
    ];
    let mut out = String::from("\x1b[");
    for (separator, number) in fields {
        out.extend(separator);
        out += &number.map(|number| number.to_string()).unwrap_or_default();
    }
    Some(format!("{}{last}", out.trim_end_matches(';')))
}
