//! Where this browser stands with the server, for every screen.

use leptos::prelude::*;
use porthole_protocol::sign_in::SignIn;
use porthole_protocol::{AuthStatus, GuestEnd, Participant, Terminal};

#[cfg(feature = "browser")]
use crate::ui::platform::storage::BrowserStorage;

/// Who the caller is to the terminals, and those that they may see.
pub type Listing = (Participant, Vec<Terminal>);

#[derive(Clone, Copy)]
pub struct Account {
    pub status: RwSignal<AuthStatus>,
    /// Shown on the sign-in screen.
    pub message: RwSignal<Option<String>>,
    /// The WASM has taken over the server's HTML.
    pub live: RwSignal<bool>,
    pub guest_ended: RwSignal<Option<GuestEnd>>,
    /// As it came with the page.
    pub listing: StoredValue<Option<Listing>>,
}

impl Account {
    /// `error` is why the form that was just posted failed.
    pub fn new(status: AuthStatus, error: Option<String>) -> Self {
        let guest_ended = status.guest_ended.filter(|_| error.is_none() && status.flow == SignIn::Anonymous);
        Self {
            status: RwSignal::new(status),
            message: RwSignal::new(error),
            live: RwSignal::new(false),
            guest_ended: RwSignal::new(guest_ended),
            listing: StoredValue::new(None),
        }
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
        if status.flow == SignIn::Anonymous && self.message.read_untracked().is_none() {
            self.guest_ended.update(|ended| *ended = ended.or(status.guest_ended));
        }
        self.set(status);
    }

    /// Unsaved text is the owner's, so it leaves this browser's storage when they do.
    fn set(self, status: AuthStatus) {
        #[cfg(feature = "browser")]
        if !status.authenticated || status.is_guest {
            [BrowserStorage::Tab, BrowserStorage::Browser]
                .into_iter()
                .for_each(BrowserStorage::forget_private);
        }
        self.status.set(status);
    }
}

#[cfg(feature = "browser")]
impl Account {
    /// It does not track, as the workspace is built anew when this changes.
    pub fn is_guest(self) -> bool {
        self.status.read_untracked().is_guest
    }

    pub fn take_listing(self) -> Option<Listing> {
        self.listing.write_value().take()
    }

    /// The server has ended this sign-in.
    pub fn ended(self) {
        if !self.is_guest() {
            self.take(self.status.get_untracked().at(SignIn::Anonymous));
        }
        leptos::task::spawn_local(self.refresh());
    }

    pub async fn sign_out(self) -> porthole_protocol::ApiResult<()> {
        let left = self.is_guest().then_some(GuestEnd::Left);
        let status = crate::api::auth::sign_out().await?;
        self.guest_ended.set(left);
        self.set(status);
        self.message.set(None);
        crate::ui::platform::worker::forget().await;
        Ok(())
    }
}
