//! What a caller is told who is not, or not yet, the right one.

use porthole_protocol::{ApiError, Capability, ErrorCode};

pub fn sign_in_first() -> ApiError {
    ErrorCode::Unauthorized.because("Sign in first.")
}

pub fn owner_only() -> ApiError {
    ErrorCode::Forbidden.because("Only the owner may do that.")
}

pub fn not_that_step() -> ApiError {
    ErrorCode::Forbidden.because("That is not the step that this sign-in owes.")
}

pub fn lacks(capability: Capability) -> ApiError {
    ErrorCode::Forbidden.because(format!("This token lacks the capability {capability}."))
}

pub fn not_allowed(machine: &str, capability: Capability) -> ApiError {
    ErrorCode::Forbidden.because(format!("The machine {machine} does not allow its hub {capability}."))
}

pub fn looped() -> ApiError {
    ErrorCode::Forbidden.because("This app's port leads back to Porthole. Remove the app.")
}
