//! The desk's side of signing a phone in.

use std::time::Duration;

use gloo_timers::callback::Timeout;
use gloo_timers::future::sleep;
use leptos::ev::SubmitEvent;
use leptos::prelude::*;
use porthole_protocol::limits::{PAIRING_LIFE, PAIRING_TRIES};
use porthole_protocol::{ApiError, ApiResult, DeviceInfo, Done, ErrorCode, Pairing, PairingCode};

use crate::api::account::devices;
use crate::api::http::NO_BODY;
use crate::api::http::{Method, fetch};
use crate::api::pairing::pair;
use crate::ui::platform::reactive::keep;
use crate::ui::widgets::dialog::Dialog;
use crate::ui::widgets::form::{Form, focused_field, text_of};
use crate::ui::widgets::item::Item;
use crate::ui::widgets::panel::{Answer, Panel};
use crate::ui::widgets::qr::Qr;

/// The phone joins the list once it has heard of the approval, so the list is read until then.
const MOST_POLLS: u32 = 30;
const POLL_INTERVAL: Duration = Duration::from_millis(500);

/// Waits for a device that is not among `known`, and gives what to say of it.
async fn arrival(known: &[DeviceInfo]) -> ApiResult<&'static str> {
    for _ in 0..MOST_POLLS {
        sleep(POLL_INTERVAL).await;
        if devices().await?.iter().any(|device| known.iter().all(|it| it.id != device.id)) {
            return Ok("The phone is signed in.");
        }
    }
    Ok("The phone is approved, but has not signed in yet. Keep its page open.")
}

#[component]
pub fn PairPhone(panel: Panel) -> impl IntoView {
    let why_over = StoredValue::new(None);
    let begin = move |_| {
        panel.submit(async move || {
            let (pairing, known) = (pair().await?, devices().await?);
            let route = format!("/api/auth/pair/{}", pairing.id);
            match panel.raise(move |answer| dialog(pairing.clone(), answer, why_over)).await {
                true => arrival(&known).await.map(Some),
                false => {
                    let ended = fetch::<Done>(Method::DELETE, &route, NO_BODY).await;
                    why_over.try_update_value(Option::take).flatten().map_or(ended.map(|_| None), Err)
                }
            }
        });
    };
    view! {
        <Item name="Sign in a phone" note="It scans a QR code here, and needs no password.">
            <button class="button" on:click=begin>"Show QR code"</button>
        </Item>
    }
}

/// It closes once its QR code can let nobody in, and leaves the reason in `why_over`.
fn dialog(
    Pairing { id, url, qr, .. }: Pairing,
    answer: Answer,
    why_over: StoredValue<Option<ApiError>>,
) -> AnyView {
    let (form, field, wrong) = (Form::new(RwSignal::new(None)), focused_field(), StoredValue::new(0));
    let end = move |why| {
        why_over.try_set_value(Some(why));
        answer.cancel();
    };
    let lapse = move || end(ErrorCode::Lapsed.because("The QR code has lapsed. Show a new one."));
    let is_late = StoredValue::new(false);
    keep(Timeout::new(PAIRING_LIFE.as_millis() as u32, move || {
        is_late.set_value(true);
        // A code that is on its way may have come in time.
        if !form.is_busy() {
            lapse();
        }
    }));
    let submit = move |event: SubmitEvent| {
        event.prevent_default();
        let (route, code) = (format!("/api/auth/pair/{id}/approve"), PairingCode { code: text_of(field) });
        form.run(Some(field), async move {
            let outcome = fetch::<Done>(Method::POST, &route, Some(&code)).await;
            outcome.map(|_| answer.agree()).inspect_err(|error| {
                let count = wrong.try_update_value(|count| {
                    *count += u8::from(error.code == ErrorCode::Forbidden);
                    *count
                });
                let is_final = matches!(error.code, ErrorCode::NotFound | ErrorCode::ProofNeeded);
                if count.is_some_and(|count| count == PAIRING_TRIES || is_final) {
                    end(error.clone());
                } else if is_late.try_get_value() == Some(true) {
                    lapse();
                }
            })
        });
    };
    let is_local = ["//localhost", "//127.0.0.1", "//[::1]"].iter().any(|host| url.contains(host));
    view! {
        <Dialog title="Sign in a phone" on_close=move || answer.cancel()>
            <form class="stack" on:submit=submit>
                <div class="qr-link" data-testid="pairing" data-url=url><Qr code=qr label="QR code for the phone" /></div>
                <p class="hint">"Scan it within two minutes. Type only a code that you see on your own phone."</p>
                {is_local.then(|| view! { <p class="hint warn">"It leads to localhost, which a phone cannot reach. Set PUBLIC_URL."</p> })}
                <label class="field">
                    <span>"Code on the phone"</span>
                    <input required autofocus inputmode="numeric" autocomplete="off" node_ref=field />
                </label>
                {form.problem()}
                {form.submit_button("Sign it in")}
            </form>
        </Dialog>
    }
    .into_any()
}
