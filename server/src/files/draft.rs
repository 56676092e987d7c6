//! An upload on its way: a temporary file that gets its name when it is whole, and otherwise leaves nothing.

use std::ffi::OsString;
use std::fs::{File, Permissions};
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use cap_std::fs::{Dir, MetadataExt, OpenOptions};
use porthole_app::protocol::FilePath;
use rustix::fs::AtFlags;

use super::manage::rename_to_free;
use super::{Files, Problem, Result, checked};
use crate::auth::secret::public_id;

pub struct Draft {
    pub file: File,
    /// The last folder of the path that exists; the others are made at the end.
    folder: Dir,
    missing: PathBuf,
    name: OsString,
    replace: bool,
    /// `None` while the file has no name at all, so that even a crash leaves nothing.
    temporary: Option<String>,
}

fn temporary_name() -> String {
    format!(".porthole-upload-{}", public_id())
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
    file.ok().filter(|_| std::path::Path::new("/proc/self/fd").exists()).map(File::from)
}

#[cfg(not(target_os = "linux"))]
fn nameless_file(_: &Dir) -> Option<File> {
    None
}

impl Files {
    /// Fails now for all that can be known now; `size` is what the caller announces.
    pub fn draft(&self, path: &FilePath, replace: bool, size: u64) -> Result<Draft> {
        let path = checked(path)?;
        let mut name = path.file_name().ok_or(Problem::Root)?.to_owned();
        let (mut folder, missing) = self.deepest(path.parent().unwrap_or(&path))?;
        let mut old = None;
        match missing.as_os_str().is_empty().then(|| folder.symlink_metadata(&name)) {
            Some(Ok(_)) => {
                let (place, metadata) = self.target(&path)?;
                if !(replace && metadata.is_file()) {
                    return Err(Problem::Exists { is_file: metadata.is_file() });
                }
                (folder, name, old) = (place.folder, place.name, Some(metadata));
            }
            Some(Err(error)) if error.kind() != ErrorKind::NotFound => return Err(error.into()),
            _ => {}
        }
        // A file system that does not count its blocks says that it has none.
        if rustix::fs::fstatvfs(&folder)
            .is_ok_and(|disk| disk.f_blocks > 0 && disk.f_bfree.saturating_mul(disk.f_frsize) < size)
        {
            return Err(io::Error::from(ErrorKind::StorageFull).into());
        }
        let (file, temporary) = match nameless_file(&folder) {
            Some(file) => (file, None),
            None => {
                let name = temporary_name();
                (
                    folder.open_with(&name, OpenOptions::new().write(true).create_new(true))?.into_std(),
                    Some(name),
                )
            }
        };
        let draft = Draft { file, folder, missing, name, replace, temporary };
        if let Some(old) = old {
            let _ = std::os::unix::fs::fchown(&draft.file, Some(old.uid()), Some(old.gid()));
            draft.file.set_permissions(Permissions::from_mode(old.mode()))?;
        }
        Ok(draft)
    }

    pub fn finish(&self, mut draft: Draft) -> Result<()> {
        draft.file.sync_all()?;
        let temporary = match draft.temporary.clone() {
            Some(name) => name,
            None => {
                let (itself, name) = (format!("/proc/self/fd/{}", draft.file.as_raw_fd()), temporary_name());
                rustix::fs::linkat(rustix::fs::CWD, itself, &draft.folder, &name, AtFlags::SYMLINK_FOLLOW)?;
                draft.temporary.insert(name).clone()
            }
        };
        let home = self.make_folders(draft.folder.try_clone()?, &draft.missing)?;
        match draft.replace {
            true => draft.folder.rename(&temporary, &home, &draft.name)?,
            false => rename_to_free(&draft.folder, temporary.as_ref(), &home, &draft.name)?,
        }
        draft.temporary = None;
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if let Some(name) = &self.temporary {
            let _ = self.folder.remove_file(name);
        }
    }
}
