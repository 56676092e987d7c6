//! Keeps scrypt off the async threads, and a crowd of guessers from taking the machine's memory.

use std::sync::Arc;
use std::time::Duration;

use porthole_protocol::{ApiError, ApiResult};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

/// Each hash takes 32 MB.
const AT_ONCE: usize = 2;
/// The last in line waits a few seconds.
const MOST_WAITING: usize = 32;

pub struct Hasher {
    running: Arc<Semaphore>,
    admitted: Arc<Semaphore>,
}

/// The right to run one hash.
pub struct Turn {
    _permits: [OwnedSemaphorePermit; 2],
}

impl Default for Hasher {
    fn default() -> Self {
        Self {
            running: Arc::new(Semaphore::new(AT_ONCE)),
            admitted: Arc::new(Semaphore::new(AT_ONCE + MOST_WAITING)),
        }
    }
}

impl Hasher {
    pub async fn turn(&self) -> ApiResult<Turn> {
        let busy = || ApiError::retry_in("Too many sign-ins are being checked.", Duration::from_secs(3));
        let admitted = self.admitted.clone().try_acquire_owned().map_err(|_| busy())?;
        let running = self.running.clone().acquire_owned().await.map_err(|_| busy())?;
        Ok(Turn { _permits: [admitted, running] })
    }
}

impl Turn {
    /// The thread hands its other tasks over first. Nothing is awaited, so a caller who hangs up
    /// cannot free the turn early, or keep a wrong guess from being counted.
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        tokio::task::block_in_place(work)
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use porthole_protocol::ErrorCode;

    use super::*;

    #[tokio::test(flavor = "multi_thread", worker_threads = 1)]
    async fn two_run_a_bounded_queue_waits_and_the_rest_are_refused() {
        let hasher = Hasher::default();
        let (first, _second) = (hasher.turn().await.unwrap(), hasher.turn().await.unwrap());
        let mut queue: Vec<_> = (0..MOST_WAITING).map(|_| Box::pin(hasher.turn())).collect();
        assert!(queue.iter_mut().all(|waiting| waiting.now_or_never().is_none()));
        assert_eq!(hasher.turn().await.err().unwrap().code, ErrorCode::TooMany);

        let (sender, receiver) = std::sync::mpsc::channel();
        let hashing = tokio::spawn(async move {
            tokio::spawn(async move { sender.send("the one async thread goes on") });
            first.run(|| receiver.recv_timeout(Duration::from_secs(60)))
        });
        assert_eq!(hashing.await.unwrap(), Ok("the one async thread goes on"));
        let _third = queue.remove(0).await.unwrap();
        assert!(queue.remove(0).now_or_never().is_none());
    }
}
