//! Where git keeps a work tree's repository. It is read from the disk, with no git.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use rustix::fs::{Mode, OFlags};

/// `HEAD` and a `.git` file hold a path, and `.gitmodules` a few lines for each submodule.
const POINTER_BYTES: u64 = 256 << 10;

/// It does not wait for a FIFO.
pub fn read_pointer(path: &Path) -> Option<String> {
    let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
    let mut bytes = Vec::new();
    File::from(rustix::fs::open(path, flags, Mode::empty()).ok()?)
        .take(POINTER_BYTES)
        .read_to_end(&mut bytes)
        .ok()?;
    Some(String::from_utf8_lossy(&bytes).trim_end().to_owned())
}

/// The work tree that `folder` is in, its repository's folder, and the text of its `HEAD`.
pub fn find(folder: &Path) -> Option<(&Path, PathBuf, String)> {
    folder.ancestors().find_map(|root| {
        let dot_git = root.join(".git");
        // In a linked work tree and a submodule it is a file that names the real folder.
        let own = read_pointer(&dot_git)
            .and_then(|it| Some(root.join(it.strip_prefix("gitdir: ")?)))
            .unwrap_or(dot_git);
        read_pointer(&own.join("HEAD")).map(|head| (root, own, head))
    })
}
