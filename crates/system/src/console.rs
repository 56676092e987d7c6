//! Warnings on standard error.

use std::fmt::Display;
use std::io::Write;

/// A server's standard error is a log, and a full disk under it is no reason to panic.
pub fn warn(text: impl Display) {
    let _ = writeln!(std::io::stderr(), "porthole: warning: {text}");
}
