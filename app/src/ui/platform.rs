//! The browser and xterm.js, in Rust's terms. Nothing here draws, or knows what the page is showing.

#[cfg(feature = "browser")]
pub mod address;
#[cfg(feature = "browser")]
pub mod back;
#[cfg(feature = "browser")]
pub mod clipboard;
#[cfg(feature = "browser")]
pub mod device;
#[cfg(feature = "browser")]
pub mod double_click;
#[cfg(feature = "browser")]
pub mod editor;
pub mod history;
#[cfg(feature = "browser")]
pub mod js;
#[cfg(feature = "browser")]
pub mod keyboard;
#[cfg(feature = "browser")]
pub mod module;
#[cfg(feature = "browser")]
pub mod notification;
#[cfg(feature = "browser")]
pub mod pdf;
#[cfg(feature = "browser")]
pub mod reactive;
#[cfg(feature = "browser")]
pub mod reconnect_probe;
#[cfg(feature = "browser")]
pub mod round_trip;
#[cfg(feature = "browser")]
pub mod socket;
#[cfg(feature = "browser")]
pub mod sources;
#[cfg(feature = "browser")]
pub mod storage;
#[cfg(feature = "browser")]
pub mod tab;
#[cfg(feature = "browser")]
pub mod time;
#[cfg(feature = "browser")]
pub mod tokens;
#[cfg(feature = "browser")]
pub mod webauthn;
#[cfg(feature = "browser")]
pub mod worker;
#[cfg(feature = "browser")]
pub mod xterm;

/// What to say when code that is fetched at first use has not come.
#[cfg(feature = "browser")]
pub const NO_CODE: &str = "That part of the page did not load. Check your connection, and reload.";
#[cfg(feature = "browser")]
pub mod colours;
