//! The row that turns notices on for this device.

use leptos::prelude::*;
use porthole_protocol::{Done, ErrorCode};

use crate::api::http::{Method, NO_BODY, fetch};
use crate::ui::platform::{notification, worker};
use crate::ui::stores::push::Push;
use crate::ui::widgets::item::Item;
use crate::ui::widgets::panel::Panel;

#[component]
pub fn PushSwitch(panel: Panel) -> impl IntoView {
    let push = expect_context::<Push>();
    let change = move |event: web_sys::Event| {
        let (control, is_wanted) =
            (event_target::<web_sys::HtmlInputElement>(&event), event_target_checked(&event));
        let asking = is_wanted.then(notification::ask_permission);
        leptos::task::spawn_local(async move {
            if let Some(asking) = asking {
                asking.await;
            }
            panel.change(async move || {
                let outcome = match is_wanted {
                    false => push.turn_off().await.map(|()| "Notices are off on this device."),
                    true if notification::permission() != "granted" => Err(ErrorCode::Forbidden.because(
                        "The browser blocks notifications. Allow them in its settings for this site.",
                    )),
                    true => push.turn_on().await.map(|()| "Notices are on for this device."),
                };
                control.set_checked(is_wanted && outcome.is_ok());
                outcome.map(Some)
            });
        });
    };
    let test = move |_| {
        panel.change(async || {
            fetch::<Done>(Method::POST, "/api/push/test", NO_BODY)
                .await
                .map(|_| Some("A notice is on its way."))
        });
    };
    view! {
        <Item name="Notices" note="When a terminal calls or a long command ends, with this page closed too.">
            <button class="button" hidden=move || !push.is_on() on:click=test>"Send a test"</button>
            <label class="check"><input type="checkbox" aria-label="Notices" prop:checked=move || push.is_on() on:change=change /></label>
        </Item>
    }
}

/// For a guest, and a browser without Web Push.
#[component]
pub fn Notifications() -> impl IntoView {
    let permission = RwSignal::new(notification::permission());
    let ask = move |_| {
        let asking = notification::ask_permission();
        leptos::task::spawn_local(async move {
            asking.await;
            permission.try_set(notification::permission());
        });
    };
    let state = move || match permission.read().as_str() {
        _ if !window().is_secure_context() => "They need HTTPS",
        _ if worker::must_be_installed() => "Install it first",
        "default" => "",
        "granted" => "Allowed",
        "denied" => "Blocked in the browser",
        _ => "Not in this browser",
    };
    let note = match worker::must_be_installed() {
        true => {
            "On an iPhone or iPad, tap Share and then Add to Home Screen. Open Porthole from there, and turn them on."
        }
        false => "When a terminal calls or a long command ends, while this page is open.",
    };
    view! {
        <Item name="Notices" note>
            <span class="fixed">{state}</span>
            <button class="button" hidden=move || !state().is_empty() on:click=ask>"Allow"</button>
        </Item>
    }
}
