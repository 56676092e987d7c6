//! Server functions: thin, over traits that the server implements for each request.
//!
//! Who may call each is decided before it runs, by the server's access table.

pub mod account;
pub mod apps;
pub mod auth;
mod call;
#[cfg(feature = "browser")]
pub mod changes;
pub mod fn_error;
#[cfg(feature = "browser")]
pub mod http;
#[cfg(feature = "browser")]
pub mod json;
pub mod machines;
pub mod pairing;
pub mod passkeys;
#[cfg(feature = "browser")]
pub mod recovery;
pub mod sharing;
pub mod terminals;
pub mod totp;

#[cfg(feature = "ssr")]
use porthole_protocol::ErrorCode;

/// All that the server does for one request.
#[cfg(feature = "ssr")]
pub trait Backend:
    account::Account
    + apps::Apps
    + auth::Auth
    + auth::Ssh
    + machines::Machines
    + pairing::Pairings
    + passkeys::Passkeys
    + sharing::Guests
    + sharing::Tokens
    + terminals::Terminals
    + totp::Totp
    + Send
    + Sync
{
}

#[cfg(feature = "ssr")]
fn backend() -> porthole_protocol::ApiResult<std::sync::Arc<dyn Backend>> {
    leptos::prelude::use_context().ok_or_else(|| ErrorCode::Internal.because("The request has no backend."))
}
