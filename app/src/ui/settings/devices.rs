//! Every sign-in, and ending them.

use gloo_net::http::Method;
use leptos::prelude::*;

use crate::api::account::{devices, revoke_other_devices};
use crate::flow::sign_in::Proof;
use crate::protocol::{DeviceInfo, Done};
use crate::ui::browser::{NO_BODY, fetch};
use crate::ui::panel::{Item, Panel, loading};
use crate::ui::widgets::ago;

fn method_name(method: Proof) -> &'static str {
    match method {
        Proof::Password => "password",
        Proof::Totp | Proof::TotpEnrolment => "password and code",
        Proof::RecoveryCode => "password and recovery code",
        Proof::Passkey => "password and passkey",
        Proof::StandalonePasskey => "passkey",
        Proof::SshApproval => "SSH approval",
    }
}

#[component]
pub fn Devices(panel: Panel) -> impl IntoView {
    let devices = panel.load(devices);
    let row = move |device: DeviceInfo| {
        let remembered = if device.remembered { " · remembered" } else { "" };
        let note = format!(
            "{} · {} · seen {}{remembered}",
            device.address,
            method_name(device.method),
            ago(device.last_seen)
        );
        let (path, label) = (format!("/api/devices/{}", device.id), format!("Sign out {}", device.browser));
        let revoke = move |_| {
            let path = path.clone();
            panel.change(async move || {
                fetch::<Done>(Method::DELETE, &path, NO_BODY)
                    .await
                    .map(|_| Some("That device is signed out."))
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
        panel.change(async || revoke_other_devices().await.map(|_| Some("All other devices are signed out.")))
    };
    move || match devices.get() {
        None => loading(),
        Some(devices) => {
            let alone = devices.iter().all(|device| device.current);
            view! {
                {devices.into_iter().map(row).collect_view()}
                {match alone {
                    true => view! { <p class="hint">"No other device is signed in."</p> }.into_any(),
                    false => view! { <button class="button" on:click=revoke_others>"Sign out all other devices"</button> }.into_any(),
                }}
            }
            .into_any()
        }
    }
}
