//! Changing the password.

use leptos::ev::SubmitEvent;
use leptos::prelude::*;
use porthole_protocol::limits::PASSWORD_MIN_CHARS;

use crate::api::auth::change_password;
use crate::ui::widgets::item::Item;
use crate::ui::widgets::panel::Panel;

#[component]
pub fn Password(panel: Panel) -> impl IntoView {
    let is_open = RwSignal::new(false);
    let (first, again) = (RwSignal::new(String::new()), RwSignal::new(String::new()));
    let close = move || {
        is_open.try_set(false);
        first.try_set(String::new());
        again.try_set(String::new());
    };
    let submit = move |event: SubmitEvent| {
        event.prevent_default();
        let password = first.get();
        if password != again.get() {
            return panel.outcome.set(Some(Err("The two passwords differ.".to_owned())));
        }
        panel.submit(async move || {
            change_password(password.clone()).await?;
            close();
            Ok(Some("The password is changed."))
        });
    };
    let field = move |label: &'static str, text: RwSignal<String>| {
        view! {
            <label class="field">
                <span>{label}</span>
                <input type="password" autocomplete="new-password" required bind:value=text />
            </label>
        }
    };
    view! {
        <Item name="Password" note=format!("At least {PASSWORD_MIN_CHARS} characters.")>
            <button class="button" on:click=move |_| if is_open.get() { close() } else { is_open.set(true) }>
                {move || if is_open.get() { "Cancel" } else { "Change" }}
            </button>
        </Item>
        <Show when=move || is_open.get()>
            <form class="inline-form" on:submit=submit>
                {field("New password", first)} {field("Again", again)}
                <button class="button primary">"Save"</button>
            </form>
        </Show>
    }
}
