//! The system's record of the user that we run as.

use nix::unistd::{User, geteuid};

/// `None` if there is none, as in many containers.
pub fn record() -> Option<User> {
    User::from_uid(geteuid()).ok().flatten()
}

/// Its name, or else its number.
pub fn name() -> String {
    record().map_or_else(|| geteuid().to_string(), |user| user.name)
}
