//! Sends a screen to the server. A long history is drawn on another thread and goes in parts, so that it holds up no
//! terminal and is never in memory whole.

use std::io::{self, Write};

use porthole_screen::{Extent, Screen};
use tokio::sync::{Semaphore, SemaphorePermit, mpsc};

use super::fault::Suspect;
use super::wire::{Connection, Reply};
use crate::messages::{Form, PartHead, SnapshotFacts};

/// A screen as it was at one moment, to be drawn on any thread.
pub struct FrozenScreen {
    pub screen: Screen,
    pub suspect: Suspect,
}

impl FrozenScreen {
    /// A fault in `draw` is an error.
    pub fn draw(
        &self,
        out: &mut dyn Write,
        draw: impl FnOnce(&Screen, &mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        self.suspect
            .guard(|| draw(&self.screen, out))
            .unwrap_or_else(|| Err(io::Error::other("the emulator failed")))
    }
}

/// A history of this size takes about a millisecond to draw.
const QUICK_BYTES: usize = 256 << 10;
const PARTS_AHEAD: usize = 2;

/// The largest screen takes megabytes, so only a few are drawn and on their way at one time.
static SCREENS: Semaphore = Semaphore::const_new(4);

/// A snapshot or a text that is yet to be drawn.
pub struct Drawing {
    pub frozen: FrozenScreen,
    pub form: Form,
    pub facts: SnapshotFacts,
}

struct Parts(mpsc::Sender<Vec<u8>>);

impl Write for Parts {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.blocking_send(bytes.to_vec()).map_err(|_| io::ErrorKind::BrokenPipe)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Waits until one more screen may be drawn. Call it before freezing the screen, and give the permit to [`Drawing::send`].
pub async fn turn() -> Option<SemaphorePermit<'static>> {
    SCREENS.acquire().await.ok()
}

impl Drawing {
    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let extent = if self.facts.has_history { Extent::WithHistory } else { Extent::Screen };
        self.frozen.draw(out, |screen, out| match self.form {
            Form::Snapshot { .. } => screen.write_snapshot(extent, out),
            Form::Text => screen.write_text(extent, out),
        })
    }

    /// Sends it whole if it is quick to draw. Otherwise an empty part goes ahead, and another ends it.
    pub async fn send(
        self,
        connection: &mut Connection,
        turn: Option<SemaphorePermit<'_>>,
    ) -> io::Result<()> {
        let facts = self.facts;
        let part = |is_last| Reply::Part(PartHead { facts, is_last });
        if !facts.has_history || facts.history_bytes <= QUICK_BYTES {
            let mut bytes = Vec::new();
            self.write(&mut bytes)?;
            return connection.send(&part(true), &bytes).await;
        }
        drop(turn);
        connection.send(&part(false), &[]).await?;
        let (sender, mut parts) = mpsc::channel(PARTS_AHEAD);
        let drawing = tokio::task::spawn_blocking(move || self.write(&mut Parts(sender)));
        while let Some(bytes) = parts.recv().await {
            connection.send(&part(false), &bytes).await?;
        }
        drawing.await??;
        connection.send(&part(true), &[]).await
    }
}
