//! What the owner should know about their account.

use gloo_timers::callback::Interval;
use leptos::prelude::*;
use porthole_protocol::{FEW_RECOVERY_CODES, Welcome, counted};

use crate::ui::platform::reactive::keep;
use crate::ui::platform::storage::BrowserStorage;
use crate::ui::stores::account::Account;
use crate::ui::widgets::icon::Icon;

const DISMISSED_KEY: &str = "welcomed";
/// How often the server is asked whether its disk is still full.
const RECHECK_MS: u32 = 3000;

#[derive(Clone, Copy)]
pub enum Concern {
    FailedAttempts,
    RecoveryCodes,
    Passkey,
}

fn advice(welcome: &Welcome) -> Vec<(String, Concern)> {
    let failures = (welcome.failed_attempts > 0).then(|| {
        (
            format!("{} since your last sign-in.", counted(welcome.failed_attempts.into(), "failed attempt")),
            Concern::FailedAttempts,
        )
    });
    let codes = welcome.recovery_codes_left.filter(|&left| left <= FEW_RECOVERY_CODES);
    let codes = codes.map(|left| {
        (format!("You have {} left.", counted(left as u64, "recovery code")), Concern::RecoveryCodes)
    });
    let passkey = "You can give this device a passkey now. That signs the others out.";
    failures
        .into_iter()
        .chain(codes)
        .chain(welcome.offers_passkey.then(|| (passkey.to_owned(), Concern::Passkey)))
        .collect()
}

/// Shown after each sign-in, until it is dismissed.
#[component]
pub fn Advice(on_review: Callback<Concern>) -> impl IntoView {
    let account = expect_context::<Account>();
    let welcome = Memo::new(move |_| account.status.read().welcome.clone());
    let dismissed = RwSignal::new(BrowserStorage::Browser.get(DISMISSED_KEY));
    move || {
        let welcome = welcome.get()?;
        let (mark, advice) = (welcome.signed_in_at.0.to_string(), advice(&welcome));
        let concern = advice.first().filter(|_| dismissed.get().as_ref() != Some(&mark))?.1;
        let is_offer = matches!(concern, Concern::Passkey);
        let dismiss = move || {
            BrowserStorage::Browser.set(DISMISSED_KEY, &mark);
            dismissed.set(Some(mark.clone()));
        };
        let review = {
            let dismiss = dismiss.clone();
            move |_| {
                dismiss();
                on_review.run(concern);
            }
        };
        Some(view! {
            <div class="banner" class:warning=!is_offer>
                {(!is_offer).then(|| Icon::Warning.view())}
                <p>{advice.into_iter().map(|(text, _)| text).collect::<Vec<_>>().join(" ")}</p>
                <button class="button" on:click=review>{if is_offer { "Add a passkey" } else { "Review" }}</button>
                {Icon::Close.button("Dismiss this notice", dismiss)}
            </div>
        })
    }
}

/// What cannot be dismissed, and goes only with its cause.
#[component]
pub fn Warnings() -> impl IntoView {
    let account = expect_context::<Account>();
    let is_open = move || account.status.with(|it| it.auth_disabled && it.show_auth_disabled_warning);
    let is_unsaved = move || {
        account.status.with(|it| !it.auth_disabled && it.welcome.as_ref().is_some_and(|it| it.unsaved))
    };
    let strip =
        |text: &'static str| view! { <p class="strip" role="alert">{Icon::Warning.view()} {text}</p> };
    let full_disk = move || {
        keep(Interval::new(RECHECK_MS, move || leptos::task::spawn_local(account.refresh())));
        strip("The server cannot write to its disk, so a restart would sign you out. Free some space.")
    };
    view! {
        <Show when=is_open>
            {strip("Sign-in is disabled (AUTH_DISABLED): anyone who can reach this address has your shell.")}
        </Show>
        <Show when=is_unsaved>{full_disk()}</Show>
    }
}
