//! The owner's sign-ins: the file's records, with the uses that have only been noted in memory.

mod record;

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use parking_lot::{Mutex, MutexGuard};
use porthole_protocol::sign_in::Completed;
use porthole_protocol::{DeviceInfo, Timestamp};
use porthole_system::store::{Store, Table, Writer};

use super::known_browsers::Mark;
use crate::auth::secret::{Fingerprint, Secret};
use record::Token;

pub use record::{Device, FactorSettings, Newcomer, Record};

/// A script that signs in for every request must not grow the file for ever; the longest unseen go first.
const MOST_SIGN_INS: usize = 500;

pub enum Lookup {
    Unknown,
    Live(Device),
    /// A token that was replaced a while ago: two browsers have had it, and one is a thief's.
    Replayed {
        id: String,
    },
}

pub struct SignIns {
    pub(super) table: Table<Record>,
    state: Mutex<State>,
}

struct State {
    /// What `records` was made from.
    source: Arc<Vec<Record>>,
    records: Vec<Record>,
    idle_timeout: Option<Duration>,
}

impl State {
    fn live(&self, now: Timestamp) -> impl Iterator<Item = &Record> {
        self.records.iter().filter(move |record| record.ends_at(self.idle_timeout) > now)
    }

    fn add_uses_to(&self, records: &mut [Record]) {
        for record in records {
            if let Some(known) = self.records.iter().find(|known| known.id == record.id) {
                record.take_uses_from(known);
            }
        }
    }
}

impl SignIns {
    pub fn new(store: &Store, idle_timeout: Option<Duration>) -> Self {
        let state = State { source: Arc::default(), records: Vec::new(), idle_timeout };
        Self { table: Table::new(store), state: state.into() }
    }

    fn current_state(&self) -> MutexGuard<'_, State> {
        let mut state = self.state.lock();
        let source = self.table.all();
        if !Arc::ptr_eq(&source, &state.source) {
            let mut records = source.to_vec();
            state.add_uses_to(&mut records);
            (state.source, state.records) = (source, records);
        }
        state
    }

    /// A longer timeout does not bring back those that the shorter one has ended.
    pub fn set_idle_timeout(&self, writer: &Writer, timeout: Option<Duration>, now: Timestamp) -> Result<()> {
        let state = self.current_state();
        if state.idle_timeout == timeout && state.records.iter().all(|it| it.idle_timeout == timeout) {
            return Ok(());
        }
        let live: Vec<_> = state.live(now).map(|record| record.id.clone()).collect();
        drop(state);
        let ended = self.table.revoke(writer, |record| !live.contains(&record.id));
        self.state.lock().idle_timeout = timeout;
        ended?;
        if live.is_empty() { Ok(()) } else { self.save(&writer.lenient(), now) }
    }

    fn update<T>(
        &self,
        writer: &Writer,
        now: Timestamp,
        change: impl FnOnce(&mut Vec<Record>) -> T,
    ) -> Result<T> {
        self.table.update(writer, |records| {
            let state = self.state.lock();
            state.add_uses_to(records);
            records.retain(|record| record.ends_at(state.idle_timeout) > now);
            let outcome = change(records);
            records.iter_mut().for_each(|record| record.idle_timeout = state.idle_timeout);
            Ok(outcome)
        })
    }

    fn update_one<T>(
        &self,
        writer: &Writer,
        device: &Device,
        now: Timestamp,
        change: impl FnOnce(&mut Record) -> T,
    ) -> Result<Option<T>> {
        self.update(writer, now, |records| records.iter_mut().find(|it| it.id == device.id).map(change))
    }

    pub fn change_all(&self, writer: &Writer, now: Timestamp, change: impl Fn(&mut Record)) -> Result<()> {
        self.update(writer, now, |records| records.iter_mut().for_each(change))
    }

    /// Whether one that has ended is still on record.
    pub fn has_overdue(&self, now: Timestamp) -> bool {
        let state = self.current_state();
        state.live(now).count() < state.records.len()
    }

    /// The second factors that the settings asked for when each was last saved.
    pub fn factor_settings(&self, now: Timestamp) -> Vec<Option<FactorSettings>> {
        self.current_state().live(now).map(|record| record.factor_settings).collect()
    }

    /// The token that proved `device` ends at once.
    pub fn replace_token(
        &self,
        writer: &Writer,
        device: &Device,
        new: Fingerprint,
        now: Timestamp,
    ) -> Result<()> {
        self.update_one(writer, device, now, |record| record.replace_token(new)).map(drop)
    }

    fn is_so(&self, device: &Device, now: Timestamp, test: impl Fn(&Record) -> bool) -> bool {
        self.current_state().live(now).any(|record| record.id == device.id && test(record))
    }

    pub fn find(&self, token: &str, now: Timestamp) -> Lookup {
        self.find_hash(Fingerprint::of(token), now)
    }

    pub fn find_hash(&self, hash: Fingerprint, now: Timestamp) -> Lookup {
        let found = self.current_state().live(now).find_map(|record| match record.judge(hash, now)? {
            Token::Replayed => Some(Lookup::Replayed { id: record.id.clone() }),
            standing => Some(Lookup::Live(record.device(hash, standing))),
        });
        found.unwrap_or(Lookup::Unknown)
    }

    /// When a sign-in was last proved, and when it will end unless it is used. `None` if it has ended.
    pub fn current(&self, id: &str, now: Timestamp) -> Option<(Timestamp, Timestamp)> {
        let state = self.current_state();
        let record = state.live(now).find(|record| record.id == id)?;
        Some((record.proved_at, record.ends_at(state.idle_timeout)))
    }

    /// Whether the token that proved `device` has been replaced since, and its grace is over.
    pub fn is_outdated(&self, device: &Device, now: Timestamp) -> bool {
        self.is_so(device, now, |record| record.has_outdated(device, now))
    }

    /// Notes a use, in memory. True if it is time to [`Self::save_use`].
    pub fn touch(&self, id: &str, is_activity: bool, now: Timestamp) -> bool {
        let State { records, idle_timeout, .. } = &mut *self.state.lock();
        let record = records.iter_mut().find(|record| record.id == id && record.ends_at(*idle_timeout) > now);
        record.is_some_and(|record| record.touch(is_activity, now))
    }

    /// Saves the uses so far, and that `device` was used `from` there with its token.
    pub fn save_use(&self, writer: &Writer, device: &Device, from: String, now: Timestamp) -> Result<()> {
        self.update_one(writer, device, now, |record| record.note_use(device, from)).map(drop)
    }

    /// Saves the uses so far.
    pub fn save(&self, writer: &Writer, now: Timestamp) -> Result<()> {
        self.update(writer, now, |_| ())
    }

    /// True if it is time to [`Self::rotate`].
    pub fn is_token_due(&self, device: &Device, now: Timestamp) -> bool {
        self.is_so(device, now, |record| record.is_token_due(device, now))
    }

    /// If the token that proved `device` is due, replaces it and gives the new one with its cookie's life.
    pub fn rotate(
        &self,
        writer: &Writer,
        device: &Device,
        now: Timestamp,
    ) -> Result<Option<(Secret, Duration)>> {
        self.update_one(writer, device, now, |record| record.rotate(device, now)).map(Option::flatten)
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
            records.drain(..records.len().saturating_sub(MOST_SIGN_INS - 1));
            let (life, device) = (record.cookie_life(), record.device(token.fingerprint(), Token::Good));
            records.push(record);
            (token, life, device)
        })
    }

    /// Ends every sign-in that `doomed` picks by id, and gives those that had not ended by themselves.
    pub fn revoke(
        &self,
        writer: &Writer,
        now: Timestamp,
        doomed: impl Fn(&str) -> bool,
    ) -> Result<Vec<Record>> {
        let live = self.live(now, &doomed);
        self.table.revoke(writer, |record| doomed(&record.id)).map(|_| live)
    }

    pub(super) fn live(&self, now: Timestamp, has_id: impl Fn(&str) -> bool) -> Vec<Record> {
        self.current_state().live(now).filter(|record| has_id(&record.id)).cloned().collect()
    }

    pub(super) fn marks(&self, now: Timestamp) -> Vec<Mark> {
        self.current_state().live(now).filter_map(|record| record.mark).collect()
    }

    /// The caller's own first, then the latest seen.
    pub fn list(&self, current: Option<&str>, now: Timestamp) -> Vec<DeviceInfo> {
        let mut devices: Vec<_> = self.current_state().live(now).map(|record| record.info(current)).collect();
        devices.sort_by_key(|device| std::cmp::Reverse((device.current, device.last_seen)));
        devices
    }
}

#[cfg(test)]
mod tests;
