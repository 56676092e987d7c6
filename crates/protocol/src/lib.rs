//! Every type and limit that crosses the wire, once.
//!
//! serde's `flatten` and `tag` copy all that they read into a buffer first, which would be a tenth of the page's code. So
//! for WASM, what the first load reads has plain names instead, which the page's reader (`app/src/api/json.rs`) knows:
//! a field named `""` is the object itself, and an enum's name is the key of its tag. The page never writes those types,
//! and they cannot be read from within a `flatten`.

mod account;
mod apps;
mod auth;
mod cells;
mod changes;
mod commands;
mod content;
mod error;
mod files;
mod ids;
mod key_names;
pub mod limits;
pub mod lock;
mod machines;
mod notices;
pub mod page_key;
mod qr;
mod search;
mod sharing;
pub mod sign_in;
pub mod socket;
mod status;
pub mod sync;
#[cfg_attr(target_family = "wasm", expect(unreachable_patterns, reason = "two fields are the object itself"))]
mod terminal;
mod time;
pub mod tus;

pub use account::*;
pub use apps::*;
pub use auth::*;
pub use changes::*;
pub use commands::*;
pub use content::*;
pub use error::*;
pub use files::*;
pub use ids::*;
pub use key_names::*;
pub use machines::*;
pub use notices::*;
pub use qr::*;
pub use search::*;
pub use sharing::*;
pub use status::*;
pub use terminal::*;
pub use time::*;
