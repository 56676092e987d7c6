//! Who a caller is: credentials, sign-ins and the limits on guessing.

pub mod hasher;
pub mod limiter;
pub mod password;
pub mod secret;
pub mod sign_ins;
pub mod user_agent;
