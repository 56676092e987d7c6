//! Guest links and API tokens.

use leptos::prelude::*;
#[cfg(feature = "ssr")]
use porthole_protocol::ApiError;
use porthole_protocol::{
    AuthStatus, Done, Invitation, IssuedLink, IssuedToken, LinkInfo, NewLink, NewToken, TokenInfo,
};

use super::call::{Delete, Get, Post};
use super::fn_error::FnError;

#[cfg(feature = "ssr")]
use super::backend;

#[cfg(feature = "ssr")]
#[async_trait::async_trait]
pub trait Guests {
    fn list_links(&self) -> Vec<LinkInfo>;
    fn create_link(&self, new: NewLink) -> Result<IssuedLink, ApiError>;
    fn revoke_links(&self) -> Result<Done, ApiError>;
    fn check_link(&self, token: &str) -> Result<Invitation, ApiError>;
    async fn redeem_link(&self, token: &str) -> Result<AuthStatus, ApiError>;
}

#[cfg(feature = "ssr")]
#[async_trait::async_trait]
pub trait Tokens {
    fn list_tokens(&self) -> Vec<TokenInfo>;
    async fn create_token(&self, new: NewToken) -> Result<IssuedToken, ApiError>;
}

#[server(endpoint = "guest-links", protocol = Get)]
pub async fn list_links() -> Result<Vec<LinkInfo>, FnError> {
    Ok(backend()?.list_links())
}

#[server(endpoint = "guest-links", protocol = Post)]
pub async fn create_link(#[server(flatten)] new: NewLink) -> Result<IssuedLink, FnError> {
    Ok(backend()?.create_link(new)?)
}

#[server(endpoint = "guest-links", protocol = Delete)]
pub async fn revoke_links() -> Result<Done, FnError> {
    Ok(backend()?.revoke_links()?)
}

/// Says what a link offers, or why it no longer does, and does not use it up.
#[server(endpoint = "guest/check", protocol = Post)]
pub async fn check_link(token: String) -> Result<Invitation, FnError> {
    Ok(backend()?.check_link(&token)?)
}

#[server(endpoint = "guest/redeem", protocol = Post)]
pub async fn redeem_link(token: String) -> Result<AuthStatus, FnError> {
    Ok(backend()?.redeem_link(&token).await?)
}

#[server(endpoint = "tokens", protocol = Get)]
pub async fn list_tokens() -> Result<Vec<TokenInfo>, FnError> {
    Ok(backend()?.list_tokens())
}

#[server(endpoint = "tokens", protocol = Post)]
pub async fn create_token(#[server(flatten)] new: NewToken) -> Result<IssuedToken, FnError> {
    Ok(backend()?.create_token(new).await?)
}
