//! Signing a phone in from a desk.

use leptos::prelude::*;
#[cfg(feature = "ssr")]
use porthole_protocol::ApiError;
use porthole_protocol::{AuthStatus, Pairing, PairingCode};

use super::call::Post;
use super::fn_error::FnError;

#[cfg(feature = "ssr")]
use super::backend;

#[cfg(feature = "ssr")]
#[async_trait::async_trait]
pub trait Pairings {
    fn pair(&self) -> Result<Pairing, ApiError>;
    fn pair_redeem(&self, token: &str, remember: bool) -> Result<PairingCode, ApiError>;
    async fn pair_wait(&self) -> Result<AuthStatus, ApiError>;
}

#[server(endpoint = "auth/pair", protocol = Post)]
pub async fn pair() -> Result<Pairing, FnError> {
    Ok(backend()?.pair()?)
}

#[server(endpoint = "auth/pair/redeem", protocol = Post)]
pub async fn pair_redeem(token: String, remember: Option<bool>) -> Result<PairingCode, FnError> {
    Ok(backend()?.pair_redeem(&token, remember.unwrap_or(false))?)
}

/// Answers when the desk has approved, or after a while with the caller still anonymous.
#[server(endpoint = "auth/pair/wait", protocol = Post)]
pub async fn pair_wait() -> Result<AuthStatus, FnError> {
    Ok(backend()?.pair_wait().await?)
}
