//! The `porthole` binary. This library exists for its own tests; the interface is the command line and HTTP.

#![recursion_limit = "256"]

#[cfg(not(unix))]
compile_error!("Porthole needs a Unix system, for its PTYs and sockets. On Windows, install it in WSL.");

mod admin;
mod app;
mod apps;
mod auth;
pub mod cli;
mod client;
mod config;
mod control;
mod files;
mod git_folder;
mod http;
mod hub;
mod machine_link;
mod machines;
mod mcp;
mod naming;
mod net;
mod notices;
mod serve;
mod site;
mod terminals;
mod tls;

#[doc(hidden)]
pub use http::routes::declared as declared_routes;
