//! The settings that this browser keeps, which are all that a guest has.

use leptos::prelude::*;

use super::notices::{Notifications, PushSwitch};
use crate::keys::Platform;
use crate::ui::platform::keyboard::platform;
use crate::ui::platform::tokens::font_size;
use crate::ui::platform::worker;
use crate::ui::stores::account::Account;
use crate::ui::stores::preferences::{FONT_SIZES, PREDICTIONS, Preferences, RENDERERS, Switch, THEMES};
use crate::ui::widgets::item::Item;
use crate::ui::widgets::panel::Panel;

fn switch(name: &'static str, note: &'static str, switch: Switch) -> impl IntoView {
    let change = move |event| switch.set(event_target_checked(&event));
    view! {
        <Item name note>
            <label class="check"><input type="checkbox" aria-label=name prop:checked=move || switch.is_on() on:change=change /></label>
        </Item>
    }
}

fn choice(
    name: &'static str,
    note: &'static str,
    options: &[(&'static str, &'static str)],
    chosen: RwSignal<String>,
) -> impl IntoView + use<> {
    let option = |&(value, name): &(&'static str, &'static str)| view! { <option value=value selected=chosen.get_untracked() == value>{name}</option> };
    let options = options.iter().map(option).collect_view();
    view! {
        <Item name note>
            <select class="wide" aria-label=name on:change=move |event| chosen.set(event_target_value(&event))>{options}</select>
        </Item>
    }
}

#[component]
pub fn Display(panel: Panel) -> impl IntoView {
    let is_guest = expect_context::<Account>().is_guest();
    let preferences = expect_context::<Preferences>();
    let size = move || {
        preferences.applied.track();
        font_size().to_string()
    };
    view! {
        {if is_guest || !worker::has_push() { view! { <Notifications /> }.into_any() } else { view! { <PushSwitch panel /> }.into_any() }}
        {choice("Theme", "Like all on this page, it is kept in this browser.", &THEMES, preferences.theme)}
        <Item name="Font" note="A monospace font that is installed on this device.">
            <input class="wide" aria-label="Font" placeholder="JetBrains Mono" value=preferences.font_family.get_untracked()
                on:change=move |event| preferences.font_family.set(event_target_value(&event)) />
        </Item>
        <Item name="Font size" note=format!("{} to {} pixels.", FONT_SIZES.start(), FONT_SIZES.end())>
            <input type="number" aria-label="Font size" min=*FONT_SIZES.start() max=*FONT_SIZES.end() prop:value=size
                on:change=move |event| preferences.font_size.set(event_target_value(&event)) />
        </Item>
        {switch("Minimum contrast", "Text that is too close to its background is made lighter or darker.", preferences.minimum_contrast)}
        {choice("Renderer", "Automatic takes WebGL where there is graphics hardware.", &RENDERERS, preferences.renderer)}
        {choice("Predictive echo", "Typing shows before the server has answered. Automatic is above 30 ms.", &PREDICTIONS, preferences.prediction)}
        {switch("Screen reader mode", "Output is announced, and can be read by line. Ctrl+Shift+A switches it.", preferences.screen_reader)}
        {switch("Key bar", "Esc, Ctrl, arrows and more, under the terminal.", preferences.key_bar)}
        {switch("Copy and paste as on Windows", "Ctrl+V pastes, and Ctrl+C copies when text is selected.", preferences.windows_keys)}
        {(platform() == Platform::Mac).then(|| switch("Option as Meta", "Option+B goes back a word, and types no ∫.", preferences.option_is_meta))}
    }
}
