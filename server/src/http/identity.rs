//! Who makes a request, and what they may do.
//!
//! [`request_checks`] turns each request into a [`call::Call`], and [`access::guard`] then admits it to its route or not.

pub mod access;
pub mod app_host;
pub mod call;
pub mod caller;
pub mod cookies;
pub mod fetch;
pub mod origin;
mod page_key;
pub mod refusals;
pub mod request_checks;
mod revocation;
mod sealing;
mod sign_in_redirect;
pub mod through_hub;
pub mod user_agent;
