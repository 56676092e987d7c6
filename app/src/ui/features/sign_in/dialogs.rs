//! Steps of the sign-in that a panel raises while the owner is signed in.

use leptos::prelude::*;
use porthole_protocol::TotpSetup;
use porthole_protocol::sign_in::SignIn;

use super::attempt::Attempt;
use super::enrol::EnrolTotp;
use super::steps::Steps;
use crate::ui::platform::reactive::effect;
use crate::ui::stores::account::Account;
use crate::ui::widgets::dialog::Dialog;
use crate::ui::widgets::panel::Answer;

/// It has a status of its own, so the page stays signed in meanwhile.
fn attempt_apart() -> Attempt {
    let status = expect_context::<Account>().status.get_untracked();
    Attempt::new(RwSignal::new(status.at(SignIn::Anonymous)), RwSignal::new(None))
}

pub fn proof_dialog(answer: Answer) -> AnyView {
    let attempt = attempt_apart();
    effect(move || {
        if attempt.status.read().authenticated {
            answer.agree();
        }
    });
    view! {
        <Dialog title="Confirm that it is you" on_close=move || answer.cancel()>
            <div class="stack">
                <p>"This change needs a sign-in from the last 10 minutes."</p>
                <Steps attempt first_time=false />
            </div>
        </Dialog>
    }
    .into_any()
}

pub fn totp_dialog(given: TotpSetup, answer: Answer) -> AnyView {
    view! {
        <Dialog title="Authenticator app" on_close=move || answer.cancel()>
            <EnrolTotp attempt=attempt_apart() given done=Callback::new(move |_| answer.agree()) />
        </Dialog>
    }
    .into_any()
}
