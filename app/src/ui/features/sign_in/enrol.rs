//! Setting up an authenticator app.

use leptos::ev::SubmitEvent;
use leptos::html::Input;
use leptos::prelude::*;
use porthole_protocol::{AuthStatus, Enrolled, TotpSetup};

use super::attempt::Attempt;
use crate::api::totp::{totp_confirm, totp_setup};
use crate::ui::widgets::form::text_of;
use crate::ui::widgets::qr::Qr;
use crate::ui::widgets::recovery_codes::ShowRecoveryCodes;

/// Asks for a secret, unless it is given one.
#[component]
pub fn EnrolTotp(
    attempt: Attempt,
    #[prop(optional)] given: Option<TotpSetup>,
    done: Callback<AuthStatus>,
) -> impl IntoView {
    let (setup, enrolled) = (RwSignal::new(given), RwSignal::new(None::<Enrolled>));
    if setup.read_untracked().is_none() {
        attempt.run(None, async move {
            setup.try_set(Some(totp_setup().await?));
            Ok(())
        });
    }
    // Not focused at first: on a phone the keyboard would cover the key.
    let code = NodeRef::<Input>::new();
    let submit = move |event: SubmitEvent| {
        event.prevent_default();
        let typed = text_of(code);
        attempt.run(Some(code), async move {
            match totp_confirm(typed).await? {
                answer if answer.recovery_codes.is_empty() => drop(done.try_run(answer.status)),
                answer => drop(enrolled.try_set(Some(answer))),
            }
            Ok(())
        });
    };

    move || match (enrolled.get(), setup.get()) {
        (Some(Enrolled { status, recovery_codes }), _) => {
            view! { <ShowRecoveryCodes codes=recovery_codes done=move || done.run(status.clone()) /> }
                .into_any()
        }
        (None, Some(TotpSetup { secret, uri, qr })) => {
            let groups: Vec<_> = secret.as_bytes().chunks(4).map(String::from_utf8_lossy).collect();
            view! {
                <form class="stack" on:submit=submit>
                    <a class="qr-link" href=uri><Qr code=qr label="QR code for an authenticator app" /></a>
                    <p class="hint">"Scan this with the app, or type the key:"</p>
                    <code class="secret" data-testid="totp-key">{groups.join(" ")}</code>
                    <label class="field">
                        <span>"Code from the app"</span>
                        <input class="code" inputmode="numeric" autocomplete="one-time-code" required node_ref=code />
                    </label>
                    {attempt.form.problem()}
                    {attempt.form.submit_button("Verify")}
                </form>
            }
            .into_any()
        }
        (None, None) => attempt.form.problem().into_any(),
    }
}
