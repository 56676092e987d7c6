//! Adding, renaming and removing passkeys.

use leptos::ev::SubmitEvent;
use leptos::prelude::*;
use porthole_protocol::Security;
use porthole_protocol::limits::LABEL_CHARS;
use porthole_protocol::{Done, PasskeyInfo};
use serde_json::json;

use super::codes::show_recovery_codes;
use super::consequences::{ENDS_OTHERS, with_what_is_left};
use crate::api::http::{Method, NO_BODY, fetch};
use crate::ui::platform::time::ago;
use crate::ui::platform::webauthn;
use crate::ui::stores::account::Account;
use crate::ui::widgets::icon::Icon;
use crate::ui::widgets::item::Item;
use crate::ui::widgets::panel::{Panel, Question};

#[component]
pub fn Passkeys(panel: Panel, security: Security) -> impl IntoView {
    let (passkeys, as_second_factor) = (security.passkeys.clone(), security.passkey_as_2fa);
    let after_removal = Security { passkeys: passkeys.iter().skip(1).cloned().collect(), ..security };
    let removal = StoredValue::new(with_what_is_left(
        &format!("This passkey will no longer sign you in. {ENDS_OTHERS}"),
        &after_removal,
    ));
    let obstacle = webauthn::obstacle(&expect_context::<Account>().status.read_untracked());
    let is_adding = RwSignal::new(false);
    let add = move |name: String| {
        let question = Question {
            title: "Add a passkey?".to_owned(),
            consequence: ENDS_OTHERS.to_owned(),
            verb: "Add it",
        };
        panel.confirm(question, async move || {
            let codes = webauthn::register(name.clone()).await?.recovery_codes;
            if !codes.is_empty() {
                show_recovery_codes(panel, codes).await;
            }
            Ok(Some("The passkey is added."))
        });
    };
    let role = if as_second_factor {
        "A passkey is asked for after the password."
    } else {
        "A passkey signs you in by itself."
    };
    let blocked = obstacle.is_some();
    view! {
        <Item name="Passkeys" note=obstacle.unwrap_or(role.to_owned()) warn=blocked>
            <button class="button" disabled=blocked on:click=move |_| is_adding.update(|adding| *adding = !*adding)>
                {move || if is_adding.get() { "Cancel" } else { "Add" }}
            </button>
        </Item>
        <Show when=move || is_adding.get()>
            <NameForm name=String::new() verb="Create passkey" save=add />
        </Show>
        <div class="sub-items">{passkeys.into_iter().map(|passkey| view! { <Passkey panel passkey removal /> }).collect_view()}</div>
    }
}

#[component]
fn Passkey(panel: Panel, passkey: PasskeyInfo, removal: StoredValue<String>) -> impl IntoView {
    let path = StoredValue::new(format!("/api/auth/passkeys/{}", js_sys::encode_uri_component(&passkey.id)));
    let name = StoredValue::new(passkey.name.clone());
    let is_renaming = RwSignal::new(false);
    let rename = move |name: String| {
        let (path, body) = (path.get_value(), json!({ "name": name }));
        panel.change(async move || {
            fetch::<Done>(Method::PATCH, &path, Some(&body)).await.map(|_| Some("The passkey is renamed."))
        });
    };
    let remove = move || {
        let (path, title) = (path.get_value(), format!("Remove “{}”?", name.get_value()));
        panel.confirm(
            Question { title, consequence: removal.get_value(), verb: "Remove" },
            async move || {
                fetch::<Done>(Method::DELETE, &path, NO_BODY).await.map(|_| Some("The passkey is removed."))
            },
        );
    };
    let used = passkey.last_used_at.map_or("never used".to_owned(), |at| format!("last used {}", ago(at)));
    view! {
        <Item name=passkey.name note=format!("Added {}, {used}", ago(passkey.registered_at))>
            {Icon::Pencil.button(format!("Rename {}", name.get_value()), move || is_renaming.update(|it| *it = !*it))}
            {Icon::Close.button(format!("Remove {}", name.get_value()), remove)}
        </Item>
        <Show when=move || is_renaming.get()>
            <NameForm name=name.get_value() verb="Save" save=rename />
        </Show>
    }
}

#[component]
fn NameForm(name: String, verb: &'static str, save: impl Fn(String) + 'static) -> impl IntoView {
    let (name, field) = (RwSignal::new(name), NodeRef::<leptos::html::Input>::new());
    field.on_load(|input| drop(input.focus()));
    let submit = move |event: SubmitEvent| {
        event.prevent_default();
        save(name.get());
    };
    view! {
        <form class="inline-form" on:submit=submit>
            <label class="field">
                <span>"Passkey name"</span>
                <input maxlength=LABEL_CHARS placeholder="This laptop" bind:value=name node_ref=field />
            </label>
            <button class="button primary">{verb}</button>
        </form>
    }
}
