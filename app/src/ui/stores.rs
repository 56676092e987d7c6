//! State that several features share, one subject each. A store is `Copy`, draws nothing, and is taken from the
//! context. State that only one feature reads lives in that feature.

pub mod account;
#[cfg(feature = "browser")]
pub mod apps;
#[cfg(feature = "browser")]
pub mod attention;
#[cfg(feature = "browser")]
pub mod in_view;
#[cfg(feature = "browser")]
pub mod keyboard;
#[cfg(feature = "browser")]
pub mod last_visit;
#[cfg(feature = "browser")]
pub mod layout;
#[cfg(feature = "browser")]
pub mod notices;
#[cfg(feature = "browser")]
pub mod panes;
#[cfg(feature = "browser")]
pub mod preferences;
#[cfg(feature = "browser")]
pub mod presence;
#[cfg(feature = "browser")]
pub mod push;
#[cfg(feature = "browser")]
pub mod reload_costs;
#[cfg(feature = "browser")]
pub mod terminals;
#[cfg(feature = "browser")]
pub mod tilings;
