//! All of Porthole that the server and the browser share.

#![recursion_limit = "256"]

pub mod api;
pub mod files;
pub mod flow;
pub mod keys;
pub mod output;
pub mod review;
pub mod terminals;
pub mod text;
pub mod ui;
