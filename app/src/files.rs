//! What the file panel and the viewer work out. It needs no browser, and is tested without one.

pub mod host_file;
pub mod language;
pub mod listing;
pub mod markdown_links;
pub mod selection;
pub mod upload_pieces;
