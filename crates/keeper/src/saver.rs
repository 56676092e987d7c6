//! Keeps the disk up with the terminals. Drawing and writing happen on other threads, so no echo waits for them.
//!
//! A round writes all that is quick. Long histories are rewritten one at a time beside the rounds, and so hold up no other
//! terminal's checkpoint.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use parking_lot::Mutex;
use porthole_protocol::Timestamp;
use porthole_screen::{Erased, Extent};
use porthole_system::clock;
use tokio::sync::{MutexGuard, OwnedMutexGuard};
use tokio::time::{Instant, sleep_until};

use super::disk::Disk;
use super::facts::{Facts, Lifecycle};
use super::registry::Registry;
use super::terminal::{SaveJob, Terminal, Work};
use crate::save_schedule::{SaveSchedule, Step};
use crate::settings::Restore;

/// For a change of the list that can wait, such as of a folder.
const LIST_DELAY: Duration = Duration::from_secs(2);
const LIST_RETRY: Duration = Duration::from_secs(20);
/// A machine that is still up this long after we were told to stop is not shutting down. It is systemd's default timeout.
const SHUTDOWN_TIME: Duration = Duration::from_secs(90);
/// Later than anything is ever due.
const FAR_FUTURE: Duration = Duration::from_secs(3600);

/// A history that is larger takes milliseconds to write.
const LONG_HISTORY_BYTES: usize = 256 << 10;

pub struct Saver {
    registry: Arc<Registry>,
    restore: Mutex<Restore>,
    told_to_stop: Mutex<Option<Timestamp>>,
    /// Held through a round.
    list_state: tokio::sync::Mutex<ListState>,
    /// Held while a long history is written.
    long_write: Arc<tokio::sync::Mutex<()>>,
    /// The last write has failed, and that has been logged.
    is_failing: AtomicBool,
}

/// A write that has failed.
struct Failure {
    error: io::Error,
    /// What it should have removed from the disk, and has not.
    still_stored: Erased,
}

#[derive(Default)]
pub struct ListState {
    /// As it was last written, or tried.
    list: Option<Vec<Facts>>,
    list_due: Option<Instant>,
}

/// How much a round does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    WhatIsDue,
    Everything,
}

impl Saver {
    pub fn new(registry: Arc<Registry>, restore: Restore) -> Self {
        registry.disk().remove_long_draft();
        let (told_to_stop, list_state, long_write, is_failing) = Default::default();
        Self { registry, restore: restore.into(), told_to_stop, list_state, long_write, is_failing }
    }

    /// True if that changes it.
    pub fn set_restore(&self, restore: Restore) -> bool {
        std::mem::replace(&mut *self.restore.lock(), restore) != restore
    }

    /// Says whether the machine may be shutting down. The first word of that counts.
    pub fn set_stopping(&self, is_stopping: bool) {
        let mut told = self.told_to_stop.lock();
        *told = is_stopping.then(|| told.unwrap_or_else(clock::now));
        self.registry.shared.unsaved.notify_one();
    }

    /// Waits for the round that is under way, and lets none begin.
    pub async fn pause(&self) -> MutexGuard<'_, ListState> {
        self.list_state.lock().await
    }

    /// It sleeps while the disk has everything.
    pub async fn keep_saving(self: Arc<Self>) {
        loop {
            let due = self.round(Pace::WhatIsDue).await;
            tokio::select! {
                () = self.registry.shared.unsaved.notified() => {}
                () = sleep_until(due.unwrap_or_else(Instant::now)), if due.is_some() => {}
            }
        }
    }

    /// Saves now. A caller that stops waiting does not cut that short.
    pub async fn save(self: &Arc<Self>, pace: Pace) {
        let saver = self.clone();
        let _ = tokio::spawn(async move {
            saver.round(pace).await;
            if pace == Pace::Everything {
                // What the first has appended, this one syncs.
                saver.round(pace).await;
            }
            saver.registry.shared.unsaved.notify_one();
        })
        .await;
    }

    /// Gives when the next is due.
    async fn round(self: &Arc<Self>, pace: Pace) -> Option<Instant> {
        let mut list_state = self.list_state.lock().await;
        let long_write = match pace {
            Pace::Everything => Some(self.long_write.clone().lock_owned().await),
            Pace::WhatIsDue => self.long_write.clone().try_lock_owned().ok(),
        };
        let (now, restore) = (Instant::now(), *self.restore.lock());
        let by = if pace == Pace::Everything { now + FAR_FUTURE } else { now };
        let stop_left = |told: Timestamp| (told + SHUTDOWN_TIME).since(clock::now());
        let told_to_stop = {
            let mut told = self.told_to_stop.lock();
            *told = told.filter(|&told| !stop_left(told).is_zero());
            *told
        };
        let mut dues: Vec<_> = told_to_stop.map(|told| now + stop_left(told)).into_iter().collect();

        let (mut list, mut jobs, mut long_ones) = (Vec::new(), Vec::new(), Vec::new());
        for terminal in self.registry.all() {
            let mut state = terminal.state.lock();
            if restore == Restore::Off {
                state.save_schedule = SaveSchedule::default();
                continue;
            }
            let facts = state.facts_for_disk(told_to_stop);
            let is_long =
                pace == Pace::WhatIsDue && state.display.screen().history_bytes() > LONG_HISTORY_BYTES;
            match state.next_step(restore == Restore::History, !is_long || long_write.is_some()) {
                Some((due, _)) if due > by.max(Instant::now()) => dues.push(due),
                Some((due, step @ Step::Rewrite { .. })) if is_long => {
                    long_ones.push((due, step, facts.clone(), terminal.clone()))
                }
                Some((_, step)) => jobs.push((terminal.clone(), state.begin_save(step, facts.clone()))),
                None => {}
            }
            list.push(facts);
        }
        if let Some((turn, (_, step, facts, terminal))) =
            long_write.zip(long_ones.into_iter().min_by_key(|it| it.0))
        {
            let job = terminal.state.lock().begin_save(step, facts);
            tokio::spawn(self.clone().write_long(terminal, job, turn));
            // The others that were due for it may have something to append.
            dues.push(now);
        }
        let list = list_state.take_list(list, now, by);
        if jobs.is_empty() && list.is_none() {
            return dues.into_iter().chain(list_state.list_due).min();
        }

        let (disk, (terminals, jobs)): (_, (Vec<_>, Vec<_>)) =
            (self.registry.disk().clone(), jobs.into_iter().unzip());
        let work = move || {
            let renames = jobs.iter().any(|job| matches!(job.work, Work::Strip | Work::Rewrite { .. }));
            let outcomes: Vec<_> = jobs.into_iter().map(|job| carry_out(&disk, job, false)).collect();
            let rest = match list {
                Some(list) => write_list(&disk, &list),
                None if renames => disk.sync_names(),
                None => Ok(()),
            };
            (outcomes, rest)
        };
        let (outcomes, rest) = tokio::task::spawn_blocking(work).await.ok()?;
        if rest.is_err() {
            list_state.list_due = Some(Instant::now() + LIST_RETRY);
        }
        let errors: Vec<_> =
            terminals.iter().zip(outcomes).filter_map(|(it, outcome)| settle(it, outcome)).collect();
        self.log(errors.into_iter().chain(rest.err()).next());
        // One step may have made the next one due.
        Some(now)
    }

    async fn write_long(self: Arc<Self>, terminal: Arc<Terminal>, job: SaveJob, turn: OwnedMutexGuard<()>) {
        let disk = self.registry.disk().clone();
        let work = move || carry_out(&disk, job, true).inspect(|()| _ = disk.sync_names());
        if let Ok(outcome) = tokio::task::spawn_blocking(work).await {
            self.log(settle(&terminal, outcome));
        }
        drop(turn);
        self.registry.shared.unsaved.notify_one();
    }

    /// Logs the first of a series of failures.
    fn log(&self, error: Option<io::Error>) {
        let was_failing = self.is_failing.swap(error.is_some(), Ordering::Relaxed);
        if let Some(error) = error.filter(|_| !was_failing) {
            tracing::warn!(
                "checkpoints cannot be written to {}: {error}",
                self.registry.disk().folder().display()
            );
        }
    }
}

impl ListState {
    /// Gives the list back if it is to be written now.
    fn take_list(&mut self, list: Vec<Facts>, now: Instant, by: Instant) -> Option<Vec<Facts>> {
        let matches_urgent_fields = |old: &Vec<Facts>| {
            old.len() == list.len() && old.iter().zip(&list).all(|(old, new)| old.matches_urgent_fields(new))
        };
        let due = match &self.list {
            Some(old) if *old == list => self.list_due?,
            Some(old) if matches_urgent_fields(old) => *self.list_due.get_or_insert(now + LIST_DELAY),
            _ => now,
        };
        (due <= by).then(|| {
            (self.list, self.list_due) = (Some(list.clone()), None);
            list
        })
    }
}

fn carry_out(
    disk: &Disk,
    SaveJob { facts, notes, generation, work }: SaveJob,
    is_long: bool,
) -> Result<(), Failure> {
    let mut still_stored = Erased::Nothing;
    let outcome = match work {
        Work::Strip => disk.strip(&facts, &generation),
        Work::Rewrite { frozen, must } => {
            let draw = |out: &mut dyn io::Write| {
                frozen.draw(out, |screen, out| screen.write_snapshot(Extent::WithHistory, out))
            };
            disk.write(&facts, notes.as_ref(), &generation, is_long, &draw).inspect_err(|_| {
                if must && disk.overwrite(&facts, &generation, &draw).is_err() {
                    still_stored = Erased::Screen;
                }
            })
        }
        Work::Append(output) => disk.append(&facts.id, notes.as_ref(), &generation, &output),
        Work::Sync => disk.sync(&facts.id),
    };
    // The terminal was cleared while this was drawn, and the schedule has asked for a new checkpoint already.
    outcome.or_else(|error| if generation.is_over() { Ok(()) } else { Err(Failure { error, still_stored }) })
}

/// Tells a terminal how its chore has ended.
fn settle(terminal: &Terminal, outcome: Result<(), Failure>) -> Option<io::Error> {
    let mut state = terminal.state.lock();
    state.is_saving = false;
    let Failure { error, still_stored } = outcome.err()?;
    state.save_schedule.failed(still_stored, Instant::now());
    Some(error)
}

fn write_list(disk: &Disk, list: &[Facts]) -> io::Result<()> {
    let written = if list.is_empty() { Ok(()) } else { disk.write_list(list) };
    if written.is_err() {
        // The old list would bring them back.
        list.iter()
            .filter(|facts| facts.fate == Lifecycle::Ended)
            .for_each(|facts| _ = disk.remove(&facts.id));
    }
    written.and(disk.sweep(list))
}
