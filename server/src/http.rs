//! The web server: who may do what.

mod access;
mod account;
mod app;
mod assets;
mod base_path;
mod call;
mod caller;
mod connection;
mod cookies;
mod failure;
mod files;
mod guests;
mod lobby;
mod origin;
mod page;
pub mod routes;
mod server_fns;
mod shield;
mod sign_in;
mod socket;
mod sync_socket;
mod terminal_socket;
mod terminals;
mod tokens;

pub use app::App;
pub use connection::serve;
