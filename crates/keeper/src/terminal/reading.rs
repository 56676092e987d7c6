//! Reading the PTY into the screen, in turns that are short whatever the output asks for.

use std::sync::Arc;
use std::time::Duration;

use tokio::task::yield_now;
use tokio::time::{Instant, sleep, sleep_until};

use super::Terminal;
use super::display::Loaded;
use super::state::{Life, READ_BYTES, turn_end};
use crate::pty::Pty;

/// The most that one turn reads; about a millisecond of work for ordinary output.
const TURN_READS: usize = 16;
/// A first read up to this size may be an echo, and is passed on without a look for more.
const ECHO_BYTES: usize = 64;
/// How long the ring keeps a burst.
const BURST_LIFE: Duration = Duration::from_secs(3);
const DEFLATING_PAUSE: Duration = Duration::from_millis(1);
/// A terminal that prints less than this in a burst's life is at rest.
const TRICKLE_BYTES: u64 = 64 << 10;
/// Before a checkpoint that could not be opened is tried again.
const LOADING_RETRY: Duration = Duration::from_millis(100);

impl Terminal {
    /// Loads the checkpoint, reads the shell's output until it ends, and then deflates what is left.
    pub(super) async fn live(self: Arc<Self>) {
        let shared = self.state.lock().shared.clone();
        // One terminal loads in each round of the scheduler, however many there are.
        while self.is_loading() {
            let _turn = shared.loading.lock().await;
            self.load_some().await;
        }
        let pty = self.state.lock().pty().ok().cloned();
        if let Some(pty) = pty {
            self.drain(&pty).await;
        }
        let ended = Arc::downgrade(&self);
        drop(self);
        sleep(BURST_LIFE).await;
        if let Some(terminal) = ended.upgrade() {
            while terminal.state.lock().deflate_some() {
                yield_now().await;
            }
        }
    }

    fn is_loading(&self) -> bool {
        let state = self.state.lock();
        state.display.is_loading() && !matches!(state.life, Life::Closed)
    }

    async fn load_some(&self) {
        let loaded = self.state.lock().load_some();
        if loaded == Loaded::Delayed { sleep(LOADING_RETRY).await } else { yield_now().await }
    }

    /// Loads the checkpoint now, ahead of those that nobody waits for.
    pub async fn loaded(&self) {
        while self.is_loading() {
            self.load_some().await;
        }
    }

    /// Waits until the screen is whole: its checkpoint is loaded, and so is the last output of a shell that has ended.
    pub async fn ready(&self) {
        self.loaded().await;
        if self.state.lock().ending.is_some() {
            self.ended.cancelled().await;
        }
    }

    /// Reads the PTY as fast as it fills, whoever is watching.
    async fn drain(&self, pty: &Pty) {
        let mut buffer = vec![0; READ_BYTES];
        let rest_ahead = || Some((Instant::now() + BURST_LIFE, self.state.lock().ring.end()));
        // When to look whether it is at rest, and where the output stood before.
        let mut rest = rest_ahead();
        loop {
            let next_look = self.catch_up(&mut self.state.lock(), |state| state.reset_keyboard(pty));
            self.state.lock().tell_focus(pty);
            let answers_wait = self.state.lock().write_answers(pty);
            let is_behind = self.state.lock().is_behind();
            let time_to_look = async {
                let (at, position) = rest?;
                sleep_until(at).await;
                Some(position)
            };
            let output = async { if is_behind { Ok(None) } else { pty.read(&mut buffer).await.map(Some) } };
            tokio::select! {
                biased;
                () = self.ended.cancelled() => break,
                Some(position) = time_to_look => {
                    let is_at_rest = self.state.lock().ring.end() - position < TRICKLE_BYTES;
                    rest = if !is_at_rest {
                        self.state.lock().ring.settle(position);
                        rest_ahead()
                    } else {
                        // A step at a time, with a pause in which a key can have its echo.
                        self.state.lock().deflate_some().then(|| (Instant::now() + DEFLATING_PAUSE, position))
                    };
                }
                read = output => {
                    let Ok(count @ (None | Some(1..))) = read else { break };
                    rest = rest.or_else(rest_ahead);
                    self.take_turn(pty, &buffer[..count.unwrap_or(0)]);
                    yield_now().await;
                }
                () = self.out_of_turn.notified() => rest = rest.or_else(rest_ahead),
                () = pty.writable(), if answers_wait => {}
                () = async { sleep(next_look.unwrap_or_default()).await }, if next_look.is_some() => {}
            }
        }
    }

    fn take_turn(&self, pty: &Pty, first_read: &[u8]) {
        let (mut state, deadline) = (self.state.lock(), turn_end());
        state.absorb(first_read, deadline);
        if first_read.len() > ECHO_BYTES {
            state.absorb_waiting(pty, TURN_READS, deadline);
        }
        state.limit_memory();
        state.note_turn(pty);
        self.output.notify_waiters();
        state.shared.had_output.notify_one();
    }
}
