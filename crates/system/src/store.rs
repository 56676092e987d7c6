//! The state folder: private, versioned, and written atomically.

mod enclosing_terminal;
mod folder;
mod socket;
mod stamp;
mod stamp_cache;
mod table;
mod unwritten;
mod writer;

pub use enclosing_terminal::EnclosingTerminal;
pub use folder::{Damaged, HOME_VARIABLE, StateFile, Store, Version, expand_home, home_folder};
pub use stamp::Stamp;
pub use stamp_cache::with_cached_stamps;
pub use table::{Entry, Table};
pub use writer::Writer;
