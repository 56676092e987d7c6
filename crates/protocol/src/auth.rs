use serde::{Deserialize, Serialize};
use webauthn_rs_proto::RegisterPublicKeyCredential;

use super::sign_in::{Factors, SignIn, Step};
use super::{GuestEnd, Invitation, QrCode};

/// Where the caller stands; the answer to every sign-in step too.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct AuthStatus {
    pub authenticated: bool,
    pub is_guest: bool,
    pub flow: SignIn,
    #[serde(rename = "requiresTOTP", skip_serializing_if = "std::ops::Not::not")]
    pub requires_totp: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub requires_passkey: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub can_choose: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub totp_mode: Option<TotpMode>,
    /// Where passkeys work; `None` if that address cannot have them.
    pub passkey_origin: Option<String>,
    /// A passkey signs in alone.
    pub passkey_sign_in: bool,
    /// This is plain HTTP, and not only on loopback.
    pub unencrypted: bool,
    pub auth_disabled: bool,
    pub show_auth_disabled_warning: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub welcome: Option<Welcome>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub guest: Option<Invitation>,
    /// The caller has the cookie of a guest who is one no longer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub guest_ended: Option<GuestEnd>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum TotpMode {
    Setup,
    Verify,
}

/// What the owner should hear after signing in.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Welcome {
    /// Differs for each sign-in, so that the page says it once.
    pub signed_in_at: super::Timestamp,
    /// Wrong passwords, codes and passkeys between the sign-in before and this one.
    pub failed_attempts: u32,
    /// `None` while there is no second factor.
    pub recovery_codes_left: Option<usize>,
    /// The server cannot write its state folder, and holds sign-ins in memory only.
    #[serde(default)]
    pub unsaved: bool,
    /// The page opens the first one without waiting for the list.
    #[serde(default)]
    pub has_no_terminals: bool,
    /// It came in by pairing, and can add a passkey for the next time.
    #[serde(default)]
    pub offers_passkey: bool,
}

impl AuthStatus {
    /// The same server, with the caller at `flow`. The flags spell the flow out for scripts.
    #[must_use]
    pub fn at(&self, flow: SignIn) -> Self {
        let owes = if let SignIn::Pending { owes, .. } = flow { Some(owes) } else { None };
        let totp_mode = match owes {
            Some(Step::EnrolTotp) => Some(TotpMode::Setup),
            Some(Step::Verify(factors)) if factors.has_totp() => Some(TotpMode::Verify),
            _ => None,
        };
        Self {
            authenticated: flow == SignIn::SignedIn,
            flow,
            requires_totp: totp_mode.is_some(),
            requires_passkey: matches!(owes, Some(Step::Verify(factors)) if factors.has_passkey()),
            can_choose: owes == Some(Step::Verify(Factors::Either)),
            totp_mode,
            is_guest: false,
            guest: None,
            welcome: self.welcome.clone().filter(|_| flow == SignIn::SignedIn),
            ..self.clone()
        }
    }
}

/// A new authenticator app's secret. It counts only once a code has confirmed it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TotpSetup {
    pub secret: String,
    pub uri: String,
    pub qr: QrCode,
}

/// The answer to adding a factor.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Enrolled {
    #[cfg_attr(not(target_family = "wasm"), serde(flatten))]
    #[cfg_attr(target_family = "wasm", serde(rename = ""))]
    pub status: AuthStatus,
    /// Empty if the account has its codes already.
    pub recovery_codes: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct RecoveryCodes {
    pub recovery_codes: Vec<String>,
}

/// The browser's new credential, and what to call it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NewPasskey {
    #[serde(flatten)]
    pub credential: RegisterPublicKeyCredential,
    pub name: Option<String>,
}

/// A request to be signed in from the server's own shell.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SshRequest {
    pub code: String,
    pub command: String,
    pub expires_in: u64,
}

/// What the desk shows, so that a phone can sign in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pairing {
    pub id: String,
    pub token: String,
    pub url: String,
    pub qr: QrCode,
}

/// What the phone shows, and its owner types at the desk.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PairingCode {
    pub code: String,
}
