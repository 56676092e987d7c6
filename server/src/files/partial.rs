//! What has come of a resumable upload: a hidden file beside its target, so that a rename finishes it.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::ffi::{OsStrExt, OsStringExt};

use cap_std::fs::{OpenOptions, OpenOptionsExt};
use porthole_protocol::FilePath;
use rustix::fs::{Mode, OFlags};

use super::attributes::take_after;
use super::draft::{check_room, temporary_name};
use super::{Files, Problem, Result, checked};

/// No common file system takes a longer name.
const NAME_BYTES: usize = 255;

impl Files {
    /// Where the partial file of such an upload is to be. Fails now for all that can be known now.
    pub(super) fn plan_partial(&self, path: &FilePath, replace: bool, size: u64) -> Result<FilePath> {
        let path = checked(path)?;
        if path.iter().any(|name| name.len() > NAME_BYTES) {
            return Err(io::Error::from(ErrorKind::InvalidFilename).into());
        }
        if path.as_os_str().as_bytes().contains(&0) {
            return Err(io::Error::other("a name cannot contain a NUL").into());
        }
        let aim = self.aim(&path, replace)?;
        check_room(&aim.place.folder, size)?;
        let target = if aim.old.is_some() { self.resolve(&path)? } else { path };
        let folder = target.ancestors().nth(aim.missing.iter().count() + 1).ok_or(Problem::Root)?;
        Ok(FilePath(folder.join(temporary_name()).into_os_string().into_vec()))
    }

    /// One that replaces a file is private until it takes on that file's mode.
    pub(super) fn make_partial(&self, partial: &FilePath, target: &FilePath, is_private: bool) -> Result<()> {
        let place = self.place(&checked(partial)?)?;
        let mode = if is_private || self.target(&checked(target)?).is_ok() { 0o600 } else { 0o666 };
        place.folder.open_with(&place.name, OpenOptions::new().write(true).create_new(true).mode(mode))?;
        Ok(())
    }

    /// To append to. `None` if it has gone.
    pub(super) fn open_partial(&self, partial: &FilePath) -> Result<Option<File>> {
        let flags = OFlags::WRONLY | OFlags::APPEND | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let open = || {
            let place = self.place(&checked(partial)?)?;
            if !place.folder.symlink_metadata(&place.name)?.is_file() {
                return Err(Problem::NotAFile);
            }
            Ok(File::from(rustix::fs::openat(&place.folder, &place.name, flags, Mode::empty())?))
        };
        match open() {
            Err(Problem::Io(error)) if error.kind() == ErrorKind::NotFound => Ok(None),
            other => other.map(Some),
        }
    }

    pub(super) fn remove_partial(&self, partial: &FilePath) -> Result<()> {
        let place = self.place(&checked(partial)?)?;
        Ok(place.folder.remove_file(&place.name)?)
    }

    /// Gives it its name. The path is judged anew, as days may have passed.
    pub(super) fn land(&self, file: &File, partial: &FilePath, path: &FilePath, replace: bool) -> Result<()> {
        let (from, aim) = (self.place(&checked(partial)?)?, self.aim(&checked(path)?, replace)?);
        if let Some(old) = &aim.old {
            take_after(file, &aim.place, old)?;
        }
        self.move_to(&from.folder, &from.name, &aim)
    }
}
