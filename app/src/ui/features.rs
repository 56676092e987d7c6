//! What the user sees, one subject each. No feature knows another: it reads stores, and asks for anything else
//! through a callback that the workspace gives it.

#[cfg(feature = "browser")]
pub mod advice;
#[cfg(feature = "browser")]
pub mod apps;
#[cfg(feature = "browser")]
pub mod changes;
#[cfg(feature = "browser")]
pub mod compose;
#[cfg(feature = "browser")]
pub mod dividers;
#[cfg(feature = "browser")]
pub mod files;
pub mod guest;
#[cfg(feature = "browser")]
pub mod info;
#[cfg(feature = "browser")]
pub mod key_bar;
#[cfg(feature = "browser")]
pub mod list;
#[cfg(feature = "browser")]
pub mod palette;
#[cfg(feature = "browser")]
pub mod requests;
#[cfg(feature = "browser")]
pub mod settings;
#[cfg(feature = "browser")]
pub mod share;
pub mod sign_in;
#[cfg(feature = "browser")]
pub mod terminal;
