//! The owner's sign-ins. The file is the truth; the server keeps a copy to answer requests from.

mod record;

use std::time::Duration;

use anyhow::Result;
use parking_lot::Mutex;
use porthole_app::flow::sign_in::Completed;
use porthole_app::protocol::{DeviceInfo, Timestamp};

use super::secret::{Fingerprint, Secret};
use crate::store::{StateFile, Store, Writer};
pub use record::Newcomer;
use record::{Record, Token};

const FILE: StateFile =
    StateFile { name: "sign-ins.json", repair: "delete it, which signs every browser out" };

/// A script that signs in for every request must not grow the file for ever; the longest unseen go first.
const MOST: usize = 500;
/// How long after a sign-in it counts as proof for changing a credential.
const RECENT: Duration = Duration::from_secs(10 * 60);

/// Fails if the file is damaged.
pub fn check(store: &Store) -> Result<()> {
    store.read_json::<Vec<Record>>(FILE).map(drop)
}

/// A sign-in that a request has proved.
#[derive(Clone)]
pub struct Device {
    pub id: String,
    pub proved_at: Timestamp,
    pub failures_before: u32,
    /// Its cookie was set over HTTPS.
    pub secure: bool,
    /// The one that the request came with.
    token: Fingerprint,
}

impl Device {
    pub fn has_recent_proof(&self, now: Timestamp) -> bool {
        now < self.proved_at + RECENT
    }
}

pub enum Lookup {
    Unknown,
    Live(Device),
    /// A token that was replaced a while ago: two browsers have had it, and one is a thief's.
    Replayed {
        id: String,
    },
}

#[derive(Default)]
pub struct SignIns {
    state: Mutex<State>,
    /// The ids of those that have been revoked, though the file may still have them.
    struck: Mutex<Vec<String>>,
}

#[derive(Default)]
struct State {
    records: Vec<Record>,
    idle_timeout: Option<Duration>,
}

impl State {
    fn live(&self, now: Timestamp) -> impl Iterator<Item = &Record> {
        self.records.iter().filter(move |record| record.ends_at(self.idle_timeout) > now)
    }
}

impl SignIns {
    /// Reads the file again. If it is damaged, nobody is signed in.
    pub fn reload(&self, writer: &Writer, idle_timeout: Option<Duration>, now: Timestamp) -> Result<()> {
        let records = self.read(writer, now);
        *self.state.lock() = State { records: records.as_deref().unwrap_or_default().to_vec(), idle_timeout };
        records.map(drop)
    }

    /// The file's records that have not ended, with the uses that were only noted in memory.
    fn read(&self, store: &Store, now: Timestamp) -> Result<Vec<Record>> {
        let mut records: Vec<Record> = store.read_json(FILE)?.unwrap_or_default();
        records.retain(|record| !self.struck.lock().contains(&record.id));
        let state = self.state.lock();
        for record in &mut records {
            if let Some(known) = state.records.iter().find(|known| known.id == record.id) {
                record.take_uses_from(known);
            }
        }
        records.retain(|record| record.ends_at(state.idle_timeout) > now);
        Ok(records)
    }

    fn update<T>(
        &self,
        writer: &Writer,
        now: Timestamp,
        change: impl FnOnce(&mut Vec<Record>) -> T,
    ) -> Result<T> {
        let mut records = self.read(writer, now)?;
        let outcome = change(&mut records);
        writer.write_json(FILE, &records)?;
        self.state.lock().records = records;
        Ok(outcome)
    }

    pub fn find(&self, token: &str, now: Timestamp) -> Lookup {
        let hash = Fingerprint::of(token);
        let found = self.state.lock().live(now).find_map(|record| match record.judge(hash, now)? {
            Token::Good => Some(Lookup::Live(Device { token: hash, ..record.device() })),
            Token::Replayed => Some(Lookup::Replayed { id: record.id.clone() }),
        });
        found.unwrap_or(Lookup::Unknown)
    }

    /// The sign-in as it is now, and when it will end unless it is used. `None` if it has ended.
    pub fn current(&self, id: &str, now: Timestamp) -> Option<(Device, Timestamp)> {
        let state = self.state.lock();
        state
            .live(now)
            .find(|record| record.id == id)
            .map(|record| (record.device(), record.ends_at(state.idle_timeout)))
    }

    /// Whether the token that proved `device` has been replaced, and its grace is over.
    pub fn is_outdated(&self, device: &Device, now: Timestamp) -> bool {
        self.state
            .lock()
            .live(now)
            .any(|record| matches!(record.judge(device.token, now), Some(Token::Replayed)))
    }

    /// Notes a use, in memory. True if it is time to [`Self::save`].
    pub fn touch(&self, id: &str, is_activity: bool, now: Timestamp) -> bool {
        let State { records, idle_timeout } = &mut *self.state.lock();
        let record = records.iter_mut().find(|record| record.id == id && record.ends_at(*idle_timeout) > now);
        record.is_some_and(|record| record.touch(is_activity, now))
    }

    pub fn save(&self, writer: &Writer, now: Timestamp) -> Result<()> {
        self.update(writer, now, |_| ())
    }

    /// True if it is time to [`Self::refresh`].
    pub fn is_token_due(&self, id: &str, now: Timestamp) -> bool {
        self.state.lock().live(now).any(|record| record.id == id && record.is_token_due(now))
    }

    /// Saves, with the address that a sign-in is used from. If its token is due, replaces it and gives the new one.
    pub fn refresh(
        &self,
        writer: &Writer,
        id: &str,
        from: String,
        now: Timestamp,
    ) -> Result<Option<(Secret, Duration)>> {
        self.update(writer, now, |records| {
            records.iter_mut().find(|record| record.id == id)?.refresh(from, now)
        })
    }

    /// A new sign-in's token, and how long it lasts. One that replaces another keeps its id, and so its locks.
    pub fn issue(
        &self,
        writer: &Writer,
        completed: Completed,
        newcomer: Newcomer,
        now: Timestamp,
    ) -> Result<(Secret, Duration, Device)> {
        self.update(writer, now, |records| {
            let replaced = records.iter().position(|record| Some(&record.id) == newcomer.replaces.as_ref());
            let (record, token) =
                Record::new(&completed, newcomer, replaced.map(|index| records.remove(index)), now);
            records.sort_by_key(Record::last_seen);
            records.drain(..records.len().saturating_sub(MOST - 1));
            let issued = (token, record.cookie_life(), record.device());
            records.push(record);
            issued
        })
    }

    /// Ends every sign-in that `doomed` picks by id, and says how many those were.
    pub fn revoke(&self, writer: &Writer, now: Timestamp, doomed: impl Fn(&str) -> bool) -> Result<usize> {
        self.update(writer, now, |records| records.extract_if(.., |record| doomed(&record.id)).count())
    }

    /// For a revocation that could not be written: it holds in memory, and goes with the next write.
    pub fn strike(&self, doomed: impl Fn(&str) -> bool) {
        let mut state = self.state.lock();
        self.struck
            .lock()
            .extend(state.records.extract_if(.., |record| doomed(&record.id)).map(|record| record.id));
    }

    /// The caller's own first, then the latest seen.
    pub fn list(&self, current: Option<&str>, now: Timestamp) -> Vec<DeviceInfo> {
        let mut devices: Vec<_> = self.state.lock().live(now).map(|record| record.info(current)).collect();
        devices.sort_by_key(|device| std::cmp::Reverse((device.current, device.last_seen)));
        devices
    }
}

/// Signs every browser out, whatever state the file is in. A running server must be told to reload.
pub fn revoke_all(writer: &Writer) -> Result<()> {
    writer.remove(FILE)
}

#[cfg(test)]
mod tests;
