//! Tells whether a file has changed, without reading it.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// Differs after any write, rename, change of mode or removal. Take it before reading the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp(Option<Facts>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Facts {
    file: (u64, u64),
    size: u64,
    modified: (i64, i64),
    changed: (i64, i64),
}

impl Stamp {
    /// Links are followed, as certbot renews by moving one.
    pub fn of(path: &Path) -> Self {
        Self(path.metadata().ok().map(|it| Facts {
            file: (it.dev(), it.ino()),
            size: it.size(),
            modified: (it.mtime(), it.mtime_nsec()),
            changed: (it.ctime(), it.ctime_nsec()),
        }))
    }
}
