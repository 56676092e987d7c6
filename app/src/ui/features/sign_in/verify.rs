//! The second step: a code, a passkey, or the choice between them.

use leptos::ev::SubmitEvent;
use leptos::prelude::*;
use porthole_protocol::sign_in::Factors;

use super::attempt::Attempt;
use crate::api::totp::totp_verify;
use crate::ui::widgets::form::{focused_field, text_of};

#[component]
pub fn VerifyStep(attempt: Attempt, factors: Factors) -> impl IntoView {
    let recovering = RwSignal::new(false);
    let passkey = move || {
        view! {
            {if factors.has_totp() {
                view! { <div class="or">"or"</div> }.into_any()
            } else {
                view! { <p>"Confirm with your passkey to finish signing in."</p> {attempt.form.problem()} }.into_any()
            }}
            {attempt.passkey_button("Use a passkey", false)}
        }
    };
    let toggle = move |_| {
        attempt.form.message.set(None);
        recovering.update(|recovering| *recovering = !*recovering);
    };
    view! {
        {move || (factors.has_totp() || recovering.get()).then(|| view! { <CodeForm attempt recovery=recovering.get() /> })}
        {move || (factors.has_passkey() && !recovering.get()).then(passkey)}
        <div class="links">
            <button type="button" class="link" on:click=toggle>
                {move || if recovering.get() { "Back" } else { "Use a recovery code" }}
            </button>
            {attempt.start_over()}
        </div>
    }
}

#[component]
fn CodeForm(attempt: Attempt, recovery: bool) -> impl IntoView {
    let code = focused_field();
    let submit = move |event: SubmitEvent| {
        event.prevent_default();
        attempt.step(Some(code), totp_verify(text_of(code)));
    };
    view! {
        <form class="stack" method="post" action="./" on:submit=submit>
            <label class="field">
                <span>{if recovery { "Recovery code" } else { "Code from your authenticator app" }}</span>
                <input
                    class="code"
                    name="code"
                    inputmode=if recovery { "text" } else { "numeric" }
                    autocomplete="one-time-code"
                    autocapitalize="off"
                    spellcheck="false"
                    required
                    autofocus
                    node_ref=code
                />
            </label>
            {attempt.form.problem()}
            {attempt.form.submit_button("Verify")}
        </form>
    }
}
