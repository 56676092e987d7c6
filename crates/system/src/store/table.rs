//! A list of things that let someone in. Its file is the truth, and a revocation needs no free space.

use std::collections::HashSet;
use std::fs::{self, OpenOptions};
use std::sync::Arc;

use anyhow::{Context, Result};
use parking_lot::Mutex;
use porthole_protocol::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use super::folder::{StateFile, Store, Version};
use super::writer::{UnsavedRevocation, Writer};
use crate::descriptors::with_spare;

pub trait Entry: Clone + Serialize + DeserializeOwned {
    const FILE: StateFile;

    /// Names this entry and no other, for good.
    fn key(&self) -> String;

    /// What stays on record once it is revoked.
    fn revoked(self) -> Option<Self> {
        None
    }

    /// Whether its time is up, and its record does not say so yet. A clock that is set back would revive it.
    fn is_overdue(&self, _now: Timestamp) -> bool {
        false
    }

    /// What stays on record once its time is up.
    fn expired(self) -> Option<Self> {
        None
    }

    /// What is left of it within a `limit` that was given to [`Table::restrict`].
    fn restricted(self, _limit: &str) -> Option<Self> {
        self.revoked()
    }
}

/// In a tombstone's name, before a limit.
const LIMIT_MARK: char = '+';
/// The longest name that file systems take.
const NAME_BYTES: usize = 255;

/// The list, or why its file cannot be read.
type Reading<T> = Result<Arc<Vec<T>>, String>;

pub struct Table<T> {
    store: Store,
    copy: Mutex<Option<(Version, Reading<T>)>>,
    /// The tombstones that could not be made either.
    unmade: Mutex<HashSet<String>>,
}

impl<T: Entry> Table<T> {
    pub fn new(store: &Store) -> Self {
        Self { store: store.clone(), copy: Mutex::default(), unmade: Mutex::default() }
    }

    /// The list as it is at this moment. A file that cannot be read grants nothing.
    pub fn all(&self) -> Arc<Vec<T>> {
        let mut copy = self.copy.lock();
        let version = self.store.version(T::FILE);
        let fresh = match copy.take() {
            Some((known, Ok(list))) if known == version => Ok(list),
            old => self.read().map(Arc::new).map_err(|error| format!("{error:#}")).inspect_err(|why| {
                if old.and_then(|(_, list)| list.err()).as_ref() != Some(why) {
                    tracing::error!("{why}");
                }
            }),
        };
        copy.insert((version, fresh)).1.clone().unwrap_or_default()
    }

    /// The same, or why the file cannot be read.
    pub fn read(&self) -> Result<Vec<T>> {
        // These first: a writer removes them only after the file has taken them in.
        let tombstones = self.tombstones()?;
        let list: Vec<T> = self.store.read_json(T::FILE)?.unwrap_or_default();
        if tombstones.is_empty() {
            return Ok(list);
        }
        let judge = |entry: T| {
            let own = Self::tombstone(&entry);
            let mut rests = tombstones.iter().filter_map(|name| name.strip_prefix(&own));
            rests.try_fold(entry, |entry, rest| match rest.strip_prefix(LIMIT_MARK) {
                Some(limit) => entry.restricted(limit),
                None => entry.revoked(),
            })
        };
        Ok(list.into_iter().filter_map(judge).collect())
    }

    /// Changes the list as the file has it. If `change` fails, nothing is written. What it drops stays gone after a
    /// restart, even if the new list is only held in memory.
    pub fn update<R>(&self, writer: &Writer, change: impl FnOnce(&mut Vec<T>) -> Result<R>) -> Result<R> {
        let mut list = self.read()?;
        let before = list.clone();
        let outcome = change(&mut list)?;
        self.write(writer, &list)?;
        if writer.holds(T::FILE) {
            let kept: HashSet<_> = list.iter().map(T::key).collect();
            self.strike(
                writer,
                before.iter().filter(|entry| !kept.contains(&entry.key())).map(Self::tombstone),
            );
        }
        Ok(outcome)
    }

    /// Revokes what `doomed` picks, and gives that. It holds even if the write fails, which the writer then tells.
    pub fn revoke(&self, writer: &Writer, doomed: impl Fn(&T) -> bool) -> Result<Vec<T>> {
        let (rest, revoked) = without(self.read()?, doomed);
        if !revoked.is_empty()
            && let Err(error) = self.write(&writer.strict(), &rest)
        {
            let outlasts_restart = self.strike(writer, revoked.iter().map(Self::tombstone));
            writer.note_unsaved(UnsavedRevocation { why: format!("{error:#}"), outlasts_restart });
        }
        Ok(revoked)
    }

    /// The same for a list that is cheap to lose. A file that cannot be read goes, or its repair would undo this.
    pub fn revoke_or_drop(&self, writer: &Writer, doomed: impl Fn(&T) -> bool) -> Result<Vec<T>> {
        self.revoke(writer, doomed).or_else(|error| {
            tracing::error!("{error:#}; it is deleted for a revocation");
            writer.remove(T::FILE).map(|()| Vec::new())
        })
    }

    /// For a change that takes rights away, and could not be written for this `error`. It keeps `entry` within `limit`,
    /// which must suit a file's name, or revokes it if that is too long for one.
    pub fn restrict(&self, writer: &Writer, entry: &T, limit: &str, error: &anyhow::Error) {
        let name = format!("{}{LIMIT_MARK}{limit}", Self::tombstone(entry));
        let name = if name.len() <= NAME_BYTES { name } else { Self::tombstone(entry) };
        let outlasts_restart = self.strike(writer, std::iter::once(name));
        writer.note_unsaved(UnsavedRevocation { why: format!("{error:#}"), outlasts_restart });
    }

    pub fn has_overdue(&self, now: Timestamp) -> bool {
        self.all().iter().any(|entry| entry.is_overdue(now))
    }

    /// Puts on record whose time is up.
    pub fn expire(&self, writer: &Writer, now: Timestamp) -> Result<()> {
        if !self.has_overdue(now) {
            return Ok(());
        }
        self.update(&writer.lenient(), |list| {
            let judge = |entry: T| if entry.is_overdue(now) { entry.expired() } else { Some(entry) };
            *list = list.drain(..).filter_map(judge).collect();
            Ok(())
        })
    }

    /// Makes these tombstones. True if they are all on the disk.
    fn strike(&self, writer: &Writer, names: impl Iterator<Item = String>) -> bool {
        let is_unmade = |name: &String| writer.open_private(name, OpenOptions::new().write(true)).is_err();
        let unmade: Vec<_> = names.filter(is_unmade).collect();
        let is_lasting = unmade.is_empty() && writer.sync_folder().is_ok();
        self.unmade.lock().extend(unmade);
        is_lasting
    }

    /// Whether a revocation has yet to reach the file.
    pub fn is_behind(&self) -> bool {
        self.tombstones().is_ok_and(|names| !names.is_empty())
    }

    /// Writes such revocations.
    pub fn catch_up(&self, writer: &Writer) -> Result<()> {
        if self.is_behind() { self.update(writer, |_| Ok(())) } else { Ok(()) }
    }

    fn write(&self, writer: &Writer, list: &[T]) -> Result<()> {
        let tombstones = self.tombstones()?;
        writer.write_json(T::FILE, &list)?;
        if !writer.holds(T::FILE) {
            self.unmade.lock().clear();
            for name in tombstones {
                let _ = fs::remove_file(writer.path(&name));
            }
        }
        Ok(())
    }

    fn tombstone_prefix() -> String {
        format!("{}.revoked-", T::FILE.name)
    }

    /// The name of an empty file that says that `entry` is revoked. A full disk still has room for that.
    fn tombstone(entry: &T) -> String {
        Self::tombstone_prefix() + &hex::encode(&Sha256::digest(entry.key())[..16])
    }

    fn tombstones(&self) -> Result<HashSet<String>> {
        let (mut names, prefix) = (self.unmade.lock().clone(), Self::tombstone_prefix());
        let unreadable = || format!("cannot read {}", self.store.folder().display());
        for entry in with_spare(|| fs::read_dir(self.store.folder())).with_context(unreadable)? {
            let name = entry.with_context(unreadable)?.file_name().into_string().ok();
            names.extend(name.filter(|name| name.starts_with(&prefix)));
        }
        Ok(names)
    }
}

/// The list once those that `doomed` picks are revoked, and those as they were.
fn without<T: Entry>(list: Vec<T>, doomed: impl Fn(&T) -> bool) -> (Vec<T>, Vec<T>) {
    let mut revoked = Vec::new();
    let judge = |entry: T| {
        if !doomed(&entry) {
            return Some(entry);
        }
        revoked.push(entry.clone());
        entry.revoked()
    };
    (list.into_iter().filter_map(judge).collect(), revoked)
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Entry for u8 {
        const FILE: StateFile = StateFile { name: "numbers.json", repair: "delete it" };

        fn key(&self) -> String {
            self.to_string()
        }
    }

    /// A table of 1, 2 and 3 in a folder where every write then fails.
    fn jammed() -> (tempfile::TempDir, Store, Table<u8>) {
        let (folder, store) = Store::temporary();
        let table = Table::new(&store);
        store.writer().unwrap().write(u8::FILE, b"[1,2,3]").unwrap();
        fs::create_dir(store.path("write.tmp")).unwrap();
        (folder, store, table)
    }

    fn add(table: &Table<u8>, writer: &Writer, number: u8) -> Result<()> {
        table.update(writer, |list| {
            list.push(number);
            Ok(())
        })
    }

    #[test]
    fn a_revocation_that_cannot_be_written_binds_another_process_and_goes_with_its_write() {
        let (folder, store, table) = jammed();
        let writer = store.writer().unwrap();
        assert_eq!(table.revoke(&writer, |&it| it == 2).unwrap(), [2]);
        assert!(writer.unsaved_revocation().unwrap().outlasts_restart);
        drop(writer);

        let other = Store::at(folder.path()).unwrap();
        assert_eq!((&*table.all(), &*Table::<u8>::new(&other).all()), (&vec![1, 3], &vec![1, 3]));
        fs::remove_dir(store.path("write.tmp")).unwrap();
        add(&Table::new(&other), &other.writer().unwrap(), 4).unwrap();
        assert_eq!(other.read_json::<Vec<u8>>(u8::FILE).unwrap().unwrap(), [1, 3, 4]);
        assert!(*table.all() == [1, 3, 4] && !table.is_behind());
    }

    #[test]
    fn what_is_only_held_gives_way_to_the_file_and_a_revocation_does_not() {
        let (_folder, store, table) = jammed();
        let writer = store.writer().unwrap();
        assert!(add(&table, &writer, 4).is_err());
        table.revoke(&writer, |&it| it == 1).unwrap();
        add(&table, &writer.lenient(), 5).unwrap();
        assert_eq!(*table.all(), [2, 3, 5]);
        fs::write(store.path(u8::FILE.name), "[1,2,6,7]").unwrap();
        assert_eq!(*table.all(), [2, 6, 7]);
    }

    #[test]
    fn a_damaged_file_grants_nothing_and_a_deleted_one_neither() {
        let (_folder, store, table) = jammed();
        for (content, expected) in [("[1,2,3,4]", vec![1, 2, 3, 4]), ("[1,", vec![]), ("[1]\n", vec![1])] {
            fs::write(store.path(u8::FILE.name), content).unwrap();
            assert_eq!(*table.all(), expected);
        }
        fs::remove_file(store.path(u8::FILE.name)).unwrap();
        assert!(table.all().is_empty());
    }
}
