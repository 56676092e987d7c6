//! The `porthole` binary. This library exists for its own tests; the interface is the command line and HTTP.

#![recursion_limit = "256"]

mod auth;
pub mod cli;
mod clock;
mod config;
mod control;
mod files;
mod http;
mod hub;
mod keeper;
mod process;
mod procfs;
mod qr;
mod site;
mod store;

#[doc(hidden)]
pub use http::routes::declared as declared_routes;
