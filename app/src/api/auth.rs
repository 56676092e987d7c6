//! Signing in and out: the password, and approval over SSH.

use leptos::prelude::*;
#[cfg(feature = "ssr")]
use porthole_protocol::ApiError;
use porthole_protocol::{AuthStatus, Done, SshRequest};

use super::call::{Delete, Get, Post};
use super::fn_error::FnError;

#[cfg(feature = "ssr")]
use super::backend;

#[cfg(feature = "ssr")]
#[async_trait::async_trait]
pub trait Auth {
    fn status(&self) -> AuthStatus;
    fn sign_out(&self) -> Result<AuthStatus, ApiError>;
    fn start_over(&self);
    async fn login(&self, password: String, remember: bool) -> Result<AuthStatus, ApiError>;
    async fn change_password(&self, password: String) -> Result<Done, ApiError>;
}

#[cfg(feature = "ssr")]
#[async_trait::async_trait]
pub trait Ssh {
    fn ssh_start(&self, remember: bool) -> Result<SshRequest, ApiError>;
    async fn ssh_wait(&self) -> Result<AuthStatus, ApiError>;
}

#[server(name = GetAuthStatus, endpoint = "auth-status", protocol = Get)]
pub async fn auth_status() -> Result<AuthStatus, FnError> {
    Ok(backend()?.status())
}

#[server(endpoint = "auth/login", protocol = Post)]
pub async fn login(password: String, remember: Option<bool>) -> Result<AuthStatus, FnError> {
    Ok(backend()?.login(password, remember.unwrap_or(false)).await?)
}

#[server(endpoint = "auth", protocol = Delete)]
pub async fn sign_out() -> Result<AuthStatus, FnError> {
    Ok(backend()?.sign_out()?)
}

/// Ends a sign-in that is under way, and no other.
#[server(endpoint = "auth/pending", protocol = Delete)]
pub async fn start_over() -> Result<Done, FnError> {
    backend()?.start_over();
    Ok(porthole_protocol::DONE)
}

#[server(endpoint = "auth/password", protocol = Post)]
pub async fn change_password(password: String) -> Result<Done, FnError> {
    Ok(backend()?.change_password(password).await?)
}

#[server(endpoint = "auth/ssh/start", protocol = Post)]
pub async fn ssh_start(remember: Option<bool>) -> Result<SshRequest, FnError> {
    Ok(backend()?.ssh_start(remember.unwrap_or(false))?)
}

/// Answers when the request is approved, or after a while with the caller still anonymous.
#[server(endpoint = "auth/ssh/wait", protocol = Post)]
pub async fn ssh_wait() -> Result<AuthStatus, FnError> {
    Ok(backend()?.ssh_wait().await?)
}
