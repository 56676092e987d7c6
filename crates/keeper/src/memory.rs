//! What all terminals together may take. Each looks at the total in its own turn, and gives way by itself.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rustix::process::{Resource, getrlimit};

/// Above this, busy terminals deflate their history as it grows, which slows them.
const PLAIN_BYTES: usize = 192 << 20;
/// What the rings share for bursts, beyond what each keeps at rest.
const BURST_BYTES: usize = 48 << 20;

#[derive(Default)]
pub struct Memory {
    held: AtomicUsize,
    bursts: AtomicUsize,
}

/// One terminal's part of it.
pub struct Share {
    all: Arc<Memory>,
    held: usize,
    burst: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pressure {
    None,
    /// The history is to be deflated.
    High,
    /// The process is near the system's limit for it, and would be ended there.
    Critical,
}

fn system_limit() -> usize {
    let limits = [Resource::Data, Resource::As].into_iter().filter_map(|it| getrlimit(it).current);
    limits.min().and_then(|bytes| bytes.try_into().ok()).unwrap_or(usize::MAX)
}

/// Changes `total` by as much as `own` changes, and gives it.
fn replace(total: &AtomicUsize, own: &mut usize, new: usize) -> usize {
    let change = new.wrapping_sub(std::mem::replace(own, new));
    total.fetch_add(change, Relaxed).wrapping_add(change)
}

impl Share {
    pub fn new(all: Arc<Memory>) -> Self {
        Self { all, held: 0, burst: 0 }
    }

    /// `held` is all that the terminal has, and `burst` the part of that which its ring has for a burst.
    pub fn report(&mut self, held: usize, burst: usize) -> Pressure {
        let has_grown = held > self.held;
        replace(&self.all.bursts, &mut self.burst, burst);
        let total = replace(&self.all.held, &mut self.held, held);
        // Asking the system costs as much as an echo.
        let limit = if has_grown || total > PLAIN_BYTES { system_limit() } else { usize::MAX };
        let plain = PLAIN_BYTES.min(limit / 8 * 3);
        match () {
            () if total > limit / 8 * 5 => Pressure::Critical,
            // One terminal gets a third, since a checkpoint that is being written holds on to as much again.
            () if total > plain || held > plain / 3 => Pressure::High,
            () => Pressure::None,
        }
    }

    /// What this terminal's ring may have for a burst.
    pub fn burst_room(&self) -> usize {
        BURST_BYTES.saturating_sub(self.all.bursts.load(Relaxed) - self.burst)
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.report(0, 0);
    }
}
