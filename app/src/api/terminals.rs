//! Listing and opening terminals. Routes with an id in the path are the server's own handlers.

use leptos::prelude::*;
#[cfg(feature = "ssr")]
use porthole_protocol::ApiError;
use porthole_protocol::{NewTerminal, Terminal};

use super::call::{Get, Post};
use super::fn_error::FnError;

#[cfg(feature = "ssr")]
use super::backend;

#[cfg(feature = "ssr")]
#[async_trait::async_trait]
pub trait Terminals {
    fn list_terminals(&self) -> Vec<Terminal>;
    async fn create_terminal(&self, new: NewTerminal) -> Result<Terminal, ApiError>;
}

#[server(endpoint = "sessions", protocol = Get)]
pub async fn list_terminals() -> Result<Vec<Terminal>, FnError> {
    Ok(backend()?.list_terminals())
}

#[server(endpoint = "sessions", protocol = Post)]
pub async fn create_terminal(#[server(flatten)] new: NewTerminal) -> Result<Terminal, FnError> {
    Ok(backend()?.create_terminal(new).await?)
}
