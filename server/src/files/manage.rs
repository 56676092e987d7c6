//! Listing, making, renaming and deleting.

use std::ffi::OsStr;
use std::io::{self, ErrorKind};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use cap_std::fs::{Dir, DirEntry, MetadataExt};
use porthole_protocol::{FileEntry, FileKind, FilePath, FolderListing, Timestamp};

use super::{Files, Location, Problem, Result, checked, identity};

/// Fails if the new name is taken: in one step where the system can, and otherwise in two.
pub fn rename_to_free(from: &Dir, name: &OsStr, to: &Dir, new_name: &OsStr) -> io::Result<()> {
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    match rustix::fs::renameat_with(from, name, to, new_name, rustix::fs::RenameFlags::NOREPLACE) {
        Err(rustix::io::Errno::INVAL | rustix::io::Errno::NOSYS | rustix::io::Errno::NOTSUP) => {}
        other => return Ok(other?),
    }
    if to.symlink_metadata(new_name).is_ok() {
        Err(ErrorKind::AlreadyExists.into())
    } else {
        from.rename(name, to, new_name)
    }
}

impl Files {
    pub fn list(&self, path: &FilePath) -> Result<FolderListing> {
        let path = checked(path)?;
        let (place, _) = self.target(&path)?;
        let entries = self.enter(&place.folder, &place.name)?.entries()?;
        let described = entries.map(|entry| entry.map(|entry| self.describe(&path, &entry)));
        Ok(FolderListing { entries: described.filter_map(io::Result::transpose).collect::<io::Result<_>>()? })
    }

    /// `None` for the state folder.
    fn describe(&self, folder: &Path, entry: &DirEntry) -> Option<FileEntry> {
        let (name, own) = (entry.file_name(), entry.metadata().ok());
        if own.as_ref().map(identity) == Some(self.state) {
            return None;
        }
        let link = own.as_ref().is_some_and(|own| own.is_symlink());
        let metadata =
            if link { self.target(&folder.join(&name)).ok().map(|(_, metadata)| metadata) } else { own };
        let (kind, size) = match &metadata {
            Some(metadata) if metadata.is_dir() => (FileKind::Folder, 0),
            Some(metadata) if metadata.is_file() => (FileKind::File, metadata.len()),
            _ => (FileKind::Other, 0),
        };
        Some(FileEntry {
            name: name.to_string_lossy().into_owned(),
            raw: name.to_str().is_none().then(|| FilePath(name.as_bytes().to_vec())),
            modified: Timestamp(metadata.map_or(0, |it| it.mtime().saturating_mul(1000).max(0) as u64)),
            kind,
            size,
            link,
        })
    }

    pub(super) fn make_folders(&self, from: Dir, names: &Path) -> Result<Dir> {
        names.iter().try_fold(from, |folder, name| match folder.create_dir(name) {
            Err(error) if error.kind() != ErrorKind::AlreadyExists => Err(error.into()),
            _ => self.enter(&folder, name),
        })
    }

    /// Makes the folders before it too.
    pub fn make_folder(&self, path: &FilePath, may_exist: bool) -> Result<()> {
        let path = checked(path)?;
        if !may_exist && self.target(&path).is_ok() {
            return Err(io::Error::from(ErrorKind::AlreadyExists).into());
        }
        let (folder, missing) = self.deepest(&path)?;
        self.make_folders(folder, &missing).map(drop)
    }

    /// An entry that may be moved or deleted. A link is taken as itself.
    fn movable(&self, path: &FilePath) -> Result<(Location, bool)> {
        let place = self.place(&checked(path)?)?;
        let metadata = place.folder.symlink_metadata(&place.name)?;
        if self.leading_to_state.contains(&identity(&metadata)) {
            Err(Problem::State)
        } else {
            Ok((place, metadata.is_dir()))
        }
    }

    pub fn rename(&self, from: &FilePath, to: &FilePath) -> Result<()> {
        let ((from, _), to) = (self.movable(from)?, self.place(&checked(to)?)?);
        Ok(rename_to_free(&from.folder, &from.name, &to.folder, &to.name)?)
    }

    pub fn delete(&self, path: &FilePath) -> Result<()> {
        let (Location { folder, name }, is_folder) = self.movable(path)?;
        Ok(if is_folder { folder.remove_dir_all(name) } else { folder.remove_file(name) }?)
    }
}
