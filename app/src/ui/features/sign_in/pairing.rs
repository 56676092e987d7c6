//! The phone's side of signing in by the desk's QR code.

use leptos::prelude::*;
use porthole_protocol::PairingCode;

use super::attempt::Attempt;
use crate::api::pairing::{pair_redeem, pair_wait};

#[component]
pub fn Scanned(attempt: Attempt, token: String) -> impl IntoView {
    let shown = attempt.await_approval(pair_redeem(token, Some(true)), pair_wait);
    let code = |PairingCode { mut code }| {
        code.insert(code.len() / 2, ' ');
        view! {
            <p class="pairing-code" data-testid="pairing-code">{code}</p>
            <p class="hint" role="status">"This device is then signed in, and remembered."</p>
        }
    };
    view! {
        <p class="pairing-step">"Type this code where the QR code is shown."</p>
        {move || shown.get().map(code)}
        {attempt.start_over()}
    }
}
