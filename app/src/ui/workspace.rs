//! The signed-in screen. It makes the stores, places the features, and answers their callbacks.

mod actions;
mod bar;
mod context;
mod dialogs;
mod frame;
mod panels;
mod sync;
mod upgrade_reload;

pub use frame::Workspace;
