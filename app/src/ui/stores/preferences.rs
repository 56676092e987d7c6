//! How the page looks and behaves in this browser. An empty preference is the default.

use leptos::prelude::*;

use crate::ui::platform::device::{media, runs_on};
use crate::ui::platform::reactive::effect;
use crate::ui::platform::storage::BrowserStorage;
use crate::ui::platform::tokens::set_token;

/// The names that `style/themes.css` knows, and what people call them.
pub const THEMES: [(&str, &str); 6] = [
    ("", "System"),
    ("dark", "Dark"),
    ("light", "Light"),
    ("ember", "Ember"),
    ("paper", "Paper"),
    ("contrast", "High contrast"),
];
pub const RENDERERS: [(&str, &str); 3] = [("", "Automatic"), ("webgl", "WebGL"), ("dom", "DOM")];
pub const PREDICTIONS: [(&str, &str); 3] = [("", "Automatic"), ("always", "Always"), ("never", "Never")];
pub const FONT_SIZES: std::ops::RangeInclusive<u8> = 8..=32;

#[derive(Clone, Copy)]
pub struct Preferences {
    pub theme: RwSignal<String>,
    pub font_family: RwSignal<String>,
    pub font_size: RwSignal<String>,
    pub renderer: RwSignal<String>,
    pub prediction: RwSignal<String>,
    pub minimum_contrast: Switch,
    pub screen_reader: Switch,
    pub key_bar: Switch,
    /// Ctrl+V pastes, and Ctrl+C copies a selection.
    pub windows_keys: Switch,
    /// On a Mac, Option makes chords and types no characters.
    pub option_is_meta: Switch,
    /// Fires when the style sheet's tokens have changed.
    pub applied: Trigger,
}

/// On or off, with a default that depends on the device.
#[derive(Clone, Copy)]
pub struct Switch {
    stored: RwSignal<String>,
    default: Signal<bool>,
}

impl Switch {
    pub fn is_on(self) -> bool {
        self.stored.read().parse().unwrap_or(self.default.get())
    }

    pub fn set(self, is_on: bool) {
        self.stored.set(is_on.to_string());
    }
}

impl Preferences {
    pub fn load() -> Self {
        let stored = |key| BrowserStorage::Browser.signal(key);
        let preferences = Self {
            theme: stored("theme"),
            font_family: stored("font-family"),
            font_size: stored("font-size"),
            renderer: stored("renderer"),
            prediction: stored("prediction"),
            minimum_contrast: Switch { stored: stored("minimum-contrast"), default: true.into() },
            screen_reader: Switch { stored: stored("screen-reader"), default: false.into() },
            key_bar: Switch { stored: stored("key-bar"), default: media("(pointer: coarse)") },
            windows_keys: Switch { stored: stored("windows-keys"), default: runs_on("Win").into() },
            option_is_meta: Switch { stored: stored("option-is-meta"), default: false.into() },
            applied: Trigger::new(),
        };
        let is_dark = media("(prefers-color-scheme: dark)");
        untrack(|| preferences.apply());
        effect(move || {
            is_dark.track();
            preferences.apply();
            preferences.applied.notify();
        });
        preferences
    }

    fn apply(self) {
        document().document_element().map(|root| root.set_attribute("data-theme", &self.theme.read()));
        let size = self
            .font_size
            .read()
            .trim()
            .parse::<u8>()
            .map(|size| size.clamp(*FONT_SIZES.start(), *FONT_SIZES.end()));
        set_token("--terminal-font-size", &size.map(|size| size.to_string()).unwrap_or_default());
        set_token("--terminal-contrast", if self.minimum_contrast.is_on() { "" } else { "1" });
        set_token("--terminal-font", &font_list(&self.font_family.read()));
    }
}

/// Names as people type them, quoted or not, as CSS with our own fonts to fall back on. Empty if there are none.
fn font_list(typed: &str) -> String {
    let typed = typed.replace(|c: char| !(c.is_alphanumeric() || " ,-_.+".contains(c)), "");
    let names = typed.split(',').map(str::trim).filter(|name| !name.is_empty());
    let quoted =
        |name: &str| if name.ends_with("monospace") { format!("{name}, ") } else { format!("\"{name}\", ") };
    let chosen = names.map(quoted).collect::<String>();
    if chosen.is_empty() { chosen } else { chosen + "var(--terminal-fallbacks)" }
}
