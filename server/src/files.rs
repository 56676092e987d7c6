//! The files below `FILES_ROOT`.
//!
//! A path is first resolved, and then walked from the root's handle one name at a time, following no
//! link. So each handle is below the root whatever changes meanwhile, and is known by its inode not to
//! be the state folder.

mod archive;
mod attributes;
mod changes;
mod content;
mod draft;
mod finding;
mod manage;
mod mentions;
mod partial;
pub mod pasted;
mod problem;
mod selections;
mod uploads;
pub mod write_behind;

use std::ffi::{OsStr, OsString};
use std::io::{self, ErrorKind};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::MetadataExt as _;
use std::path::{Path, PathBuf};

use cap_std::fs::{Dir, Metadata, MetadataExt};
use porthole_protocol::FilePath;
use rustix::fs::OFlags;

pub use changes::Review;
pub use problem::Problem;
pub use selections::{Selections, paths_of};
pub use uploads::{Order, Turn, Upload, Uploads};

pub type Result<T> = std::result::Result<T, Problem>;

/// A device and an inode.
type Identity = (u64, u64);

fn identity(metadata: &Metadata) -> Identity {
    (metadata.dev(), metadata.ino())
}

pub struct Files {
    root: Dir,
    /// With no links in it.
    root_path: PathBuf,
    state: Identity,
    /// With no links in it.
    state_path: PathBuf,
    /// The folders and links that lead to the state folder, which must stay where they are.
    leading_to_state: Vec<Identity>,
}

/// A name in a folder; nothing need have that name yet.
struct Location {
    folder: Dir,
    name: OsString,
}

/// The names of a path that has no `..` and does not start at `/`.
fn checked(path: &FilePath) -> Result<PathBuf> {
    if path.0.starts_with(b"/") || path.names().any(|name| name == b"..") {
        return Err(Problem::Outside);
    }
    Ok(path.names().map(OsStr::from_bytes).collect())
}

/// Opens a folder that may be passed through and not listed, as `/home` often is.
#[cfg(target_os = "linux")]
const PASS_THROUGH: OFlags = OFlags::PATH;
#[cfg(not(target_os = "linux"))]
const PASS_THROUGH: OFlags = OFlags::empty();

/// Follows no link, and does not wait for a FIFO or a device.
fn open_in(folder: &Dir, name: &OsStr, flags: OFlags) -> io::Result<cap_std::fs::File> {
    let flags =
        flags | OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
    Ok(cap_std::fs::File::from_std(
        rustix::fs::openat(folder, name, flags, rustix::fs::Mode::empty())?.into(),
    ))
}

impl Files {
    pub fn open(root: &Path, state: &Path) -> Result<Self> {
        let root_path = root.canonicalize().map_err(Problem::NoRoot)?;
        let real_state = state.canonicalize()?;
        if root_path.starts_with(&real_state) {
            return Err(Problem::State);
        }
        let identify = |path: &Path| path.symlink_metadata().map(|it| (it.dev(), it.ino()));
        Ok(Self {
            root: Dir::open_ambient_dir(&root_path, cap_std::ambient_authority()).map_err(Problem::NoRoot)?,
            state: identify(&real_state)?,
            leading_to_state: state.ancestors().chain(real_state.ancestors()).flat_map(identify).collect(),
            root_path,
            state_path: real_state,
        })
    }

    /// How the routes name a folder of the system, if they can reach it.
    pub fn path_of(&self, folder: &Path) -> Option<FilePath> {
        let path = folder.strip_prefix(&self.root_path).ok()?;
        self.walk(path).ok().map(|_| FilePath(path.as_os_str().as_bytes().to_vec()))
    }

    /// How the routes name a file or a folder that exists, from a path that is absolute or else starts at the root.
    pub fn named(&self, path: &Path) -> Result<FilePath> {
        let whole = self.root_path.join(path);
        // Whether something exists out of reach is not told.
        let real = whole.canonicalize().unwrap_or(whole);
        let below = real.strip_prefix(&self.root_path).map_err(|_| Problem::Outside)?;
        let below = FilePath(below.as_os_str().as_bytes().to_vec());
        self.target(&checked(&below)?).map(|_| below)
    }

    /// How a shell names this path.
    pub fn absolute(&self, path: &FilePath) -> Result<FilePath> {
        Ok(FilePath(self.root_path.join(checked(path)?).into_os_string().into_vec()))
    }

    /// The same path with its links followed.
    fn resolve(&self, path: &Path) -> Result<PathBuf> {
        match self.root.canonicalize(Path::new(".").join(path)) {
            // cap-std takes every absolute link for a way out, though it may point inside.
            Err(error) if error.kind() == ErrorKind::PermissionDenied && error.raw_os_error().is_none() => {
                let target = self.root_path.join(path).canonicalize().map_err(|_| Problem::Outside)?;
                target.strip_prefix(&self.root_path).map(Path::to_owned).map_err(|_| Problem::Outside)
            }
            other => Ok(other?),
        }
    }

    fn enter(&self, folder: &Dir, name: &OsStr) -> Result<Dir> {
        let opened = open_in(folder, name, OFlags::DIRECTORY).or_else(|error| match error.kind() {
            ErrorKind::PermissionDenied => open_in(folder, name, OFlags::DIRECTORY | PASS_THROUGH),
            _ => Err(error),
        });
        let inner = Dir::from_std_file(opened?.into_std());
        if identity(&inner.dir_metadata()?) == self.state { Err(Problem::State) } else { Ok(inner) }
    }

    fn walk(&self, resolved: &Path) -> Result<Dir> {
        resolved
            .iter()
            .try_fold(self.enter(&self.root, ".".as_ref())?, |folder, name| self.enter(&folder, name))
    }

    /// The last folder on this path that exists, and the names that follow it.
    fn deepest(&self, path: &Path) -> Result<(Dir, PathBuf)> {
        let (mut here, mut folder) = (PathBuf::new(), self.walk(Path::new(""))?);
        for (depth, name) in path.iter().enumerate() {
            here.push(name);
            folder = match folder.symlink_metadata(name) {
                Err(error) if error.kind() == ErrorKind::NotFound => {
                    return Ok((folder, path.iter().skip(depth).collect()));
                }
                Ok(metadata) if metadata.is_dir() => self.enter(&folder, name)?,
                _ => {
                    here = self.resolve(&here)?;
                    self.walk(&here)?
                }
            };
        }
        Ok((folder, PathBuf::new()))
    }

    /// Where a path's last name is, which may be a link.
    fn place(&self, path: &Path) -> Result<Location> {
        let name = path.file_name().ok_or(Problem::Root)?.to_owned();
        match self.deepest(path.parent().unwrap_or(path))? {
            (folder, missing) if missing.as_os_str().is_empty() => Ok(Location { folder, name }),
            _ => Err(io::Error::from(ErrorKind::NotFound).into()),
        }
    }

    /// What a path leads to, with its last link followed too.
    fn target(&self, path: &Path) -> Result<(Location, Metadata)> {
        let root = || Ok(Location { folder: self.walk(Path::new(""))?, name: ".".into() });
        let place = |path: &Path| if path.file_name().is_some() { self.place(path) } else { root() };
        // First without, so that what is in the state folder cannot be told from what is not.
        place(path)?;
        let place = place(&self.resolve(path)?)?;
        let metadata = place.folder.symlink_metadata(&place.name)?;
        if identity(&metadata) == self.state { Err(Problem::State) } else { Ok((place, metadata)) }
    }

    pub fn read(&self, path: &FilePath) -> Result<std::fs::File> {
        let (place, _) = self.target(&checked(path)?)?;
        read_in(&place.folder, &place.name)
    }
}

/// Opens a regular file and nothing else: merely opening a device can have effects.
fn read_in(folder: &Dir, name: &OsStr) -> Result<std::fs::File> {
    let is_regular = |metadata: Metadata| if metadata.is_file() { Ok(()) } else { Err(Problem::NotAFile) };
    is_regular(folder.symlink_metadata(name)?)?;
    let file = open_in(folder, name, OFlags::empty())?;
    is_regular(file.metadata()?).map(|()| file.into_std())
}
