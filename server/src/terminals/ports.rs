//! Notices when a program in a terminal listens on a port. It looks only while somebody wants to know.

use std::sync::Arc;
use std::time::Duration;

use porthole_protocol::{ApiResult, ErrorCode, OpenPort, TerminalId};
use porthole_system::procfs;
use tokio::sync::watch;
use tokio::task::block_in_place;

use super::Terminals;

const CHECK_INTERVAL: Duration = Duration::from_secs(2);
/// A process with more is no web server: each of Jupyter's kernels has five or six.
const MOST_OF_ONE_PROCESS: usize = 4;

impl Terminals {
    pub fn open_ports(&self) -> watch::Receiver<Vec<OpenPort>> {
        self.ports.subscribe()
    }

    /// The processes are walked only when the system's list of listening sockets has changed.
    pub(super) async fn watch_ports(self: Arc<Self>) {
        let mut known = Vec::new();
        loop {
            tokio::time::sleep(CHECK_INTERVAL).await;
            let listening =
                if self.ports.is_closed() { Vec::new() } else { block_in_place(procfs::listening) };
            if listening != known
                && let Ok(ports) = self.ports_among(&listening).await
            {
                known = listening;
                self.ports.send_replace(ports);
            }
        }
    }

    async fn ports_among(&self, listening: &[(u64, u16)]) -> ApiResult<Vec<OpenPort>> {
        let mut ports = Vec::new();
        for terminal in self.list().into_iter().filter(|_| !listening.is_empty()) {
            match self.shell(&terminal.id).await {
                Ok((info, true)) => ports.extend(block_in_place(|| below(info.pid, &terminal.id, listening))),
                Err(error) if error.code != ErrorCode::NotFound => return Err(error),
                _ => {}
            }
        }
        Ok(ports)
    }
}

/// The ports of a process and all that descends from it, lowest first.
fn below(shell: i32, terminal: &TerminalId, listening: &[(u64, u16)]) -> Vec<OpenPort> {
    let (mut waiting, mut found) = (vec![shell], Vec::new());
    while let Some(pid) = waiting.pop() {
        waiting.extend(procfs::children(pid));
        let sockets = procfs::sockets(pid);
        let own: Vec<_> = listening.iter().filter(|(inode, _)| sockets.contains(inode)).collect();
        if own.len() <= MOST_OF_ONE_PROCESS {
            found.extend(own.into_iter().map(|&(_, port)| OpenPort {
                session_id: terminal.clone(),
                port,
                program: procfs::name(pid).unwrap_or_default(),
            }));
        }
    }
    found.sort_by_key(|open| open.port);
    found.dedup_by_key(|open| open.port);
    found
}
