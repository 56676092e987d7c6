//! Who a caller is: credentials, sign-ins, the limits on guessing, and the record of it all.

pub mod audit;
pub mod enrolled;
pub mod expiring;
pub mod factors;
pub mod flows;
pub mod grants;
pub mod guessing;
pub mod rights;
pub mod secret;
