//! Several items that were picked for one ZIP, too many for an address to name.

use std::collections::VecDeque;

use parking_lot::Mutex;
use porthole_protocol::{FilePath, FileSelection};

use crate::auth::secret::public_id;

/// A selection is fetched a moment after it is made.
const MOST_SELECTIONS: usize = 16;

/// The latest, by id. An id grants nothing: fetching one takes the right to read files.
#[derive(Default)]
pub struct Selections(Mutex<VecDeque<(String, FileSelection, ZipReport)>>);

/// It has a value once the selection's ZIP has ended.
pub type ZipReport = tokio::sync::watch::Sender<Option<porthole_protocol::LeftOut>>;

pub fn paths_of(selection: &FileSelection) -> Vec<FilePath> {
    selection.names.iter().map(|name| selection.folder.join(&name.0)).collect()
}

impl Selections {
    pub fn keep(&self, selection: FileSelection) -> String {
        let (id, mut selections) = (public_id(), self.0.lock());
        selections.push_front((id.clone(), selection, ZipReport::default()));
        selections.truncate(MOST_SELECTIONS);
        id
    }

    pub fn find(&self, id: &[u8]) -> Option<(Vec<FilePath>, ZipReport)> {
        self.0
            .lock()
            .iter()
            .find(|(each, ..)| each.as_bytes() == id)
            .map(|(_, it, report)| (paths_of(it), report.clone()))
    }
}
