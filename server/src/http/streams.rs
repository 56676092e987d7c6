//! The WebSockets.

pub mod socket;
pub mod sync;
pub mod terminal;
