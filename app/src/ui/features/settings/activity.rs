//! The audit log.

use leptos::prelude::*;
use porthole_protocol::{AuditEntry, Outcome};
use wasm_bindgen::JsValue;

use crate::api::account::audit_log;
use crate::ui::widgets::item::loading;
use crate::ui::widgets::panel::Panel;

fn row(entry: AuditEntry) -> impl IntoView {
    let time = String::from(
        js_sys::Date::new(&entry.time.as_str().into()).to_locale_string("default", &JsValue::UNDEFINED),
    );
    let (class, outcome) = match entry.outcome {
        Outcome::Success => ("", "OK"),
        Outcome::Failure => ("problem", "Failed"),
        Outcome::Blocked => ("warn", "Blocked"),
    };
    view! {
        <tr>
            <td>{entry.event.replace('-', " ").replace("totp", "TOTP").replace("ssh", "SSH")} <div class="hint">{entry.detail}</div></td>
            <td class=class>{outcome}</td>
            <td>{entry.address} <div class="hint">{entry.browser}</div></td>
            <td class="hint"><time datetime=entry.time>{time}</time></td>
        </tr>
    }
}

#[component]
pub fn Activity(panel: Panel) -> impl IntoView {
    let entries = panel.load(audit_log);
    move || {
        match entries.get() {
        None => loading(),
        Some(entries) => view! {
            <p class="hint">"The latest security events. All of them are in audit.log in the state folder."</p>
            <table class="events">
                <thead><tr><th>"Event"</th><th>"Outcome"</th><th>"From"</th><th>"Time"</th></tr></thead>
                <tbody>{entries.into_iter().map(row).collect_view()}</tbody>
            </table>
        }
        .into_any(),
    }
    }
}
