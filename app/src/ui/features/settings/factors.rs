//! The password, the authenticator app, passkeys and recovery codes.

use leptos::prelude::*;
use porthole_protocol::Security;
use porthole_protocol::{FEW_RECOVERY_CODES, TotpSetup, counted};

use super::codes::show_recovery_codes;
use super::consequences::{ENDS_OTHERS, with_what_is_left};
use super::passkeys::Passkeys;
use super::password::Password;
use crate::api::account::security;
use crate::api::totp::{renew_recovery_codes, totp_remove, totp_setup};
use crate::ui::widgets::item::{Item, loading};
use crate::ui::widgets::panel::{Answer, Panel, Question};

/// Draws the dialog in which an authenticator app is set up.
pub type TotpDialog = fn(TotpSetup, Answer) -> AnyView;

#[component]
pub fn Factors(panel: Panel, totp_dialog: TotpDialog) -> impl IntoView {
    let security = panel.load(security);
    let rest = move || match security.get() {
        None => loading(),
        Some(security) => view! {
            <Totp panel totp_dialog security=security.clone() />
            {security.recovery_codes_left.map(|left| view! { <RecoveryCodes panel left /> })}
            <Passkeys panel security />
        }
        .into_any(),
    };
    view! {
        <p class="hint">"A change here signs your other devices out, and ends guests' links that were made elsewhere."</p>
        <Password panel />
        {rest}
    }
}

#[component]
fn Totp(panel: Panel, totp_dialog: TotpDialog, security: Security) -> impl IntoView {
    let (is_on, said) = (security.totp, format!("Its codes will no longer be asked for. {ENDS_OTHERS}"));
    let removal = StoredValue::new(with_what_is_left(&said, &Security { totp: false, ..security }));
    let set_up = move |_| {
        panel.change(async move || {
            let setup = totp_setup().await?;
            let finished = panel.raise(move |answer| totp_dialog(setup.clone(), answer)).await;
            Ok(finished.then_some("The authenticator app is set up."))
        });
    };
    let remove = move |_| {
        let (title, consequence) = ("Remove the authenticator app?".to_owned(), removal.get_value());
        panel.confirm(Question { title, consequence, verb: "Remove" }, async || {
            totp_remove().await.map(|_| Some("The authenticator app is removed.")).map_err(Into::into)
        });
    };
    let note = if is_on {
        "On. Its code is asked for after the password."
    } else {
        "Off. Add a six-digit code to the password."
    };
    view! {
        <Item name="Authenticator app" note>
            <button class="button" on:click=set_up>{if is_on { "Replace" } else { "Set up" }}</button>
            {is_on.then(|| view! { <button class="button" on:click=remove>"Remove"</button> })}
        </Item>
    }
}

#[component]
fn RecoveryCodes(panel: Panel, left: usize) -> impl IntoView {
    let renew = move |_| {
        let (title, consequence) = (
            "Renew the recovery codes?".to_owned(),
            format!("The codes that you have now will stop working. {ENDS_OTHERS}"),
        );
        panel.confirm(Question { title, consequence, verb: "Renew codes" }, async move || {
            show_recovery_codes(panel, renew_recovery_codes().await?.recovery_codes).await;
            Ok(Some("The recovery codes are renewed."))
        });
    };
    let warn = left <= FEW_RECOVERY_CODES;
    let advice =
        if warn { "Renew them before you run out." } else { "Each stands in once for the second step." };
    view! {
        <Item name="Recovery codes" note=format!("{} left. {advice}", counted(left as u64, "code")) warn>
            <button class="button" on:click=renew>"Renew"</button>
        </Item>
    }
}
