//! The resumable uploads: whose each is, how many there may be, and for how long.

mod record;
#[cfg(test)]
mod tests;
mod upload;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use porthole_protocol::Timestamp;
use porthole_system::clock;
use porthole_system::store::Store;

use super::{Files, Problem, Result};
use crate::auth::secret::public_id;
use record::{Record, Records};

pub use record::Order;
pub use upload::{Turn, Upload};

/// Long enough for a phone that is offline overnight.
const LIFE: Duration = clock::days(1);
/// For each sign-in or token. Each holds disk space until it is cleared.
const MOST_UNFINISHED: usize = 100;
/// A finished one is remembered for a client that missed the last answer.
const MOST_FINISHED: usize = 1000;

pub struct Uploads {
    records: Records,
    all: Mutex<HashMap<String, Arc<Upload>>>,
}

impl Uploads {
    pub fn load(store: &Store) -> Self {
        let records = Records::of(store);
        let upload = |(id, record): (String, Record)| (id.clone(), Upload::new(id, record, records.clone()));
        Self { all: Mutex::new(records.read_all().into_iter().map(upload).collect()), records }
    }

    pub fn begin(&self, files: &Files, order: Order, now: Timestamp) -> Result<Arc<Upload>> {
        let partial = files.plan_partial(&order.path, order.replace, order.length)?;
        let (id, root) = (public_id(), files.absolute(&Default::default())?);
        let record = Record { order, root, partial, touched_at: now, is_whole: false };
        let upload = Upload::new(id.clone(), record, self.records.clone());
        {
            let mut all = self.all.lock();
            all.retain(|_, each| !each.is_gone());
            let theirs = all.values().filter(|each| each.order.owner == upload.order.owner);
            if theirs.filter(|each| each.finished_at().is_none()).count() >= MOST_UNFINISHED {
                return Err(Problem::TooManyUploads(MOST_UNFINISHED));
            }
            let finished = || all.values().filter_map(|each| Some((each.finished_at()?, each)));
            if finished().count() >= MOST_FINISHED {
                finished().min_by_key(|(at, _)| *at).inspect(|(_, oldest)| oldest.end());
            }
            all.insert(id, upload.clone());
        }
        upload.start(files).inspect_err(|_| upload.end())?;
        Ok(upload)
    }

    /// To anyone else, it does not exist.
    pub fn find(&self, id: &str, owner: &str) -> Result<Arc<Upload>> {
        let upload = self.all.lock().get(id).cloned();
        upload.filter(|it| it.order.owner == owner && !it.is_gone()).ok_or(Problem::NoUpload)
    }

    /// Clears those that were abandoned.
    pub fn sweep(&self, now: Timestamp) {
        let all: Vec<_> = self.all.lock().values().cloned().collect();
        all.iter().filter(|upload| now.since(upload.touched_at()) >= LIFE).for_each(|upload| upload.end());
        self.all.lock().retain(|_, upload| !upload.is_gone());
    }
}
