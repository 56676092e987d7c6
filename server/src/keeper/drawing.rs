//! Sends a screen to the server. A long history is drawn on another thread and goes in parts, so that it holds up no
//! terminal and is never in memory whole.

use std::io::{self, Write};

use porthole_screen::{Extent, Screen};
use tokio::sync::{Semaphore, SemaphorePermit, mpsc};

use super::fault::Suspect;
use super::wire::{Connection, Reply};

/// A screen as it was at one moment, to be drawn on any thread.
pub struct Frozen {
    pub screen: Screen,
    pub suspect: Suspect,
}

impl Frozen {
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

type Draw = fn(&Screen, Extent, &mut dyn Write) -> io::Result<()>;

/// A snapshot or a text that is yet to be drawn.
pub struct Drawing {
    pub frozen: Frozen,
    pub extent: Extent,
    pub draw: Draw,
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

/// To be had before a screen is frozen, and held until a drawing that is quick has been sent.
pub async fn turn() -> Option<SemaphorePermit<'static>> {
    SCREENS.acquire().await.ok()
}

impl Drawing {
    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        self.frozen.draw(out, |screen, out| (self.draw)(screen, self.extent, out))
    }

    /// Sends it as the payload of `last`, or else in parts ahead of that.
    pub async fn send(
        self,
        connection: &mut Connection,
        last: &Reply,
        turn: Option<SemaphorePermit<'_>>,
    ) -> io::Result<()> {
        if self.extent == Extent::Screen || self.frozen.screen.history_bytes() <= QUICK_BYTES {
            let mut bytes = Vec::new();
            self.write(&mut bytes)?;
            return connection.send(last, &bytes).await;
        }
        drop(turn);
        if let Reply::Snapshot(facts) = last {
            connection.send(&Reply::SnapshotBegins(*facts), &[]).await?;
        }
        let (sender, mut parts) = mpsc::channel(PARTS_AHEAD);
        let drawing = tokio::task::spawn_blocking(move || self.write(&mut Parts(sender)));
        while let Some(part) = parts.recv().await {
            connection.send(&Reply::Part, &part).await?;
        }
        drawing.await??;
        connection.send(last, &[]).await
    }
}
