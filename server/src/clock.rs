//! The wall clock. Logic takes the time as an argument, so that tests can choose it.

use std::time::SystemTime;

use porthole_app::protocol::Timestamp;

pub fn now() -> Timestamp {
    Timestamp(0) + SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}
