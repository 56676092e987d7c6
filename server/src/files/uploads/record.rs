//! What a restart must not forget of an upload. How far it has come is the size of its partial file.

use std::ffi::OsStr;
use std::fs::{self, DirBuilder};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::DirBuilderExt;
use std::path::PathBuf;

use porthole_protocol::{FilePath, Timestamp};
use porthole_system::store::Store;
use serde::{Deserialize, Serialize};

use crate::files::{Files, Result};

const FOLDER: &str = "uploads";

/// What a client has asked for.
#[derive(Clone, Serialize, Deserialize)]
pub struct Order {
    /// The id of its sign-in or token.
    pub owner: String,
    pub path: FilePath,
    pub replace: bool,
    /// The path is in the folder for pasted files.
    #[serde(default)]
    pub is_pasted: bool,
    pub length: u64,
    /// As it came, to be given back.
    pub metadata: String,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Record {
    pub order: Order,
    /// `FILES_ROOT` as it was.
    pub root: FilePath,
    pub partial: FilePath,
    pub touched_at: Timestamp,
    /// Stored before the rename, so that a partial file which is missing after a crash is known to have landed.
    pub is_whole: bool,
}

/// One file each, which only the server writes, so no upload waits for another or for a sign-in.
#[derive(Clone)]
pub struct Records {
    state: PathBuf,
}

impl Records {
    pub fn of(store: &Store) -> Self {
        Self { state: store.folder().to_owned() }
    }

    fn path(&self, id: &str) -> PathBuf {
        self.state.join(FOLDER).join(format!("{id}.json"))
    }

    /// One that is damaged is dropped: it grants nothing, and its client begins again.
    pub fn read_all(&self) -> Vec<(String, Record)> {
        let read = |entry: fs::DirEntry| {
            let id = entry.file_name().to_str()?.strip_suffix(".json").map(str::to_owned);
            let found = id.zip(serde_json::from_slice(&fs::read(entry.path()).ok()?).ok());
            if found.is_none() {
                let _ = fs::remove_file(entry.path());
            }
            found
        };
        fs::read_dir(self.state.join(FOLDER)).into_iter().flatten().flatten().filter_map(read).collect()
    }

    pub fn write(&self, id: &str, record: &Record) -> io::Result<()> {
        let folder = self.state.join(FOLDER);
        DirBuilder::new().recursive(true).mode(0o700).create(&folder)?;
        let mut draft = tempfile::NamedTempFile::new_in(folder)?;
        draft.write_all(&serde_json::to_vec_pretty(record)?)?;
        draft.as_file().sync_data()?;
        Ok(draft.persist(self.path(id)).map(drop)?)
    }

    pub fn remove(&self, id: &str) {
        let _ = fs::remove_file(self.path(id));
    }

    /// The root that an upload began in.
    pub fn files_of(&self, record: &Record) -> Result<Files> {
        Files::open(OsStr::from_bytes(&record.root.0).as_ref(), &self.state)
    }
}
