//! The interface. Only what shows before the WASM has arrived is compiled into the server.

#[cfg(feature = "browser")]
mod browser;
#[cfg(feature = "browser")]
mod dialog;
#[cfg(feature = "ssr")]
mod document;
mod icon;
#[cfg(feature = "browser")]
mod settings;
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
use crate::protocol::AuthStatus;

/// What the server knew when it rendered the page.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Boot {
    pub status: AuthStatus,
    /// Why the form that was just posted failed.
    pub error: Option<String>,
}

/// Where this browser stands, for every screen.
#[derive(Clone, Copy)]
pub struct Account {
    status: RwSignal<AuthStatus>,
    /// Shown on the sign-in screen.
    message: RwSignal<Option<String>>,
    /// The WASM has taken over the server's HTML.
    live: RwSignal<bool>,
}

impl Account {
    /// The server has ended this sign-in.
    pub fn ended(self) {
        self.message
            .set(Some("Your sign-in has ended. Sign in again; your shells are still running.".to_owned()));
        self.status.update(|status| *status = status.at(SignIn::Anonymous));
        leptos::task::spawn_local(self.refresh());
    }

    /// Asks the server. An answer that a sign-in has overtaken is dropped.
    pub async fn refresh(self) {
        let before = self.status.get_untracked();
        match crate::api::auth::auth_status().await {
            Ok(_) if self.status.get_untracked() != before => {}
            Ok(status) if before.authenticated && !status.authenticated => self.ended(),
            Ok(status) => self.status.set(status),
            Err(_) => {}
        }
    }
}

#[component]
pub fn App(boot: Boot) -> impl IntoView {
    let account = Account {
        status: RwSignal::new(boot.status),
        message: RwSignal::new(boot.error),
        live: RwSignal::new(false),
    };
    provide_context(account);
    // Effects run only in a browser, and only once the server's HTML has been taken over.
    Effect::new(move || {
        account.live.set(true);
        // A link from another site comes without the SameSite cookie, so the server may have been wrong.
        leptos::task::spawn_local(account.refresh());
    });
    let is_signed_in = Memo::new(move |_| account.status.read().flow == SignIn::SignedIn);
    move || match is_signed_in.get() {
        false => view! { <sign_in::SignInPage /> }.into_any(),
        #[cfg(feature = "browser")]
        true if account.live.get() => view! { <workspace::Workspace /> }.into_any(),
        true => view! {
            <main class="empty" role="status">
                <p>"Loading your terminals… If this stays, turn on JavaScript and reload."</p>
            </main>
        }
        .into_any(),
    }
}

/// The app as the page's own HTML describes it.
#[cfg(feature = "browser")]
pub fn from_page() -> impl IntoView {
    // After a posted form, a reload would offer to post the password again.
    if let Ok(history) = window().history() {
        let _ = history.replace_state_with_url(
            &wasm_bindgen::JsValue::NULL,
            "",
            window().location().href().ok().as_deref(),
        );
    }
    let boot =
        document().body().and_then(|body| serde_json::from_str(&body.get_attribute("data-boot")?).ok());
    view! { <App boot=boot.unwrap_or_default() /> }
}
