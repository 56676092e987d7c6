//! The `porthole` binary. This library exists for its own tests; the interface is the command line and HTTP.

#![recursion_limit = "256"]

#[cfg(not(unix))]
compile_error!("Porthole needs a Unix system, for its PTYs and sockets. On Windows, install it in WSL.");

mod account;
mod app;
mod apps;
mod attach;
mod auth;
pub mod cli;
mod client;
mod clock;
mod config;
mod console;
mod control;
mod deflate;
mod descriptors;
mod doctor;
mod files;
mod herald;
mod holder;
mod http;
mod hub;
mod keeper;
mod launch;
mod notices;
mod process;
mod procfs;
mod program;
mod qr;
mod serve;
mod setup;
mod site;
mod store;
mod tls;

#[doc(hidden)]
pub use http::routes::declared as declared_routes;
