//! The limits on guessing a credential.

pub mod hasher;
pub mod limiter;
pub mod lockout;
