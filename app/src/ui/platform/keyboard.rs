//! A browser's key events, in the encoder's terms.

use web_sys::KeyboardEvent;

use super::device::runs_on;
use super::js;
use crate::keys::{Phase, Platform, Stroke, held};

const MODIFIERS: [(&str, u8); 6] = [
    ("Shift", held::SHIFT),
    ("Alt", held::ALT),
    ("Control", held::CTRL),
    ("Meta", held::SUPER),
    ("CapsLock", held::CAPS_LOCK),
    ("NumLock", held::NUM_LOCK),
];

pub fn platform() -> Platform {
    match () {
        () if runs_on("Mac") || runs_on("iP") => Platform::Mac,
        () if runs_on("Win") => Platform::Windows,
        () => Platform::Other,
    }
}

/// By name, as the `keydown` of a browser's autofill is a plain event.
pub fn with_stroke<T>(event: &KeyboardEvent, work: impl FnOnce(Stroke) -> T) -> T {
    let is_held =
        |name: &str| js::call(event, "getModifierState", &[name.into()]).is_some_and(|it| it.is_truthy());
    work(Stroke {
        key: &js::text(event, "key"),
        code: &js::text(event, "code"),
        key_code: js::number(event, "keyCode") as u32,
        held: MODIFIERS.iter().filter(|(name, _)| is_held(name)).map(|(_, bit)| bit).sum(),
        alt_graph: is_held("AltGraph"),
        phase: match () {
            () if js::text(event, "type") == "keyup" => Phase::Release,
            () if event.repeat() => Phase::Repeat,
            () => Phase::Press,
        },
    })
}
