//! The keys that a phone's keyboard lacks.

use super::encode::{Outcome, Setup, encode};
use super::protocols::Modes;
use super::stroke::{Phase, Platform, Stroke, held};

/// Ctrl and Alt on the key bar, which hold until the next key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Modifiers {
    pub ctrl: bool,
    pub alt: bool,
}

impl Modifiers {
    pub fn held(self) -> u8 {
        u8::from(self.ctrl) * held::CTRL + u8::from(self.alt) * held::ALT
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key {
    Character(char),
    /// An arrow, Home or End, by the last letter of its sequence.
    Cursor(char),
    /// Page Up or Page Down, by its number.
    Page(u8),
    ShiftEnter,
    ShiftTab,
}

/// The letters of the Russian, Ukrainian and Greek layouts, each before the Latin character of its key.
const PLACES: &str = "йqцwуeкrеtнyгuшiщoзpх[ъ]ї]фaыsіsвdаfпgрhоjлkдlяzчxсcмvиbтnьmб,ю.\
    ςwεeρrτtυyθuιiοoπpαaσsδdφfγgηhξjκkλlζzχxψcωvβbνnμm";

/// An on-screen keyboard does not say where a key is, so a chord goes by the usual place of its letter.
fn in_latin(typed: char) -> char {
    let lower = typed.to_lowercase().next().filter(|_| !typed.is_ascii());
    match PLACES.chars().skip_while(|&each| Some(each) != lower).nth(1) {
        Some(latin) if lower != Some(typed) => match latin {
            '[' => '{',
            ']' => '}',
            ',' => '<',
            '.' => '>',
            letter => letter.to_ascii_uppercase(),
        },
        latin => latin.unwrap_or(typed),
    }
}

impl Key {
    /// What it sends while no keyboard protocol is on.
    pub fn sequence(self, modifiers: Modifiers, application_cursor: bool) -> String {
        self.tap(modifiers, Modes { application_cursor, ..Modes::default() })
    }

    /// What a press and a release of it send.
    pub fn tap(self, modifiers: Modifiers, modes: Modes) -> String {
        let mut buffer = [0; 4];
        let tapped = match self {
            Self::Character(typed) if modifiers.held() != 0 => Self::Character(in_latin(typed)),
            other => other,
        };
        let key = match tapped {
            Self::Character(typed) => &*typed.encode_utf8(&mut buffer),
            Self::Cursor('A') => "ArrowUp",
            Self::Cursor('B') => "ArrowDown",
            Self::Cursor('C') => "ArrowRight",
            Self::Cursor('D') => "ArrowLeft",
            Self::Cursor('H') => "Home",
            Self::Cursor(_) => "End",
            Self::Page(5) => "PageUp",
            Self::Page(_) => "PageDown",
            Self::ShiftEnter => "Enter",
            Self::ShiftTab => "Tab",
        };
        let has_shift = matches!(tapped, Self::ShiftEnter | Self::ShiftTab | Self::Character('A'..='Z'));
        let held = modifiers.held() + u8::from(has_shift) * held::SHIFT;
        let (setup, mut sent) = (Setup { platform: Platform::Bar, ..Setup::default() }, String::new());
        for phase in [Phase::Press, Phase::Release] {
            match encode(&Stroke { key, held, phase, ..Stroke::default() }, setup, modes) {
                Outcome::Send(sequence) => sent += &sequence,
                Outcome::Text(text) => sent.push(text),
                Outcome::Command(_) | Outcome::Browser => {}
            }
        }
        sent
    }
}
