//! One resumable upload, and whose turn it is to add to it.

use std::fs::File;
use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use parking_lot::Mutex;
use porthole_protocol::Timestamp;
use tokio::sync::watch;

use super::record::{Order, Record, Records};
use crate::files::{Files, Problem, Result};

/// How stale the record's time may be while bytes come.
const TOUCH_INTERVAL: Duration = Duration::from_secs(60);

pub struct Upload {
    pub id: String,
    pub order: Order,
    records: Records,
    /// Held for every change to the partial file.
    record: Mutex<Record>,
    /// Counts the requests that were let in to write. Only the latest may.
    turns: watch::Sender<u64>,
    is_gone: AtomicBool,
}

/// One request's right to append.
pub struct Turn {
    upload: Arc<Upload>,
    number: u64,
    file: File,
    start: u64,
    offset: u64,
}

impl Upload {
    pub(super) fn new(id: String, record: Record, records: Records) -> Arc<Self> {
        let (order, turns) = (record.order.clone(), watch::Sender::new(0));
        Arc::new(Self { id, order, records, record: record.into(), turns, is_gone: false.into() })
    }

    /// The record comes first, so that a crash leaves no file that nothing would clear.
    pub(super) fn start(&self, files: &Files) -> Result<()> {
        let mut record = self.record.lock();
        self.records.write(&self.id, &record)?;
        files.make_partial(&record.partial, &self.order.path, self.order.is_pasted)?;
        self.settle(files, &mut record).map(drop)
    }

    pub(super) fn is_gone(&self) -> bool {
        self.is_gone.load(Ordering::Relaxed)
    }

    pub(super) fn touched_at(&self) -> Timestamp {
        self.record.lock().touched_at
    }

    /// It does not wait: one that is busy is not finished.
    pub(super) fn finished_at(&self) -> Option<Timestamp> {
        self.record.try_lock().filter(|record| record.is_whole).map(|record| record.touched_at)
    }

    /// Forgets it. A file that has landed stays.
    pub fn end(&self) {
        self.clear(&self.record.lock());
    }

    fn clear(&self, record: &Record) {
        self.is_gone.store(true, Ordering::Relaxed);
        self.turns.send_modify(|turn| *turn += 1);
        // In this order, a crash in between cannot make a whole one look as if it had landed.
        self.records.remove(&self.id);
        let _ = self.records.files_of(record).and_then(|files| files.remove_partial(&record.partial));
    }

    /// Lands it if all has come, and otherwise gives the partial file and its size.
    ///
    /// One that cannot land ends, as a client takes a full offset for success.
    fn settle(&self, files: &Files, record: &mut Record) -> Result<Option<(File, u64)>> {
        let Order { path, replace, length, .. } = &self.order;
        let is_current = !self.is_gone() && files.absolute(&Default::default())? == record.root;
        let file = match is_current.then(|| files.open_partial(&record.partial)).transpose()? {
            Some(Some(file)) => file,
            Some(None) if record.is_whole => return Ok(None),
            _ => {
                self.clear(record);
                return Err(Problem::NoUpload);
            }
        };
        let size = file.metadata()?.len();
        if size < *length {
            return Ok(Some((file, size)));
        }
        let mut land = || {
            if size > *length {
                return Err(Problem::PastTheEnd);
            }
            file.sync_all()?;
            record.is_whole = true;
            // It only tells a later server that the upload is done, which is not worth the bytes.
            let _ = self.records.write(&self.id, record);
            files.land(&file, &record.partial, path, *replace)
        };
        land().inspect_err(|_| self.clear(record)).map(|()| None)
    }

    /// How many bytes have come. It is the length only once the file has its name.
    pub fn offset(&self, files: &Files) -> Result<u64> {
        Ok(self.settle(files, &mut self.record.lock())?.map_or(self.order.length, |(_, size)| size))
    }

    /// Takes over from any earlier request, whose link may have died unnoticed. `None` if nothing is missing.
    pub fn take_turn(self: &Arc<Self>, files: &Files, offset: u64, announced: u64) -> Result<Option<Turn>> {
        let mut record = self.record.lock();
        let partial = self.settle(files, &mut record)?;
        let size = partial.as_ref().map_or(self.order.length, |(_, size)| *size);
        if offset != size {
            return Err(Problem::OtherOffset(size));
        }
        if announced > self.order.length - size {
            return Err(Problem::PastTheEnd);
        }
        self.turns.send_modify(|turn| *turn += 1);
        let number = *self.turns.borrow();
        Ok(partial.map(|(file, _)| Turn { upload: self.clone(), number, file, start: offset, offset }))
    }
}

impl Turn {
    pub fn append(&mut self, bytes: &[u8], now: Timestamp) -> Result<()> {
        let Upload { id, order, records, record, turns, .. } = &*self.upload;
        let mut record = record.lock();
        if *turns.borrow() != self.number {
            return Err(Problem::Overtaken);
        }
        if bytes.len() as u64 > order.length - self.offset {
            // Once it is whole, another request may have landed it.
            if !record.is_whole {
                self.file.set_len(self.start)?;
            }
            return Err(Problem::PastTheEnd);
        }
        self.file.write_all(bytes)?;
        crate::files::write_behind::begin(&self.file, self.offset, self.offset + bytes.len() as u64);
        self.offset += bytes.len() as u64;
        if now.since(record.touched_at) >= TOUCH_INTERVAL {
            record.touched_at = now;
            // If that fails, a later server only clears it sooner.
            let _ = records.write(id, &record);
        }
        Ok(())
    }

    pub async fn overtaken(&self) {
        let _ = self.upload.turns.subscribe().wait_for(|&turn| turn != self.number).await;
    }

    /// Gives the offset, which is on the disk by then.
    pub fn finish(self, files: &Files) -> Result<u64> {
        self.file.sync_data()?;
        match self.upload.offset(files)? {
            // The partial file was replaced meanwhile.
            real if real < self.offset => Err(Problem::OtherOffset(real)),
            _ => Ok(self.offset),
        }
    }
}
