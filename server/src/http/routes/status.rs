//! What a caller is told of where they stand.

use porthole_protocol::sign_in::{Passkeys, Proof, SignIn};
use porthole_protocol::{AuthStatus, Welcome};
use porthole_system::clock;

use crate::auth::factors;
use crate::auth::grants::guests::GuestLink;
use crate::auth::grants::sign_ins::Device;
use crate::config;
use crate::http::identity::call::Call;
use crate::http::identity::caller::Caller;

impl Call {
    /// What the caller is told at `flow`. A damaged file shows when they try to sign in, and not here.
    pub(super) fn status_at(&self, flow: SignIn, device: Option<&Device>) -> AuthStatus {
        let (settings, store) = (self.app.settings(), &self.app.store);
        let has_standalone =
            || factors::policy(store, &settings).is_ok_and(|policy| policy.passkeys == Passkeys::Standalone);
        let server = AuthStatus {
            passkey_origin: settings.passkey_origin().map(|url| url.origin().ascii_serialization()),
            passkey_sign_in: !settings.passkey_as_2fa && has_standalone(),
            unencrypted: self.peer.site.scheme() == "http"
                && (settings.is_exposed_in_plain() || !config::is_loopback(&self.peer.site)),
            auth_disabled: settings.auth_disabled,
            show_auth_disabled_warning: settings.auth_disabled && settings.show_auth_disabled_warning,
            welcome: device.map(|device| Welcome {
                signed_in_at: device.proved_at,
                failed_attempts: device.failures_before,
                recovery_codes_left: factors::recovery_codes_left(store).ok().flatten(),
                unsaved: store.is_behind(),
                has_no_terminals: self.app.all_terminals().is_empty(),
                offers_passkey: device.method == Proof::Pairing
                    && device.has_recent_proof(clock::now())
                    && settings.passkey_origin().is_some_and(|url| url.origin() == self.peer.site.origin()),
            }),
            ..AuthStatus::default()
        };
        server.at(flow)
    }

    pub(super) fn guest_status(&self, link: &GuestLink) -> AuthStatus {
        AuthStatus {
            is_guest: true,
            guest: Some(link.invitation()),
            ..self.status_at(SignIn::SignedIn, None)
        }
    }

    pub(super) fn current_status(&self) -> AuthStatus {
        match &self.caller {
            Caller::Anonymous | Caller::Machine(_) | Caller::ThroughHub(_) => {
                AuthStatus { guest_ended: self.former_guest, ..self.status_at(self.flow().state, None) }
            }
            Caller::Guest(link) => self.guest_status(link),
            Caller::Owner(_) | Caller::Unchecked | Caller::Token(_) | Caller::Local => {
                self.status_at(SignIn::SignedIn, self.device())
            }
        }
    }
}
