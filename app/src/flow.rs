//! Pure state machines: no I/O, no clock, no Leptos.
//!
//! The server enforces with them and the page picks its screen from them, so the two cannot disagree.

pub mod connection;
pub mod prediction;
