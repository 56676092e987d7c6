//! The terminal's look, read from the style sheet's tokens.

use js_sys::{Object, Reflect};
use porthole_protocol::socket::ThemeColors;
use wasm_bindgen::JsValue;

use crate::ui::platform::tokens::token;

const ANSI: [&str; 8] = ["Black", "Red", "Green", "Yellow", "Blue", "Magenta", "Cyan", "White"];

pub fn options() -> [(&'static str, JsValue); 3] {
    let theme = Object::new();
    let set = |key: &str, name: &str| _ = Reflect::set(&theme, &key.into(), &token(name).into());
    for (index, name) in ANSI.iter().enumerate() {
        set(&name.to_ascii_lowercase(), &format!("ansi-{index}"));
        set(&format!("bright{name}"), &format!("ansi-{}", index + 8));
    }
    for (key, name) in [
        ("foreground", "text"),
        ("background", "canvas"),
        ("cursor", "text"),
        ("cursorAccent", "canvas"),
        ("selectionBackground", "selection"),
    ] {
        set(key, name);
    }
    // Rust's own parser of floats would add 13 kB to the page.
    let contrast = js_sys::parse_float(&token("terminal-contrast")).max(1.0);
    [
        ("theme", theme.into()),
        ("fontFamily", token("terminal-font").into()),
        ("minimumContrastRatio", contrast.into()),
    ]
}

pub fn colors() -> Option<ThemeColors> {
    let rgb = |name: &str| {
        let [_, red, green, blue] =
            u32::from_str_radix(token(name).strip_prefix('#')?, 16).ok()?.to_be_bytes();
        Some([red, green, blue])
    };
    let ansi = std::array::from_fn(|index| rgb(&format!("ansi-{index}")).unwrap_or_default());
    Some(ThemeColors { foreground: rgb("text")?, background: rgb("canvas")?, ansi: Some(ansi) })
}
