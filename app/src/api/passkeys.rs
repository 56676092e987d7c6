//! Passkeys: as the second step, alone, and adding one.

use leptos::prelude::*;
#[cfg(feature = "ssr")]
use porthole_protocol::ApiError;
use porthole_protocol::{AuthStatus, Enrolled, NewPasskey};
use webauthn_rs_proto::{CreationChallengeResponse, PublicKeyCredential, RequestChallengeResponse};

use super::call::Post;
use super::fn_error::FnError;

#[cfg(feature = "ssr")]
use super::backend;
#[cfg(feature = "ssr")]
use porthole_protocol::sign_in::Proof;

#[cfg(feature = "ssr")]
pub trait Passkeys {
    fn second_step_options(&self) -> Result<RequestChallengeResponse, ApiError>;
    fn standalone_options(&self, remember: bool) -> Result<RequestChallengeResponse, ApiError>;
    fn verify_passkey(&self, proof: Proof, credential: &PublicKeyCredential) -> Result<AuthStatus, ApiError>;
    fn register_options(&self) -> Result<CreationChallengeResponse, ApiError>;
    fn register_passkey(&self, new: NewPasskey) -> Result<Enrolled, ApiError>;
}

#[server(endpoint = "auth/passkey/options", protocol = Post)]
pub async fn second_step_options() -> Result<RequestChallengeResponse, FnError> {
    Ok(backend()?.second_step_options()?)
}

#[server(endpoint = "auth/passkey/verify", protocol = Post)]
pub async fn second_step_verify(
    #[server(flatten)] credential: PublicKeyCredential,
) -> Result<AuthStatus, FnError> {
    Ok(backend()?.verify_passkey(Proof::Passkey, &credential)?)
}

#[server(endpoint = "auth/passkey/standalone/options", protocol = Post)]
pub async fn standalone_options(remember: Option<bool>) -> Result<RequestChallengeResponse, FnError> {
    Ok(backend()?.standalone_options(remember.unwrap_or(false))?)
}

#[server(endpoint = "auth/passkey/standalone/verify", protocol = Post)]
pub async fn standalone_verify(
    #[server(flatten)] credential: PublicKeyCredential,
) -> Result<AuthStatus, FnError> {
    Ok(backend()?.verify_passkey(Proof::StandalonePasskey, &credential)?)
}

#[server(endpoint = "auth/passkey/register/options", protocol = Post)]
pub async fn register_options() -> Result<CreationChallengeResponse, FnError> {
    Ok(backend()?.register_options()?)
}

#[server(endpoint = "auth/passkey/register/verify", protocol = Post)]
pub async fn register_verify(#[server(flatten)] new: NewPasskey) -> Result<Enrolled, FnError> {
    Ok(backend()?.register_passkey(new)?)
}
