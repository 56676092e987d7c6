//! The file panel with its viewer, and uploads.

mod card;
mod dialogs;
mod folder;
mod panel;
mod rows;
mod sending;
mod transfers;
mod upload;
mod viewer;

pub use card::Uploads;
pub use panel::FilePanel;
pub use transfers::Transfers;
pub use viewer::unsaved::{has_unsaved_text, noted_place};
