//! Signing in and out.

use leptos::prelude::*;
use leptos::server_fn::codec::{DeleteUrl, GetUrl, Json};

#[cfg(feature = "ssr")]
use super::backend;
use crate::protocol::{ApiError, AuthStatus};

#[cfg(feature = "ssr")]
#[async_trait::async_trait]
pub trait Auth {
    fn status(&self) -> AuthStatus;
    async fn login(&self, password: String, remember: bool) -> Result<AuthStatus, ApiError>;
    async fn sign_out(&self) -> Result<AuthStatus, ApiError>;
}

#[server(name = GetAuthStatus, endpoint = "auth-status", input = GetUrl)]
pub async fn auth_status() -> Result<AuthStatus, ApiError> {
    Ok(backend()?.status())
}

#[server(endpoint = "auth/login", input = Json)]
pub async fn login(password: String, remember: Option<bool>) -> Result<AuthStatus, ApiError> {
    backend()?.login(password, remember.unwrap_or(false)).await
}

#[server(endpoint = "auth", input = DeleteUrl)]
pub async fn sign_out() -> Result<AuthStatus, ApiError> {
    backend()?.sign_out().await
}
