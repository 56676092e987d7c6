//! Tells a client that predicts echoes which of its input the output reflects, and when the PTY takes whole lines.

use std::convert::Infallible;
use std::time::Duration;

use porthole_keeper::Client;
use porthole_protocol::socket::{Echo, FromServer};
use porthole_protocol::{TerminalId, limits};
use tokio::sync::watch;
use tokio::time::{Instant, sleep_until, timeout};

use super::paced_sender::PacedSender;

/// A program that echoes has done so by then.
const ANSWER_TIME: Duration = Duration::from_millis(50);
/// A program can change the mode with no output, and the kernel tells nobody.
const MODE_POLL: Duration = Duration::from_millis(100);
/// A client trusts an echo for `PROOF_LIFE` from when that reaches it, which may be this much later.
const LINK_ALLOWANCE: Duration = Duration::from_secs(2);

#[derive(Clone, Copy)]
pub struct Written {
    pub input: u64,
    pub at: Instant,
}

/// It never returns. If the keeper or the client goes away, the socket's other loops end the socket.
pub async fn report(
    terminal: &TerminalId,
    paced: &PacedSender<'_>,
    keeper: Client,
    written: Option<watch::Receiver<Written>>,
) -> Infallible {
    if let Some(written) = written {
        Reporter { terminal, paced, keeper }.run(written).await;
    }
    std::future::pending().await
}

struct Reporter<'a> {
    terminal: &'a TerminalId,
    paced: &'a PacedSender<'a>,
    keeper: Client,
}

impl Reporter<'_> {
    async fn run(mut self, mut written: watch::Receiver<Written>) -> Option<Infallible> {
        loop {
            written.changed().await.ok()?;
            let Written { input, at } = *written.borrow_and_update();
            sleep_until(at + ANSWER_TIME).await;
            let (mut canonical, end) = self.mode().await?;
            self.paced.reached(end).await;
            self.tell(input, canonical).await?;
            while !canonical && at.elapsed() < limits::PROOF_LIFE + LINK_ALLOWANCE {
                if timeout(MODE_POLL, written.changed()).await.is_ok() {
                    written.mark_changed();
                    break;
                }
                canonical = self.mode().await?.0;
                if canonical {
                    self.tell(input, canonical).await?;
                }
            }
        }
    }

    async fn mode(&mut self) -> Option<(bool, u64)> {
        self.keeper.mode(self.terminal).await.ok().map(|mode| (mode.canonical, mode.end))
    }

    async fn tell(&self, input: u64, canonical: bool) -> Option<()> {
        self.paced.sender.json(&FromServer::Echo(Echo { input, reflected: true, canonical })).await.ok()
    }
}
