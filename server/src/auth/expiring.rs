//! A bounded table of things that lapse, for what a sign-in needs between two requests.

use std::collections::HashMap;
use std::time::Duration;

use parking_lot::Mutex;
use porthole_protocol::Timestamp;

/// Each entry costs its caller a rate-limited request, so only a crowd of addresses fills this.
const MOST_ENTRIES: usize = 5000;

pub struct Expiring<T> {
    life: Duration,
    entries: Mutex<HashMap<String, (Timestamp, T)>>,
}

impl<T: Clone> Expiring<T> {
    pub fn new(life: Duration) -> Self {
        Self { life, entries: Mutex::default() }
    }

    /// When the table is full, the oldest entry goes.
    pub fn insert(&self, key: String, value: T, now: Timestamp) {
        let mut entries = self.entries.lock();
        entries.retain(|_, (until, _)| *until > now);
        if entries.len() >= MOST_ENTRIES
            && let Some(oldest) =
                entries.iter().min_by_key(|(_, (until, _))| *until).map(|(key, _)| key.clone())
        {
            entries.remove(&oldest);
        }
        entries.insert(key, (now + self.life, value));
    }

    pub fn get(&self, key: &str, now: Timestamp) -> Option<T> {
        self.entries.lock().get(key).filter(|(until, _)| *until > now).map(|(_, value)| value.clone())
    }

    /// Of these keys, the one whose entry was made last.
    pub fn newest(&self, keys: impl Iterator<Item = String>, now: Timestamp) -> Option<String> {
        let entries = self.entries.lock();
        let live = keys.filter_map(|key| Some((entries.get(&key).filter(|(until, _)| *until > now)?.0, key)));
        live.max().map(|(_, key)| key)
    }

    /// Of several callers at once, one gets it.
    pub fn take(&self, key: &str, now: Timestamp) -> Option<T> {
        self.entries.lock().remove(key).filter(|(until, _)| *until > now).map(|(_, value)| value)
    }

    pub fn find(&self, test: impl Fn(&T) -> bool, now: Timestamp) -> Option<T> {
        self.entries
            .lock()
            .values()
            .find(|(until, value)| *until > now && test(value))
            .map(|(_, value)| value.clone())
    }

    pub fn clear(&self) {
        self.entries.lock().clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_lapse_are_taken_once_and_are_bounded() {
        let table = Expiring::new(Duration::from_secs(100));
        for index in 0..=MOST_ENTRIES as u64 {
            table.insert(index.to_string(), index, Timestamp(index));
        }
        assert_eq!((table.get("0", Timestamp(0)), table.entries.lock().len()), (None, MOST_ENTRIES));
        assert_eq!([100_000, 100_001].map(|now| table.get("1", Timestamp(now))), [Some(1), None]);
        assert_eq!([(); 2].map(|()| table.take("2", Timestamp(0))), [Some(2), None]);
        assert_eq!(
            (table.take("3", Timestamp(100_003)), table.find(|&it| it == 4, Timestamp(100_004))),
            (None, None)
        );
    }
}
