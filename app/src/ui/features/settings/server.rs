//! The server's settings.

use leptos::prelude::*;
use porthole_protocol::Setting;

use crate::api::account::{change_setting, list_settings};
use crate::ui::widgets::item::{Item, loading};
use crate::ui::widgets::panel::Panel;

#[component]
fn Row(panel: Panel, setting: Setting) -> impl IntoView {
    let Setting { key, value, source, help, editable, choices } = setting;
    let (name, before) = (key.clone(), value.clone());
    let save = move |event: web_sys::Event| {
        let (key, before, value) = (name.clone(), before.clone(), event_target_value(&event));
        let control = event_target::<web_sys::HtmlInputElement>(&event);
        panel.change(async move || {
            let show = |value: &str| js_sys::Reflect::set(&control, &"value".into(), &value.into());
            // Until the server has taken it, the control shows what is in force.
            let _ = show(&before);
            let _ = show(&change_setting(key.clone(), value.as_str().into()).await?.value);
            Ok(Some("Saved."))
        });
    };
    let label = key.clone();
    let control = if !editable {
        view! { <code class="fixed">{if value.is_empty() { "not set".to_owned() } else { value }}</code> }
            .into_any()
    } else if choices.is_empty() {
        view! { <input aria-label=label inputmode="numeric" prop:value=value on:change=save /> }.into_any()
    } else {
        let option =
            |choice: String| view! { <option prop:selected=choice == value>{choice.clone()}</option> };
        view! { <select aria-label=label on:change=save>{choices.into_iter().map(option).collect_view()}</select> }.into_any()
    };
    let note = if source == "default" { key } else { format!("{key} · from {source}") };
    view! { <Item name=help note>{control}</Item> }
}

#[component]
pub fn Server(panel: Panel) -> impl IntoView {
    let settings = panel.load(list_settings);
    let rows = move |settings: Vec<Setting>| {
        settings.into_iter().map(|setting| view! { <Row panel setting /> }).collect_view()
    };
    move || match settings.get() {
        None => loading(),
        Some(settings) => {
            let (editable, fixed) = settings.into_iter().partition(|setting| setting.editable);
            view! {
                {rows(editable)}
                <h3>"Set on the server"</h3>
                <p class="hint">"Change these with " <code>"porthole config set"</code> ", or where they were given."</p>
                {rows(fixed)}
            }
            .into_any()
        }
    }
}
