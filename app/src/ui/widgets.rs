//! Parts that take values and raise events. None knows a store.

#[cfg(feature = "browser")]
pub mod buttons;
#[cfg(feature = "browser")]
pub mod countdown;
#[cfg(feature = "browser")]
pub mod dialog;
pub mod entry_frame;
pub mod form;
pub mod icon;
#[cfg(feature = "browser")]
pub mod item;
#[cfg(feature = "browser")]
pub mod late;
#[cfg(feature = "browser")]
pub mod panel;
#[cfg(feature = "browser")]
pub mod progress;
#[cfg(feature = "browser")]
pub mod qr;
#[cfg(feature = "browser")]
pub mod recovery_codes;
#[cfg(feature = "browser")]
pub mod terminal_choice;
#[cfg(feature = "browser")]
pub mod viewers;
