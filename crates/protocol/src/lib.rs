//! Every type and limit that crosses the wire, once.

mod account;
mod apps;
mod auth;
mod cells;
mod commands;
mod content;
mod error;
mod files;
mod ids;
pub mod limits;
pub mod lock;
mod notices;
pub mod page_key;
mod qr;
mod sharing;
pub mod sign_in;
pub mod socket;
pub mod sync;
mod terminal;
mod time;
pub mod tus;

pub use account::*;
pub use apps::*;
pub use auth::*;
pub use commands::*;
pub use content::*;
pub use error::*;
pub use files::*;
pub use ids::*;
pub use notices::*;
pub use qr::*;
pub use sharing::*;
pub use terminal::*;
pub use time::*;
