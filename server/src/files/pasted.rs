//! The private folder for what is pasted or attached to a terminal, so that it does not land in a repository.

use std::fs::{self, DirBuilder, Permissions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::path::PathBuf;
use std::time::Duration;

use porthole_protocol::Timestamp;
use porthole_system::clock;

const LIFE: Duration = clock::days(7);
const PRIVATE: u32 = 0o700;

fn path() -> Option<PathBuf> {
    let usual = if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" };
    let chosen = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|it| it.is_absolute());
    Some(chosen.or_else(|| Some(std::env::home_dir()?.join(usual)))?.join("porthole/pasted"))
}

/// Makes it if need be.
pub fn folder() -> io::Result<PathBuf> {
    let path = path().ok_or_else(|| io::Error::other("the account has no home folder"))?;
    DirBuilder::new().recursive(true).mode(PRIVATE).create(&path)?;
    if path.is_symlink() {
        return Err(io::Error::other("the folder for pasted files is a link, and must be a folder"));
    }
    fs::set_permissions(&path, Permissions::from_mode(PRIVATE)).map(|()| path)
}

/// Removes what is older than a week.
pub fn sweep(now: Timestamp) {
    let entries = path()
        .filter(|it| !it.is_symlink())
        .and_then(|it| fs::read_dir(it).ok())
        .into_iter()
        .flatten()
        .flatten();
    for entry in entries {
        if entry.metadata().is_ok_and(|it| now.since(Timestamp(it.mtime().max(0) as u64 * 1000)) > LIFE) {
            let _ = fs::remove_file(entry.path());
        }
    }
}
