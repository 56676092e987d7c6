//! Authenticator apps and recovery codes.

use leptos::prelude::*;
#[cfg(feature = "ssr")]
use porthole_protocol::ApiError;
use porthole_protocol::{AuthStatus, Done, Enrolled, RecoveryCodes, TotpSetup};

use super::call::{Delete, Post};
use super::fn_error::FnError;

#[cfg(feature = "ssr")]
use super::backend;

#[cfg(feature = "ssr")]
pub trait Totp {
    fn totp_setup(&self) -> Result<TotpSetup, ApiError>;
    fn totp_confirm(&self, code: &str) -> Result<Enrolled, ApiError>;
    fn totp_verify(&self, code: &str) -> Result<AuthStatus, ApiError>;
    fn totp_remove(&self) -> Result<Done, ApiError>;
    fn renew_recovery_codes(&self) -> Result<RecoveryCodes, ApiError>;
}

#[server(name = StartTotpSetup, endpoint = "auth/totp/setup", protocol = Post)]
pub async fn totp_setup() -> Result<TotpSetup, FnError> {
    Ok(backend()?.totp_setup()?)
}

#[server(endpoint = "auth/totp/setup/verify", protocol = Post)]
pub async fn totp_confirm(code: String) -> Result<Enrolled, FnError> {
    Ok(backend()?.totp_confirm(&code)?)
}

/// Takes a recovery code too.
#[server(endpoint = "auth/totp/verify", protocol = Post)]
pub async fn totp_verify(code: String) -> Result<AuthStatus, FnError> {
    Ok(backend()?.totp_verify(&code)?)
}

#[server(endpoint = "auth/totp", protocol = Delete)]
pub async fn totp_remove() -> Result<Done, FnError> {
    Ok(backend()?.totp_remove()?)
}

#[server(endpoint = "auth/recovery-codes", protocol = Post)]
pub async fn renew_recovery_codes() -> Result<RecoveryCodes, FnError> {
    Ok(backend()?.renew_recovery_codes()?)
}
