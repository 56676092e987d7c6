//! The audit log: one JSON line for each security event. No secret and no terminal content goes in.

use std::fs::{self, File, OpenOptions};
use std::io::Write;
use std::os::unix::fs::FileExt;

use anyhow::Result;
use porthole_protocol::{AuditEntry, Outcome};
use porthole_system::clock;
use porthole_system::store::Store;

const NAME: &str = "audit.log";
/// The size at which the log moves on to `audit.log.1`.
const ROTATE_BYTES: u64 = 1 << 20;
const OLD_LOGS: usize = 4;

/// Who caused an event.
pub struct Actor {
    pub address: String,
    pub browser: Option<String>,
}

impl Actor {
    /// A command on the host.
    pub fn local() -> Self {
        Self { address: "local".to_owned(), browser: None }
    }

    /// A log that cannot be written is reported, and does not lock the owner out.
    pub fn record(self, store: &Store, event: &'static str, outcome: Outcome, detail: Option<String>) {
        let Self { address, browser } = self;
        let entry = AuditEntry {
            time: clock::to_rfc3339(clock::now()),
            event: event.to_owned(),
            address,
            outcome,
            browser,
            detail,
        };
        if let Err(error) = append(store, &entry) {
            tracing::error!("the audit log lacks an event ({event}): {error:#}");
        }
    }
}

/// Makes the log if there is none, as fail2ban does not start without it.
pub fn begin(store: &Store) -> Result<()> {
    store.open_private(NAME, OpenOptions::new().append(true)).map(drop)
}

fn name(age: usize) -> String {
    if age == 0 { NAME.to_owned() } else { format!("{NAME}.{age}") }
}

fn append(store: &Store, entry: &AuditEntry) -> Result<()> {
    // Not the folder's write lock, which the caller may hold.
    let lock = store.open_private("audit.lock", OpenOptions::new().write(true))?;
    lock.lock()?;
    if fs::metadata(store.path(NAME)).is_ok_and(|file| file.len() >= ROTATE_BYTES) {
        for age in (0..OLD_LOGS).rev().filter(|&age| store.path(&name(age)).exists()) {
            fs::rename(store.path(&name(age)), store.path(&name(age + 1)))?;
        }
    }
    let mut log = store.open_private(NAME, OpenOptions::new().read(true).append(true))?;
    let length = log.metadata()?.len();
    let line =
        format!("{}{}\n", if is_torn(&log, length) { "\n" } else { "" }, serde_json::to_string(entry)?);
    // A full disk must not leave half a line.
    log.write_all(line.as_bytes()).inspect_err(|_| drop(log.set_len(length)))?;
    Ok(log.sync_data()?)
}

fn is_torn(log: &File, length: u64) -> bool {
    let mut last = [0];
    length > 0 && log.read_exact_at(&mut last, length - 1).is_ok() && last != *b"\n"
}

/// The latest events, newest first.
pub fn latest(store: &Store, count: usize) -> Vec<AuditEntry> {
    let of_age = |age| {
        let bytes = fs::read(store.path(&name(age))).unwrap_or_default();
        bytes
            .rsplit(|&byte| byte == b'\n')
            .filter_map(|line| serde_json::from_slice(line).ok())
            .take(count)
            .collect::<Vec<_>>()
    };
    (0..=OLD_LOGS).flat_map(of_age).take(count).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_log_rotates_stays_bounded_and_survives_a_torn_line() {
        let (_folder, store) = Store::temporary();
        let details: Vec<_> =
            (0..20).map(|index| format!("{index}\n{}", "x".repeat(ROTATE_BYTES as usize / 2))).collect();
        for detail in &details {
            Actor::local().record(&store, "test", Outcome::Success, Some(detail.clone()));
        }
        assert!(store.path("audit.log.4").exists() && !store.path("audit.log.5").exists());
        let kept: Vec<_> = latest(&store, 99).into_iter().rev().filter_map(|entry| entry.detail).collect();
        assert!(kept == details[10..]);

        fs::write(store.path(NAME), "{\"time\":").unwrap();
        Actor::local().record(&store, "after", Outcome::Success, None);
        assert_eq!(latest(&store, 1)[0].event, "after");
    }
}
