//! Locks through a restart of the server: the keeper holds them meanwhile.
//!
//! Only a server that stops in order leaves them, and then they can no longer change. After a crash all are free, so
//! control that was taken back never returns.

use std::time::Duration;

use porthole_protocol::lock::Lock;
use porthole_protocol::{TerminalId, Timestamp};
use porthole_system::clock;
use serde::{Deserialize, Serialize};
use tokio::sync::RwLockWriteGuard;
use tokio::time::timeout;

use super::Terminals;

/// A server that was away for longer was stopped, and not restarted.
const LOCK_LIFE: Duration = Duration::from_secs(30);
const ANSWER_TIMEOUT: Duration = Duration::from_secs(2);
/// Within the 10 s that a container gets to stop.
const CHECKPOINT_TIMEOUT: Duration = Duration::from_secs(8);

#[derive(Serialize, Deserialize)]
struct Memo {
    at: Timestamp,
    locks: Vec<(TerminalId, Lock)>,
}

impl Terminals {
    /// Tells the keeper that this server is about to end, and with `is_last_chance` waits for its checkpoints.
    ///
    /// No lock moves while the guard is held.
    pub async fn leave(&self, is_last_chance: bool) -> RwLockWriteGuard<'_, ()> {
        let sealed = self.stepping.write().await;
        let locks = self
            .state
            .lock()
            .viewers
            .iter()
            .map(|(id, viewers)| (id.clone(), viewers.lock().clone()))
            .collect();
        let limit = if is_last_chance { CHECKPOINT_TIMEOUT } else { ANSWER_TIMEOUT };
        let memo = serde_json::to_string(&Memo { at: clock::now(), locks }).unwrap_or_default();
        let _ = timeout(limit, self.keeper().without_waiting().leave(memo, is_last_chance)).await;
        sealed
    }

    /// Tells the keeper that this server goes on after all.
    pub async fn stay(&self) {
        let _ = timeout(ANSWER_TIMEOUT, self.keeper().arrive()).await;
    }

    /// When this server took over from one that stopped in order.
    pub fn restarted_at(&self) -> Option<Timestamp> {
        self.state.lock().restarted_at
    }

    pub(super) fn resume_locks(&self, memo: &str) {
        let Ok(Memo { at, locks }) = serde_json::from_str(memo) else { return };
        let now = clock::now();
        if !(at..at + LOCK_LIFE).contains(&now) {
            return;
        }
        self.state.lock().restarted_at = Some(now);
        for (id, lock) in locks {
            let _ = self.with_viewers(&id, |viewers| viewers.resume(lock, now));
        }
        self.changes.send_replace(());
    }
}
