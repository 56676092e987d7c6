//! The server's settings.

use leptos::ev::SubmitEvent;
use leptos::prelude::*;
use porthole_protocol::{Security, Setting};

use super::consequences::{SIGNS_OTHERS_OUT, with_what_is_left};
use crate::api::account::{change_setting, list_settings, security};
use crate::ui::widgets::item::{Item, loading};
use crate::ui::widgets::panel::{Panel, Question};

/// The settings that the page can change, in its order: the key, a name, and what there is to know.
#[rustfmt::skip]
const WORDS: [(&str, &str, &str); 7] = [
    ("SCROLLBACK_LINES", "Lines of history", "For each new terminal."),
    ("TOTP_ENABLED", "Ask for an authenticator app's code", "After the password."),
    ("PASSKEY_AS_2FA", "Ask for the password before a passkey", "Otherwise a passkey signs you in by itself."),
    ("IDLE_TIMEOUT_MINUTES", "Sign out after idle minutes", "Without typing or clicking. 0 is never."),
    ("SESSION_PASSWORD_TYPE", "Generated passwords", "For when Porthole makes one."),
    ("SESSION_PASSWORD_LENGTH", "Their length", "Empty is 4 words, or 16 characters."),
    ("SHOW_AUTH_DISABLED_WARNING", "Warn while sign-in is off", "With a red strip on every page."),
];

fn in_words(value: &str) -> &str {
    match value {
        "true" => "On",
        "false" => "Off",
        "xkcd" => "Words",
        "random" => "Random characters",
        "" => "Not set",
        other => other,
    }
}

/// `None` for a change that needs no asking.
fn consequence(key: &str, value: &str, mut after: Security) -> Option<String> {
    match (key, value == "true") {
        ("TOTP_ENABLED", false) => after.totp = false,
        ("PASSKEY_AS_2FA", false) => after.passkey_as_2fa = false,
        ("TOTP_ENABLED", true) if !after.totp => {
            return Some(format!(
                "{SIGNS_OTHERS_OUT} An app is set up at the next sign-in, unless you have a passkey."
            ));
        }
        ("TOTP_ENABLED" | "PASSKEY_AS_2FA" | "IDLE_TIMEOUT_MINUTES", _) => {
            return Some(SIGNS_OTHERS_OUT.to_owned());
        }
        _ => return None,
    }
    Some(with_what_is_left(SIGNS_OTHERS_OUT, &after))
}

#[component]
fn Row(panel: Panel, setting: Setting, name: &'static str, note: &'static str) -> impl IntoView {
    let Setting { key, value, choices, .. } = setting;
    let (note, label, key) = (format!("{note} · {key}"), format!("{name} ({key})"), StoredValue::new(key));
    let (saved, shown) = (StoredValue::new(value.clone()), RwSignal::new(value));
    let save = move |value: String| {
        let key = key.get_value();
        // Until the server has taken it, the control shows what is in force.
        shown.set(saved.get_value());
        let is_agreed = StoredValue::new(false);
        panel.change(async move || {
            if is_agreed.try_get_value() != Some(true) {
                if let Some(consequence) = consequence(&key, &value, security().await?) {
                    let title = format!("{name}: {}?", in_words(&value).to_lowercase());
                    if !panel.ask(Question { title, consequence, verb: "Change it" }, "Cancel").await {
                        return Ok(None);
                    }
                }
                is_agreed.try_set_value(true);
            }
            let value = change_setting(key.clone(), value.as_str().into()).await?.value;
            saved.try_set_value(value.clone());
            shown.try_set(value);
            Ok(Some("Saved."))
        });
    };
    let control = if choices.is_empty() {
        let submit = move |event: SubmitEvent| {
            event.prevent_default();
            Some(shown.get_untracked())
                .filter(|typed| *typed != saved.get_value())
                .into_iter()
                .for_each(save);
        };
        view! {
            <form class="number-form" on:submit=submit>
                <button class="button primary" hidden=move || shown.get() == saved.get_value()>"Save"</button>
                <input aria-label=label inputmode="numeric" bind:value=shown />
            </form>
        }
        .into_any()
    } else if choices[0] == "true" {
        let toggle = move |event: web_sys::MouseEvent| {
            event.prevent_default();
            save((saved.get_value() != "true").to_string());
        };
        view! {
            <button class="switch" role="switch" aria-label=label aria-checked=shown on:click=toggle></button>
        }
        .into_any()
    } else {
        let option = |choice: String| view! { <option value=choice.clone() selected=choice == saved.get_value()>{in_words(&choice).to_owned()}</option> };
        view! {
            <select class="wide" aria-label=label prop:value=shown on:change=move |event| save(event_target_value(&event))>
                {choices.into_iter().map(option).collect_view()}
            </select>
        }
        .into_any()
    };
    view! { <Item name note>{control}</Item> }
}

fn fixed(Setting { key, value, source, help, .. }: Setting) -> impl IntoView {
    let note = if source == "default" { key } else { format!("{key} · from {source}") };
    let value =
        if matches!(value.as_str(), "true" | "false" | "") { in_words(&value).to_owned() } else { value };
    view! { <Item name=help note><span class="fixed">{value}</span></Item> }
}

#[component]
pub fn Server(panel: Panel) -> impl IntoView {
    let settings = panel.load(list_settings);
    let has_come = Memo::new(move |_| settings.read().is_some());
    let row = move |(key, name, note): (&'static str, &'static str, &'static str)| {
        let setting = Memo::new(move |_| {
            settings.read().iter().flatten().find(|it| it.key == key && it.editable).cloned()
        });
        move || setting.get().map(|setting| view! { <Row panel setting name note /> })
    };
    let others =
        move || settings.get().into_iter().flatten().filter(|it| !it.editable).map(fixed).collect_view();
    move || {
        match has_come.get() {
        false => loading(),
        true => view! {
            {WORDS.map(row).collect_view()}
            <details class="fixed-settings">
                <summary>"Set on the server"</summary>
                <p class="hint">"Change these with " <code>"porthole config set"</code> ", or where they were given."</p>
                {others}
            </details>
        }
        .into_any(),
    }
    }
}
