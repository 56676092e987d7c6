//! Picks the step to show from the sign-in machine's state.

#[cfg(feature = "browser")]
use crate::ui::platform::{reactive::effect, storage::BrowserStorage};
use leptos::prelude::*;
use porthole_protocol::sign_in::{SignIn, Step};

use super::attempt::Attempt;
use super::password::PasswordStep;
use super::verify::VerifyStep;
use crate::ui::stores::account::Account;
use crate::ui::widgets::entry_frame::EntryFrame;

#[cfg(feature = "browser")]
use super::attempt::Way;
#[cfg(feature = "browser")]
use super::rare::{Rare, rare_step};
#[cfg(feature = "browser")]
use crate::ui::platform::{address::take_from_address, reactive::keep, worker};
#[cfg(feature = "browser")]
use crate::ui::stores::in_view::InView;

/// What comes before a QR code's token in the address, and the key under which that outlasts a reload.
#[cfg(feature = "browser")]
const PAIR: &str = "#pair=";

#[cfg(feature = "browser")]
pub fn is_pairing() -> bool {
    BrowserStorage::Tab.get(PAIR).is_some() || window().location().hash().is_ok_and(|it| it.starts_with(PAIR))
}

#[component]
pub fn SignInPage() -> impl IntoView {
    let account = expect_context::<Account>();
    let unencrypted = account.status.read_untracked().unencrypted;
    let attempt = Attempt::new(account.status, account.message);
    // A guest stays one until the pairing is over, so that has a status of its own.
    #[cfg(feature = "browser")]
    let attempt = match is_pairing() {
        false => attempt,
        true => {
            let status = RwSignal::new(account.status.get_untracked().at(SignIn::Anonymous));
            effect(move || {
                _ = Some(status.get()).filter(|it| it.authenticated).map(|it| account.status.set(it))
            });
            Attempt { status, ..attempt }
        }
    };
    #[cfg(feature = "browser")]
    {
        let check = move || _ = take_from_address(PAIR).map(|token| attempt.way.set(Way::Scanned(token)));
        BrowserStorage::Tab.get(PAIR).into_iter().for_each(|token| attempt.way.set(Way::Scanned(token)));
        check();
        effect(move || match attempt.way.get() {
            Way::Scanned(token) => BrowserStorage::Tab.set(PAIR, &token),
            Way::Password | Way::Ssh => BrowserStorage::Tab.remove(PAIR),
        });
        on_cleanup(|| BrowserStorage::Tab.remove(PAIR));
        // A scanner may hand the address to a tab that is open already.
        keep(gloo_events::EventListener::new(&window(), "hashchange", move |_| check()));
        keep(worker::on_tap(InView::begin_with));
    }
    view! { <EntryFrame unencrypted><Steps attempt first_time=true /></EntryFrame> }
}

/// Runs a flow to its end: on the sign-in page, or in a dialog when a change needs recent proof.
#[component]
pub fn Steps(attempt: Attempt, first_time: bool) -> impl IntoView {
    let flow = Memo::new(move |_| attempt.status.read().flow);
    #[cfg(feature = "browser")]
    let live = expect_context::<Account>().live;
    move || match flow.get() {
        #[cfg(feature = "browser")]
        SignIn::Anonymous if attempt.way.get() != Way::Password => rare_step(match attempt.way.get() {
            Way::Scanned(token) => Rare::Scanned(attempt, token),
            Way::Password | Way::Ssh => Rare::SshApproval(attempt),
        }),
        SignIn::Anonymous | SignIn::SignedIn => view! { <PasswordStep attempt first_time /> }.into_any(),
        SignIn::Pending { owes: Step::Verify(factors), .. } => {
            view! { <VerifyStep attempt factors /> }.into_any()
        }
        #[cfg(feature = "browser")]
        SignIn::Pending { owes: Step::EnrolTotp, .. } if live.get() => view! {
            <p>"This server asks for a second step. Set up an authenticator app to go on."</p>
            {rare_step(Rare::EnrolTotp(attempt))}
            {attempt.start_over()}
        }
        .into_any(),
        SignIn::Pending { owes: Step::EnrolTotp, .. } => {
            view! { <p role="status">"Loading… Setting up an authenticator app needs JavaScript."</p> }
                .into_any()
        }
    }
}
