//! The terminal's look, read from the style sheet's tokens.

use leptos::prelude::{document, window};
use serde_json::{Map, Value, json};

use crate::protocol::socket::ThemeColors;

const ANSI: [&str; 8] = ["Black", "Red", "Green", "Yellow", "Blue", "Magenta", "Cyan", "White"];

fn property(name: &str) -> String {
    let style = document().document_element().and_then(|root| window().get_computed_style(&root).ok()?);
    style.and_then(|style| style.get_property_value(name).ok()).unwrap_or_default()
}

/// A browser leaves `light-dark()` in a custom property as it is written.
fn token(name: &str) -> String {
    let value = property(&format!("--{name}"));
    let pair =
        value.trim().strip_prefix("light-dark(").and_then(|rest| rest.strip_suffix(')')?.split_once(','));
    pair.map_or(&*value, |(light, dark)| if property("--scheme").trim() == "dark" { dark } else { light })
        .trim()
        .to_owned()
}

pub fn font_size() -> f64 {
    token("terminal-font-size").parse().unwrap_or(14.0)
}

pub fn options() -> Value {
    let mut theme = Map::new();
    let mut set = |key: String, name: &str| theme.insert(key, token(name).into());
    for (index, name) in ANSI.iter().enumerate() {
        set(name.to_lowercase(), &format!("ansi-{index}"));
        set(format!("bright{name}"), &format!("ansi-{}", index + 8));
    }
    for (key, name) in [
        ("foreground", "text"),
        ("background", "canvas"),
        ("cursor", "text"),
        ("cursorAccent", "canvas"),
        ("selectionBackground", "selection"),
    ] {
        set(key.to_owned(), name);
    }
    json!({ "theme": theme, "fontFamily": token("terminal-font") })
}

pub fn colors() -> Option<ThemeColors> {
    let rgb = |name| {
        let [_, red, green, blue] =
            u32::from_str_radix(token(name).strip_prefix('#')?, 16).ok()?.to_be_bytes();
        Some([red, green, blue])
    };
    Some(ThemeColors { foreground: rgb("text")?, background: rgb("canvas")? })
}
