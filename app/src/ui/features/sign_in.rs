//! Signing in.

mod attempt;
#[cfg(feature = "browser")]
mod dialogs;
#[cfg(feature = "browser")]
mod enrol;
#[cfg(feature = "browser")]
mod pairing;
mod password;
#[cfg(feature = "browser")]
mod rare;
#[cfg(feature = "browser")]
mod ssh;
mod steps;
mod verify;
#[cfg(feature = "browser")]
mod waiting;

#[cfg(feature = "browser")]
pub use dialogs::{proof_dialog, totp_dialog};
pub use steps::SignInPage;
#[cfg(feature = "browser")]
pub use steps::is_pairing;
