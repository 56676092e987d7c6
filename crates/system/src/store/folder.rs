//! Finding the state folder, and reading it.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail};
use parking_lot::{Mutex, MutexGuard};
use serde::de::DeserializeOwned;

use super::enclosing_terminal::EnclosingTerminal;
use super::stamp::Stamp;
use super::stamp_cache;
use super::unwritten::Unwritten;
use crate::descriptors::with_spare;

/// The variable that names the state folder.
pub const HOME_VARIABLE: &str = "PORTHOLE_HOME";

const USUAL_NAME: &str = ".porthole";

/// Raised by any change to a file that an older release would misread.
pub(super) const FORMAT_VERSION: u32 = 1;
pub(super) const FORMAT: StateFile = StateFile { name: "format-version", repair: "put the number 1 in it" };

/// A file of the state folder, and what mends it when it is damaged.
#[derive(Clone, Copy)]
pub struct StateFile {
    pub name: &'static str,
    pub repair: &'static str,
}

/// The error for a file that does not parse.
#[derive(Debug)]
pub struct Damaged {
    pub path: PathBuf,
    pub why: String,
    repair: &'static str,
}

impl std::fmt::Display for Damaged {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} is damaged ({}); {}", self.path.display(), self.why, self.repair)
    }
}

impl std::error::Error for Damaged {}

#[derive(Clone, Debug)]
pub struct Store {
    folder: PathBuf,
    unwritten: Arc<Mutex<Unwritten>>,
}

/// Differs whenever reading a file, with its tombstones, might give something else.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Version([Stamp; 2], u64);

impl Store {
    /// The folder that the environment names, untouched.
    pub fn locate() -> Result<Self> {
        let folder = match std::env::var_os(HOME_VARIABLE).filter(|value| !value.is_empty()) {
            Some(folder) => expand_home(Path::new(&folder))?,
            None => match terminals_folder() {
                Some(folder) => folder,
                None => home_folder()?.join(USUAL_NAME),
            },
        };
        Self::at(&folder)
    }

    pub fn at(folder: &Path) -> Result<Self> {
        Ok(Self { folder: std::path::absolute(folder)?, unwritten: Arc::default() })
    }

    /// False if no format is recorded yet; an error if it is not this release's.
    pub fn has_known_format(&self) -> Result<bool> {
        match self.read(FORMAT, |text| Ok(text.parse::<u32>()?))? {
            None => Ok(false),
            Some(FORMAT_VERSION) => Ok(true),
            Some(other) => bail!(
                "{} has format {other}, and this release reads format {FORMAT_VERSION}; upgrade Porthole",
                self.folder.display()
            ),
        }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// A file's bytes, or `None` if there is no such file.
    pub fn read_bytes(&self, file: StateFile) -> Result<Option<Vec<u8>>> {
        if let Some(bytes) = self.unwritten().get(&self.folder, file.name) {
            return Ok(Some(bytes));
        }
        let path = self.path(file.name);
        match with_spare(|| fs::read(&path)) {
            Ok(bytes) => Ok(Some(bytes)),
            // A link that leads nowhere is a damaged file, not a missing one.
            Err(error) if error.kind() == io::ErrorKind::NotFound && !path.is_symlink() => Ok(None),
            Err(error) => bail!("cannot read {} ({error}); check its owner and mode", path.display()),
        }
    }

    /// A file's content, or `None` if there is no such file. One that does not parse is an error.
    pub fn read<T>(&self, file: StateFile, parse: impl FnOnce(&str) -> Result<T>) -> Result<Option<T>> {
        let Some(bytes) = self.read_bytes(file)? else { return Ok(None) };
        let parsed = crate::text::decode_exactly(&bytes)
            .context("it is not UTF-8 text")
            .and_then(|text| parse(text.trim()));
        let path = self.path(file.name);
        parsed.map(Some).map_err(|why| Damaged { path, why: why.to_string(), repair: file.repair }.into())
    }

    pub fn read_json<T: DeserializeOwned>(&self, file: StateFile) -> Result<Option<T>> {
        self.read(file, |text| Ok(serde_json::from_str(text)?))
    }

    pub fn version(&self, file: StateFile) -> Version {
        let stamps = [file.name, "."].map(|name| stamp_cache::once(name, || Stamp::of(&self.path(name))));
        Version(stamps, self.unwritten().changes)
    }

    /// Has every copy in memory read its file again, whatever the disk's clock says.
    pub fn outdate_copies(&self) {
        self.unwritten().changes += 1;
    }

    /// Whether something holds in memory only.
    pub fn is_behind(&self) -> bool {
        !self.unwritten().names().is_empty()
    }

    pub(super) fn holds(&self, file: StateFile) -> bool {
        self.unwritten().names().contains(&file.name)
    }

    pub(super) fn unwritten(&self) -> MutexGuard<'_, Unwritten> {
        self.unwritten.lock()
    }

    /// Opens a file that is written in place, such as a log, and makes it if need be.
    pub fn open_private(&self, name: &str, options: &mut OpenOptions) -> Result<File> {
        options.create(true).mode(0o600);
        with_spare(|| options.open(self.path(name))).map_err(|error| self.unwritable(&error))
    }

    pub(super) fn unwritable(&self, error: &io::Error) -> anyhow::Error {
        let cure = match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "free some space".to_owned(),
            _ => format!("make it writable, or set {HOME_VARIABLE} to a folder that is"),
        };
        anyhow!("cannot write to the state folder {} ({error}); {cure}", self.folder.display())
    }
}

/// In one of our terminals, its server's. The account's usual one is left to `HOME`, which a script may have changed.
fn terminals_folder() -> Option<PathBuf> {
    let folder = EnclosingTerminal::of_this_process()?.folder;
    let account = crate::account::record();
    Some(folder).filter(|folder| account.is_none_or(|account| *folder != account.dir.join(USUAL_NAME)))
}

pub fn home_folder() -> Result<PathBuf> {
    std::env::home_dir().with_context(|| format!("there is no home folder; set HOME or {HOME_VARIABLE}"))
}

/// Reads a leading `~` as a shell would.
pub fn expand_home(path: &Path) -> Result<PathBuf> {
    match path.strip_prefix("~") {
        Ok(rest) => Ok(home_folder()?.join(rest)),
        Err(_) => Ok(path.to_owned()),
    }
}
