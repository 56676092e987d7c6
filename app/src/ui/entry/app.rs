//! Picks the screen.

use leptos::prelude::*;
use porthole_protocol::sign_in::SignIn;
use porthole_protocol::{AuthStatus, GuestEnd};
use serde::{Deserialize, Serialize};

use crate::ui::features::{guest, sign_in};
use crate::ui::stores::account::{Account, Listing};

#[cfg(feature = "browser")]
use crate::ui::stores::apps::go_on_to_app;
#[cfg(feature = "browser")]
use crate::ui::workspace::Workspace;

/// What the server knew when it rendered the page.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Boot {
    pub status: AuthStatus,
    /// Why the form that was just posted failed.
    pub error: Option<String>,
    /// The address is that of a guest link.
    pub landing: bool,
    /// The browser has a sealed cookie, so only a request with the page's key can tell who is there.
    pub lacks_key: bool,
    /// For one who is signed in. It saves a reload a round trip.
    pub listing: Option<Listing>,
}

#[derive(Clone, Copy, PartialEq)]
enum Screen {
    Landing,
    GuestEnded(GuestEnd),
    SignIn,
    Loading,
    /// Built anew for another kind of caller.
    Workspace {
        is_guest: bool,
    },
}

#[component]
pub fn App(boot: Boot) -> impl IntoView {
    let (account, landing) = (Account::new(boot.status, boot.error), RwSignal::new(boot.landing));
    account.listing.set_value(boot.listing);
    provide_context(account);
    let is_unknown = RwSignal::new(boot.lacks_key);
    // Effects run only in a browser.
    Effect::new(move || {
        account.live.set(true);
        // A link from another site comes without the SameSite cookie, so the server may have been wrong.
        leptos::task::spawn_local(async move {
            account.refresh().await;
            is_unknown.set(false);
        });
    });
    // A browser that is or was a guest's gets to the sign-in by a QR code, until it is the owner's.
    let is_pairing = RwSignal::new(false);
    let is_owner = Memo::new(move |_| account.status.with(|it| it.authenticated && !it.is_guest));
    #[cfg(feature = "browser")]
    {
        use crate::ui::platform::reactive::{effect, keep};
        let check =
            move || _ = (sign_in::is_pairing() && !is_owner.get_untracked()).then(|| is_pairing.set(true));
        check();
        keep(crate::ui::platform::js::listen(&window(), "hashchange", move |_: &web_sys::Event| check()));
        effect(move || _ = is_owner.get().then(|| is_pairing.set(false)));
    }
    let screen = Memo::new(move |_| match (account.status.read().flow, account.guest_ended.get()) {
        _ if is_pairing.get() && !is_owner.get() && !is_unknown.get() => Screen::SignIn,
        _ if landing.get() => Screen::Landing,
        (SignIn::SignedIn, _) if account.live.get() => {
            Screen::Workspace { is_guest: account.status.read().is_guest }
        }
        (flow, _) if flow == SignIn::SignedIn || is_unknown.get() => Screen::Loading,
        (SignIn::Anonymous, Some(why)) => Screen::GuestEnded(why),
        _ => Screen::SignIn,
    });
    move || match screen.get() {
        Screen::Landing => view! { <guest::Landing on_enter=move || landing.set(false) /> }.into_any(),
        Screen::GuestEnded(why) => view! { <guest::Ended why /> }.into_any(),
        Screen::SignIn => view! { <sign_in::SignInPage /> }.into_any(),
        #[cfg(feature = "browser")]
        Screen::Workspace { .. } if !go_on_to_app() => view! { <Workspace /> }.into_any(),
        _ => view! {
            <main class="empty" role="status">
                <p>"Loading your terminals… If this stays, turn on JavaScript and reload."</p>
            </main>
        }
        .into_any(),
    }
}
