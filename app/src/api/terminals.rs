//! Listing and opening terminals. Routes with an id in the path are the server's own handlers.

use leptos::prelude::*;
use leptos::server_fn::codec::{GetUrl, Json};

#[cfg(feature = "ssr")]
use super::backend;
use crate::protocol::{ApiError, NewTerminal, Terminal};

#[cfg(feature = "ssr")]
#[async_trait::async_trait]
pub trait Terminals {
    fn list_terminals(&self) -> Vec<Terminal>;
    async fn create_terminal(&self, new: NewTerminal) -> Result<Terminal, ApiError>;
}

#[server(endpoint = "sessions", input = GetUrl)]
pub async fn list_terminals() -> Result<Vec<Terminal>, ApiError> {
    Ok(backend()?.list_terminals())
}

#[server(endpoint = "sessions", input = Json)]
pub async fn create_terminal(#[server(flatten)] new: NewTerminal) -> Result<Terminal, ApiError> {
    backend()?.create_terminal(new).await
}
