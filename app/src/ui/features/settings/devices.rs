//! Every sign-in, and ending them.

use leptos::prelude::*;
use porthole_protocol::sign_in::Proof;
use porthole_protocol::{ApiResult, DeviceInfo, DevicesRevoked, Done, TokenInfo, counted};

use super::pairing::PairPhone;
use crate::api::account::{devices, revoke_other_devices};
use crate::api::http::{Method, NO_BODY, fetch};
use crate::ui::platform::time::ago;
use crate::ui::widgets::item::{Item, loading};
use crate::ui::widgets::panel::{Panel, Question};

fn method_name(method: Proof) -> &'static str {
    match method {
        Proof::Password => "password",
        Proof::Totp | Proof::TotpEnrolment => "password and code",
        Proof::RecoveryCode => "password and recovery code",
        Proof::Passkey => "password and passkey",
        Proof::StandalonePasskey => "passkey",
        Proof::SshApproval => "SSH approval",
        Proof::Pairing => "QR code",
    }
}

/// Tokens outlive the device that made them, unless the owner says otherwise. True if they were revoked.
async fn offer_to_revoke(panel: Panel, tokens: Vec<TokenInfo>) -> ApiResult<bool> {
    let names: Vec<_> = tokens.iter().map(|token| format!("“{}”", token.name)).collect();
    let question = Question {
        title: format!("Revoke {} too?", counted(tokens.len() as u64, "API token")),
        consequence: format!(
            "Signing a device out does not end the tokens that were made on it: {}.",
            names.join(", ")
        ),
        verb: "Revoke",
    };
    panel.reload();
    // "Cancel" would seem to take the sign-out back.
    if tokens.is_empty() || !panel.ask(question, "Keep").await {
        return Ok(false);
    }
    for token in tokens {
        fetch::<Done>(Method::DELETE, &format!("/api/tokens/{}", token.id), NO_BODY).await?;
    }
    Ok(true)
}

#[component]
pub fn Devices(panel: Panel) -> impl IntoView {
    let devices = panel.load(devices);
    let row = move |device: DeviceInfo| {
        let remembered = if device.remembered { " · remembered" } else { "" };
        let tokens = match device.tokens.len() {
            0 => String::new(),
            count => format!(" · made {}: {}", counted(count as u64, "token"), device.tokens.join(", ")),
        };
        let note = format!(
            "{} · {} · seen {}{remembered}{tokens}",
            device.address,
            method_name(device.method),
            ago(device.last_seen)
        );
        let (path, label) = (format!("/api/devices/{}", device.id), format!("Sign out {}", device.browser));
        let revoke = move |_| {
            let path = path.clone();
            panel.change(async move || {
                let DevicesRevoked { tokens, .. } = fetch(Method::DELETE, &path, NO_BODY).await?;
                Ok(Some(match offer_to_revoke(panel, tokens).await? {
                    true => "That device is signed out, and its links and tokens have ended.",
                    false => "That device is signed out, and its links have ended.",
                }))
            });
        };
        view! {
            <Item name=device.browser note>
                {match device.current {
                    true => view! { <span class="tag">"This device"</span> }.into_any(),
                    false => view! { <button class="button" aria-label=label on:click=revoke>"Sign out"</button> }.into_any(),
                }}
            </Item>
        }
    };
    let revoke_others = move |_| {
        panel.change(async move || {
            Ok(Some(match offer_to_revoke(panel, revoke_other_devices().await?.tokens).await? {
                true => "All other devices are signed out, and their links and tokens have ended.",
                false => "All other devices are signed out, and their links have ended.",
            }))
        })
    };
    move || match devices.get() {
        None => loading(),
        Some(devices) => {
            let alone = devices.iter().all(|device| device.current);
            view! {
                <PairPhone panel />
                {devices.into_iter().map(row).collect_view()}
                {alone.then(|| view! { <p class="hint">"No other device is signed in. One that has signed itself out may have left links."</p> })}
                <button class="button" on:click=revoke_others>"Sign out all other devices"</button>
            }
            .into_any()
        }
    }
}
