//! SGR: choosing colours and attributes.

use crate::params::Params;
use crate::style::{Color, Flag, Style};

/// The last underline shape; any higher number gives a single underline.
const DASHED: u32 = 5;

pub fn apply(pen: &mut Style, params: &Params) {
    let mut at = 0;
    while let Some(&code) = params.values().get(at) {
        match code {
            0 => pen.reset(),
            1 => pen.set(Flag::Bold, true),
            2 => pen.set(Flag::Dim, true),
            22 => {
                pen.set(Flag::Bold, false);
                pen.set(Flag::Dim, false);
            }
            3 | 23 => pen.set(Flag::Italic, code == 3),
            5 | 25 => pen.set(Flag::Blink, code == 5),
            7 | 27 => pen.set(Flag::Inverse, code == 7),
            8 | 28 => pen.set(Flag::Invisible, code == 8),
            9 | 29 => pen.set(Flag::Strike, code == 9),
            53 | 55 => pen.set(Flag::Overline, code == 53),
            4 => match params.subs(at).first() {
                Some(&Some(shape @ ..=DASHED)) => pen.set_underline(shape as u8),
                _ => pen.set_underline(1),
            },
            21 => pen.set_underline(2),
            24 => pen.set_underline(0),
            30..=37 => pen.set_foreground(Color::Ansi(code as u8 - 30)),
            40..=47 => pen.set_background(Color::Ansi(code as u8 - 40)),
            90..=97 => pen.set_foreground(Color::Ansi(code as u8 - 90 + 8)),
            100..=107 => pen.set_background(Color::Ansi(code as u8 - 100 + 8)),
            39 => pen.set_foreground(Color::Default),
            49 => pen.set_background(Color::Default),
            59 => {
                pen.set_underline_color(Color::Default);
                pen.update_extended();
            }
            38 | 48 | 58 => match (code, read_color(params, &mut at)) {
                (_, None) => {}
                (38, Some(color)) => pen.set_foreground(color),
                (48, Some(color)) => pen.set_background(color),
                (_, Some(color)) => pen.set_underline_color(color),
            },
            _ => {}
        }
        at += 1;
    }
}

/// Reads the colour that the parameter at `at` introduces, and leaves `at` on its last parameter.
///
/// The fields are the kind, a colour space and up to three values. They may be joined by semicolons,
/// by colons, or first by the one and then by the other; only RGB with colons spells out the space.
fn read_color(params: &Params, at: &mut usize) -> Option<Color> {
    const INDEXED: u32 = 5;
    const RGB: u32 = 2;
    if let ([RGB, red, green, blue, ..], false) = (&params.values()[*at + 1..], params.has_subs()) {
        *at += 4;
        return Some(Color::Rgb([red, green, blue].map(|&value| value as u8)));
    }
    let mut fields = [0; 5];
    let mut next = 0;
    while params.subs(*at).is_empty() && *at + 1 < params.values().len() {
        let wanted = match fields[0] {
            INDEXED => 3,
            _ => fields.len(),
        };
        if next >= wanted {
            break;
        }
        if next == 1 && fields[0] != 0 {
            next += 1;
        }
        *at += 1;
        fields[next] = params.get(*at);
        next += 1;
    }
    for sub in params.subs(*at) {
        if next == 1 && fields[0] == INDEXED {
            next += 1;
        }
        if let Some(field) = fields.get_mut(next) {
            *field = sub.unwrap_or(0);
        }
        next += 1;
    }
    let [kind, _, values @ ..] = fields;
    match kind {
        INDEXED => Some(Color::Indexed(values[0] as u8)),
        RGB => Some(Color::Rgb(values.map(|value| value as u8))),
        _ => {
            // After an unknown kind, xterm.js skips one parameter more than it reads.
            *at += usize::from(params.subs(*at).is_empty());
            None
        }
    }
}
