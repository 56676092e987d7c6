//! An upload on its way: a temporary file that gets its name when it is whole, and otherwise leaves nothing.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use cap_std::fs::{Dir, Metadata, OpenOptions};
use porthole_protocol::FilePath;
use rustix::fs::AtFlags;

use super::attributes::take_after;
use super::manage::rename_to_free;
use super::{Files, Location, Problem, Result, checked};
use crate::auth::secret::public_id;

pub struct Draft {
    pub file: File,
    aim: Aim,
    /// `None` while the file has no name at all, so that even a crash leaves nothing.
    temporary: Option<String>,
}

/// Where a new file is to go.
pub(super) struct Aim {
    /// In the last folder of the path that exists; the others are made at the end.
    pub place: Location,
    pub missing: PathBuf,
    replace: bool,
    /// The file that has the name now.
    pub old: Option<Metadata>,
}

const TEMPORARY: &str = ".porthole-upload-";

pub(super) fn temporary_name() -> String {
    format!("{TEMPORARY}{}", public_id())
}

pub(super) fn is_temporary(name: &OsStr) -> bool {
    name.as_encoded_bytes().starts_with(TEMPORARY.as_bytes())
}

pub(super) fn check_room(folder: &Dir, size: u64) -> Result<()> {
    // A file system that does not count its blocks says that it has none.
    let is_full = rustix::fs::fstatvfs(folder)
        .is_ok_and(|disk| disk.f_blocks > 0 && disk.f_bfree.saturating_mul(disk.f_frsize) < size);
    if is_full { Err(io::Error::from(ErrorKind::StorageFull).into()) } else { Ok(()) }
}

#[cfg(target_os = "linux")]
fn nameless_file(folder: &Dir) -> Option<File> {
    use rustix::fs::{Mode, OFlags};
    let file = rustix::fs::openat(
        folder,
        ".",
        OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC,
        Mode::from(0o666),
    );
    file.ok().filter(|_| Path::new("/proc/self/fd").exists()).map(File::from)
}

#[cfg(not(target_os = "linux"))]
fn nameless_file(_: &Dir) -> Option<File> {
    None
}

impl Files {
    pub(super) fn aim(&self, path: &Path, replace: bool) -> Result<Aim> {
        let mut name = path.file_name().ok_or(Problem::Root)?.to_owned();
        let (mut folder, missing) = self.deepest(path.parent().unwrap_or(path))?;
        let mut old = None;
        match missing.as_os_str().is_empty().then(|| folder.symlink_metadata(&name)) {
            Some(Ok(_)) => {
                let (place, metadata) = self.target(path)?;
                if !(replace && metadata.is_file()) {
                    return Err(Problem::Exists { is_file: metadata.is_file() });
                }
                // The rename would succeed, as it asks only for the folder's leave.
                if metadata.permissions().readonly() {
                    return Err(Problem::ReadOnly);
                }
                (folder, name, old) = (place.folder, place.name, Some(metadata));
            }
            Some(Err(error)) if error.kind() != ErrorKind::NotFound => return Err(error.into()),
            _ => {}
        }
        Ok(Aim { place: Location { folder, name }, missing, replace, old })
    }

    pub(super) fn move_to(&self, folder: &Dir, name: &OsStr, aim: &Aim) -> Result<()> {
        let home = self.make_folders(aim.place.folder.try_clone()?, &aim.missing)?;
        Ok(match aim.replace {
            true => folder.rename(name, &home, &aim.place.name),
            false => rename_to_free(folder, name, &home, &aim.place.name),
        }?)
    }

    /// Fails now for all that can be known now; `size` is what the caller announces.
    pub fn draft(&self, path: &FilePath, replace: bool, size: u64) -> Result<Draft> {
        let aim = self.aim(&checked(path)?, replace)?;
        check_room(&aim.place.folder, size)?;
        let (file, temporary) = match nameless_file(&aim.place.folder) {
            Some(file) => (file, None),
            None => {
                let name = temporary_name();
                let file =
                    aim.place.folder.open_with(&name, OpenOptions::new().write(true).create_new(true))?;
                (file.into_std(), Some(name))
            }
        };
        let draft = Draft { file, aim, temporary };
        if let Some(old) = &draft.aim.old {
            take_after(&draft.file, &draft.aim.place, old)?;
        }
        Ok(draft)
    }

    pub fn finish(&self, mut draft: Draft) -> Result<()> {
        draft.file.sync_all()?;
        let folder = &draft.aim.place.folder;
        let temporary = match draft.temporary.clone() {
            Some(name) => name,
            None => {
                let (itself, name) = (format!("/proc/self/fd/{}", draft.file.as_raw_fd()), temporary_name());
                rustix::fs::linkat(rustix::fs::CWD, itself, folder, &name, AtFlags::SYMLINK_FOLLOW)?;
                draft.temporary.insert(name).clone()
            }
        };
        self.move_to(folder, temporary.as_ref(), &draft.aim)?;
        draft.temporary = None;
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if let Some(name) = &self.temporary {
            let _ = self.aim.place.folder.remove_file(name);
        }
    }
}
