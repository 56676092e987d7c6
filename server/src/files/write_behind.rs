//! Has the disk take a large file while the rest still arrives, so that little is left for the sync at its end.

use std::fs::File;

const STEP_BYTES: u64 = 8 << 20;

/// For when `file` has grown from one length to the other. Linux starts to write what it is told will not be needed.
pub fn begin(file: &File, before: u64, after: u64) {
    let (from, to) = (before / STEP_BYTES * STEP_BYTES, after / STEP_BYTES * STEP_BYTES);
    match std::num::NonZero::new(to - from) {
        #[cfg(target_os = "linux")]
        length @ Some(_) => _ = rustix::fs::fadvise(file, from, length, rustix::fs::Advice::DontNeed),
        _ => _ = file,
    }
}
