//! A list in a state file, with a copy in memory to answer requests from.

use std::sync::Arc;

use anyhow::Result;
use parking_lot::Mutex;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{StateFile, Writer};

pub struct Cached<T> {
    file: StateFile,
    copy: Mutex<Arc<Vec<T>>>,
}

impl<T: Serialize + DeserializeOwned> Cached<T> {
    /// Empty until it is loaded or updated.
    pub fn new(file: StateFile) -> Self {
        Self { file, copy: Mutex::default() }
    }

    pub fn all(&self) -> Arc<Vec<T>> {
        self.copy.lock().clone()
    }

    /// A damaged file leaves the list empty, so that it grants nothing.
    pub fn load(&self, writer: &Writer) -> Result<()> {
        let (list, outcome) = match writer.read_json(self.file) {
            Ok(list) => (list.unwrap_or_default(), Ok(())),
            Err(error) => (Vec::new(), Err(error)),
        };
        *self.copy.lock() = Arc::new(list);
        outcome
    }

    /// Changes the list as the file has it. If `change` fails, nothing is written.
    pub fn update<R>(&self, writer: &Writer, change: impl FnOnce(&mut Vec<T>) -> Result<R>) -> Result<R> {
        let mut list = writer.read_json(self.file)?.unwrap_or_default();
        let outcome = change(&mut list)?;
        writer.write_json(self.file, &list)?;
        *self.copy.lock() = Arc::new(list);
        Ok(outcome)
    }
}
