//! Content that could not be written, and stands in for its file until it can.

use std::collections::HashMap;
use std::path::Path;

use super::stamp::Stamp;

#[derive(Debug, Default)]
pub struct Unwritten {
    /// By name, each with the stamp of the file that it was meant to replace.
    files: HashMap<&'static str, (Stamp, Vec<u8>)>,
    /// Grows with every change that this process makes, so that none can hide in a tick of the disk's clock.
    pub changes: u64,
}

impl Unwritten {
    /// If someone else has changed or deleted the file meanwhile, that wins.
    pub fn get(&mut self, folder: &Path, name: &str) -> Option<Vec<u8>> {
        let (stamp, bytes) = self.files.get(name)?;
        if *stamp == Stamp::of(&folder.join(name)) {
            return Some(bytes.clone());
        }
        self.release(name);
        None
    }

    /// True if it is the first.
    pub fn hold(&mut self, folder: &Path, name: &'static str, bytes: &[u8]) -> bool {
        self.changes += 1;
        let is_first = self.files.is_empty();
        self.files.insert(name, (Stamp::of(&folder.join(name)), bytes.to_vec()));
        is_first
    }

    pub fn release(&mut self, name: &str) {
        self.changes += 1;
        self.files.remove(name);
    }

    pub fn names(&self) -> Vec<&'static str> {
        self.files.keys().copied().collect()
    }
}
