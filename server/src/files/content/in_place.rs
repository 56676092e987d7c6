//! Saving a file that has several names. A new file would get only one of them, so this one is written over.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

/// Replaces `old`, which is what the file holds, with `new`. If that fails, the file has `old` again.
pub fn overwrite(file: &File, old: &[u8], new: &[u8]) -> io::Result<()> {
    let shared = old.len().min(new.len());
    // What needs more space goes first, so that a full disk stops it before any of the old text has gone.
    let written = file
        .write_all_at(&new[shared..], shared as u64)
        .and_then(|()| file.write_all_at(&new[..shared], 0))
        .and_then(|()| file.set_len(new.len() as u64));
    if written.is_err() {
        let _ = file.set_len(old.len() as u64).and_then(|()| file.write_all_at(old, 0));
    }
    written.and(file.sync_all())
}
