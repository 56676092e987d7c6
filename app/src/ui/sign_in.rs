//! Signing in. The screen is picked from the sign-in machine's state.

#[cfg(feature = "browser")]
pub mod enrol;
mod form;
mod password;
#[cfg(feature = "browser")]
pub mod ssh;
mod verify;

use leptos::prelude::*;

use super::Account;
use super::icon::Icon;
#[cfg(feature = "browser")]
use super::late::Late;
use crate::flow::sign_in::{SignIn, Step};
pub use form::Attempt;

/// The frame of every screen outside the workspace.
#[component]
pub fn Gate(children: Children) -> impl IntoView {
    let warning = expect_context::<Account>().status.read_untracked().unencrypted.then(|| {
        view! {
            <p class="gate-warning" role="alert">
                <strong>"This connection is not encrypted."</strong>
                " Anyone on the network can read your password and all that you type. The owner should turn HTTPS on."
            </p>
        }
    });
    view! {
        <main class="gate">
            <div class="gate-card">
                <div class="gate-logo">{Icon::Logo.view()}</div>
                <h1>"Porthole"</h1>
                {warning}
                {children()}
            </div>
        </main>
    }
}

#[component]
pub fn SignInPage() -> impl IntoView {
    let account = expect_context::<Account>();
    view! { <Gate><Steps attempt=Attempt::new(account.status, account.message) first_time=true /></Gate> }
}

/// Runs a flow to its end: on the sign-in page, or in a dialog when a change needs recent proof.
#[component]
pub fn Steps(attempt: Attempt, first_time: bool) -> impl IntoView {
    let flow = Memo::new(move |_| attempt.status.read().flow);
    #[cfg(feature = "browser")]
    let live = expect_context::<Account>().live;
    move || match flow.get() {
        #[cfg(feature = "browser")]
        SignIn::Anonymous if attempt.over_ssh.get() => Late::SshApproval(attempt).view(),
        SignIn::Anonymous | SignIn::SignedIn => {
            view! { <password::PasswordStep attempt first_time /> }.into_any()
        }
        SignIn::Pending { owes: Step::Verify(factors), .. } => {
            view! { <verify::VerifyStep attempt factors /> }.into_any()
        }
        #[cfg(feature = "browser")]
        SignIn::Pending { owes: Step::EnrolTotp, .. } if live.get() => view! {
            <p>"This server asks for a second step. Set up an authenticator app to go on."</p>
            {Late::EnrolTotp(attempt).view()}
            {attempt.start_over()}
        }
        .into_any(),
        SignIn::Pending { owes: Step::EnrolTotp, .. } => {
            view! { <p role="status">"Loading… Setting up an authenticator app needs JavaScript."</p> }
                .into_any()
        }
    }
}
