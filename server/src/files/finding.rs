//! Finds files below a folder, by name or by content. It honours `.gitignore`, and follows no link.

mod by_name;
mod by_text;

use std::io::ErrorKind;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use ignore::{DirEntry, WalkBuilder, WalkParallel};
use porthole_protocol::{FileHit, FilePath};

use super::{Files, Problem, Result, checked};

impl Files {
    /// As the system names it, with no links.
    fn searched_folder(&self, folder: &FilePath) -> Result<PathBuf> {
        let folder = checked(folder)?;
        if !self.target(&folder)?.1.is_dir() {
            return Err(Problem::Io(ErrorKind::NotADirectory.into()));
        }
        Ok(self.root_path.join(self.resolve(&folder)?).components().collect())
    }

    fn walker(&self, folder: &Path) -> WalkParallel {
        let state = self.state;
        let is_state = move |entry: &DirEntry| {
            entry.file_type().is_some_and(|it| it.is_dir())
                && entry.metadata().is_ok_and(|it| (it.dev(), it.ino()) == state)
        };
        let is_wanted = move |entry: &DirEntry| entry.file_name() != ".git" && !is_state(entry);
        WalkBuilder::new(folder)
            .hidden(false)
            .require_git(folder.ancestors().any(|it| it.join(".git").exists()))
            .filter_entry(is_wanted)
            .build_parallel()
    }

    /// The walk goes by paths, in which a folder can become a link meanwhile. So what it finds is looked up again in
    /// the safe way, and gives its inode.
    fn confirm(&self, found: &Path) -> Option<(FileHit, u64)> {
        let path = found.strip_prefix(&self.root_path).ok()?;
        let (_, metadata) = self.target(path).ok().filter(|(_, metadata)| metadata.is_file())?;
        let raw = path.to_str().is_none().then(|| FilePath(path.as_os_str().as_bytes().to_vec()));
        Some((
            FileHit { path: path.to_string_lossy().into_owned(), raw, line: None, text: None },
            super::identity(&metadata).1,
        ))
    }
}
