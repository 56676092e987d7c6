//! The one signal that anything open waits on: someone's rights may have changed.

use std::future::poll_fn;
use std::pin::pin;
use std::task::Poll;
use std::time::Duration;

use porthole_protocol::Timestamp;
use porthole_system::clock;
use tokio::sync::watch;

/// How long some rights will last unless they are changed, or why they have ended.
pub type Standing<Why> = Result<Duration, Why>;

/// Rights that time alone does not end.
pub const FOR_GOOD: Duration = Duration::MAX;

#[derive(Default)]
pub struct Rights(watch::Sender<()>);

impl Rights {
    pub fn changed(&self) {
        self.0.send_replace(());
    }

    pub fn changes(&self) -> watch::Receiver<()> {
        self.0.subscribe()
    }

    /// Sleeps while `judge` finds that the rights stand, and gives why they do not.
    ///
    /// Timers stand still while a machine sleeps, so this looks at the wall clock whenever it is polled. What is polled
    /// after it in the same task therefore never runs late.
    pub async fn until<Why>(&self, judge: impl Fn(Timestamp) -> Standing<Why>) -> Why {
        let mut changes = self.changes();
        loop {
            let now = clock::now();
            let left = match judge(now) {
                Ok(left) => left,
                Err(why) => return why,
            };
            let mut woken = pin!(tokio::time::timeout(left, changes.changed()));
            let is_late = || left != FOR_GOOD && clock::now().since(now) > left;
            poll_fn(|task| if is_late() { Poll::Ready(()) } else { woken.as_mut().poll(task).map(drop) })
                .await;
        }
    }
}
