//! Changing the state folder: one writer at a time, and each file whole or not at all.

use std::cell::RefCell;
use std::fs::{self, DirBuilder, File, OpenOptions, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::rc::Rc;

use anyhow::Result;
use serde::Serialize;

use super::folder::{FORMAT, FORMAT_VERSION, StateFile, Store};
use crate::descriptors::with_spare;

const LOCK: &str = "write.lock";
/// One name will do, as there is one writer; a crash's leftover is overwritten by the next write.
const DRAFT: &str = "write.tmp";

/// The right to write, which one process or thread has at a time.
pub struct Writer<'a> {
    store: &'a Store,
    turn: Rc<Turn>,
    is_lenient: bool,
}

struct Turn {
    _lock: File,
    unsaved_revocation: RefCell<Option<UnsavedRevocation>>,
}

/// A revocation is in force, and its file does not say so yet.
#[derive(Clone)]
pub struct UnsavedRevocation {
    pub why: String,
    pub outlasts_restart: bool,
}

impl Store {
    /// The folder that the environment names: made if need be, private, and of a format that this release reads.
    pub fn open() -> Result<Self> {
        Self::locate()?.prepared()
    }

    #[cfg(any(test, feature = "testing"))]
    #[expect(clippy::unwrap_used, reason = "only tests call it")]
    pub fn temporary() -> (tempfile::TempDir, Self) {
        let folder = tempfile::tempdir().unwrap();
        let store = Self::at(folder.path()).unwrap().prepared().unwrap();
        (folder, store)
    }

    fn prepared(self) -> Result<Self> {
        let make_private = || {
            DirBuilder::new().recursive(true).mode(0o700).create(self.folder())?;
            let mode = fs::metadata(self.folder())?.mode();
            if mode & 0o077 != 0 {
                fs::set_permissions(self.folder(), Permissions::from_mode(mode & 0o700))?;
            }
            io::Result::Ok(())
        };
        make_private().map_err(|error| self.unwritable(&error))?;
        let writer = self.writer()?;
        if !self.has_known_format()? {
            writer.write(FORMAT, format!("{FORMAT_VERSION}\n").as_bytes())?;
        }
        drop(writer);
        Ok(self)
    }

    /// Waits for the right to write. What is read while holding it cannot change underfoot.
    pub fn writer(&self) -> Result<Writer<'_>> {
        // A disk that has turned read-only must not stand in the way of what can hold in memory.
        let lock = self
            .open_private(LOCK, OpenOptions::new().write(true))
            .or_else(|error| File::open(self.path(LOCK)).or(Err(error)))?;
        lock.lock().map_err(|error| self.unwritable(&error))?;
        let turn = Rc::new(Turn { _lock: lock, unsaved_revocation: RefCell::default() });
        Ok(Writer { store: self, turn, is_lenient: false })
    }
}

impl Writer<'_> {
    /// For what signing in needs, since a shell is how the owner frees a full disk: a write that fails holds in this
    /// process's memory, until [`Self::catch_up`].
    pub fn lenient(&self) -> Self {
        Self { store: self.store, turn: self.turn.clone(), is_lenient: true }
    }

    pub(super) fn strict(&self) -> Self {
        Self { is_lenient: false, ..self.lenient() }
    }

    /// Replaces a file. A crash or a full disk leaves the old content or the new.
    pub fn write(&self, file: StateFile, bytes: &[u8]) -> Result<()> {
        match self.replace(file.name, bytes) {
            Err(error) if self.is_lenient => {
                if self.unwritten().hold(self.folder(), file.name, bytes) {
                    tracing::warn!("sign-ins hold in memory only, and a restart would end them: {error:#}");
                }
                Ok(())
            }
            outcome => outcome,
        }
    }

    pub fn write_json(&self, file: StateFile, value: &impl Serialize) -> Result<()> {
        self.write(file, &[serde_json::to_vec_pretty(value)?, b"\n".to_vec()].concat())
    }

    fn replace(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let mut draft = self.open_private(DRAFT, OpenOptions::new().write(true).truncate(true))?;
        let written = (|| {
            draft.write_all(bytes)?;
            draft.sync_all()?;
            fs::rename(self.path(DRAFT), self.path(name))?;
            self.unwritten().release(name);
            self.sync_folder()
        })();
        written.map_err(|error| {
            let _ = fs::remove_file(self.path(DRAFT));
            self.unwritable(&error)
        })
    }

    /// This needs no free space, so it works on a full disk.
    pub fn remove(&self, file: StateFile) -> Result<()> {
        let removed = fs::remove_file(self.path(file.name));
        self.unwritten().release(file.name);
        match removed.and_then(|()| self.sync_folder()) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(self.unwritable(&error)),
            _ => Ok(()),
        }
    }

    /// Writes all that holds in memory only.
    pub fn catch_up(&self) -> Result<()> {
        let names = self.unwritten().names();
        names.into_iter().try_for_each(|name| {
            let bytes = self.unwritten().get(self.folder(), name);
            bytes.map_or(Ok(()), |bytes| self.replace(name, &bytes))
        })
    }

    pub(super) fn sync_folder(&self) -> io::Result<()> {
        with_spare(|| File::open(self.folder()))?.sync_all()
    }

    pub(super) fn note_unsaved(&self, unsaved_revocation: UnsavedRevocation) {
        self.unwritten().changes += 1;
        let mut worst = self.turn.unsaved_revocation.borrow_mut();
        if worst.as_ref().is_none_or(|worst| worst.outlasts_restart) {
            *worst = Some(unsaved_revocation);
        }
    }

    /// Set if a revocation in this turn could not be written.
    pub fn unsaved_revocation(&self) -> Option<UnsavedRevocation> {
        self.turn.unsaved_revocation.borrow().clone()
    }
}

impl std::ops::Deref for Writer<'_> {
    type Target = Store;

    fn deref(&self) -> &Store {
        self.store
    }
}
