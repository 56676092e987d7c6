//! The interface. Only what shows before the WASM has arrived is compiled into the server.

#[cfg(feature = "browser")]
mod browser;
#[cfg(feature = "browser")]
mod dialog;
#[cfg(feature = "ssr")]
mod document;
#[cfg(feature = "browser")]
mod files;
mod guest;
mod icon;
#[cfg(feature = "browser")]
mod late;
#[cfg(feature = "browser")]
mod look;
#[cfg(feature = "browser")]
mod panel;
#[cfg(feature = "browser")]
mod settings;
#[cfg(feature = "browser")]
mod share;
mod sign_in;
#[cfg(feature = "browser")]
mod terminal;
#[cfg(feature = "browser")]
mod webauthn;
#[cfg(feature = "browser")]
mod widgets;
#[cfg(feature = "browser")]
mod workspace;

use leptos::prelude::*;
use serde::{Deserialize, Serialize};

#[cfg(feature = "ssr")]
pub use document::document;

use crate::flow::sign_in::SignIn;
use crate::protocol::{AuthStatus, GuestEnd};

/// What the server knew when it rendered the page.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Boot {
    pub status: AuthStatus,
    /// Why the form that was just posted failed.
    pub error: Option<String>,
    /// The address is that of a guest link.
    pub landing: bool,
}

/// Where this browser stands, for every screen.
#[derive(Clone, Copy)]
pub struct Account {
    status: RwSignal<AuthStatus>,
    /// Shown on the sign-in screen.
    message: RwSignal<Option<String>>,
    /// The WASM has taken over the server's HTML.
    live: RwSignal<bool>,
    landing: RwSignal<bool>,
    guest_ended: RwSignal<Option<GuestEnd>>,
}

impl Account {
    /// The server has ended this sign-in.
    pub fn ended(self) {
        if !self.status.read_untracked().is_guest {
            self.take(self.status.get_untracked().at(SignIn::Anonymous));
        }
        leptos::task::spawn_local(self.refresh());
    }

    /// Asks the server. An answer that a sign-in has overtaken is dropped.
    pub async fn refresh(self) {
        let before = self.status.get_untracked();
        if let Ok(status) = crate::api::auth::auth_status().await
            && self.status.get_untracked() == before
        {
            self.take(status);
        }
    }

    /// Takes a status that this page did not bring about, and says so if it has lost its rights.
    fn take(self, status: AuthStatus) {
        let before = self.status.get_untracked();
        if before.is_guest && !status.authenticated {
            // The cookie expires with the guest, and then the server has nothing to tell.
            self.guest_ended.set(status.guest_ended.or(Some(GuestEnd::Expired)));
        } else if before.authenticated && !status.authenticated {
            self.message.set(Some(
                "Your sign-in has ended. Sign in again; your shells are still running.".to_owned(),
            ));
        }
        self.status.set(status);
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Screen {
    Landing,
    GuestEnded(GuestEnd),
    SignIn,
    Loading,
    Workspace { is_guest: bool },
}

#[component]
pub fn App(boot: Boot) -> impl IntoView {
    let account = Account {
        guest_ended: RwSignal::new(
            boot.status.guest_ended.filter(|_| boot.error.is_none() && boot.status.flow == SignIn::Anonymous),
        ),
        status: RwSignal::new(boot.status),
        message: RwSignal::new(boot.error),
        live: RwSignal::new(false),
        landing: RwSignal::new(boot.landing),
    };
    provide_context(account);
    // Effects run only in a browser, and only once the server's HTML has been taken over.
    Effect::new(move || {
        account.live.set(true);
        // A link from another site comes without the SameSite cookie, so the server may have been wrong.
        leptos::task::spawn_local(account.refresh());
    });
    let screen = Memo::new(move |_| match (account.status.read().flow, account.guest_ended.get()) {
        _ if account.landing.get() => Screen::Landing,
        (SignIn::SignedIn, _) if account.live.get() => {
            Screen::Workspace { is_guest: account.status.read().is_guest }
        }
        (SignIn::SignedIn, _) => Screen::Loading,
        (SignIn::Anonymous, Some(why)) => Screen::GuestEnded(why),
        (SignIn::Anonymous | SignIn::Pending { .. }, _) => Screen::SignIn,
    });
    move || match screen.get() {
        Screen::Landing => view! { <guest::Landing /> }.into_any(),
        Screen::GuestEnded(why) => view! { <guest::Ended why /> }.into_any(),
        Screen::SignIn => view! { <sign_in::SignInPage /> }.into_any(),
        #[cfg(feature = "browser")]
        Screen::Workspace { is_guest } => view! { <workspace::Workspace is_guest /> }.into_any(),
        _ => view! {
            <main class="empty" role="status">
                <p>"Loading your terminals… If this stays, turn on JavaScript and reload."</p>
            </main>
        }
        .into_any(),
    }
}

/// Changes the address without a request, and without keeping the old one in the history.
#[cfg_attr(not(feature = "browser"), expect(unused_variables, reason = "the server has no address bar"))]
fn replace_address(url: &str) {
    #[cfg(feature = "browser")]
    if let Ok(history) = window().history() {
        let _ = history.replace_state_with_url(&wasm_bindgen::JsValue::NULL, "", Some(url));
    }
}

/// The app as the page's own HTML describes it.
#[cfg(feature = "browser")]
pub fn from_page() -> impl IntoView {
    leptos::server_fn::client::set_server_url(browser::address_of("").leak());
    // After a posted form, a reload would offer to post the password again.
    replace_address(&window().location().href().unwrap_or_default());
    let boot =
        document().body().and_then(|body| serde_json::from_str(&body.get_attribute("data-boot")?).ok());
    view! { <App boot=boot.unwrap_or_default() /> }
}
