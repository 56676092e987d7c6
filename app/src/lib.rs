//! All of Porthole that the server and the browser share.

#![recursion_limit = "256"]

pub mod api;
pub mod flow;
pub mod logic;
pub mod protocol;
pub mod ui;
