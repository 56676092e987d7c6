//! Porthole's own program file, which an upgrade replaces while it runs.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// Its path and its identity, as they were at the first look.
static OWN: LazyLock<(PathBuf, Option<String>)> = LazyLock::new(|| {
    let path = std::env::current_exe().unwrap_or_default();
    let identity = identity_of(&running()).or_else(|| identity_of(&path));
    (path, identity)
});

/// Linux keeps this path open to a program that has been replaced or removed.
fn running() -> PathBuf {
    format!("/proc/{}/exe", std::process::id()).into()
}

fn identity_of(path: &Path) -> Option<String> {
    // Under qemu, only opening `/proc/PID/exe` leads to this program and not to the emulator.
    let file = std::fs::File::open(path).map_or_else(|_| path.metadata(), |file| file.metadata()).ok()?;
    Some(format!("{}:{}:{}:{}.{}", file.dev(), file.ino(), file.size(), file.mtime(), file.mtime_nsec()))
}

/// The same in two processes that run from the same file.
pub fn identity() -> Option<String> {
    OWN.1.clone()
}

/// Where it was installed, whatever is there now.
pub fn installed() -> PathBuf {
    OWN.0.clone()
}

/// A path that runs this very program, if the system has one.
pub fn path() -> PathBuf {
    if identity_of(&OWN.0) != OWN.1 && running().exists() { running() } else { installed() }
}
