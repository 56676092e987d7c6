//! Bytes in and out. Nothing here knows who a caller is, or what a route does.

pub mod base_path;
pub mod connection;
pub mod connection_limits;
pub mod extract;
pub mod failure;
mod multiplexed;
pub mod plain_page;
pub mod request;
pub mod upgrade;
