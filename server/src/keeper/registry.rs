//! All terminals of the keeper, in the owner's order.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use porthole_app::protocol::{ApiError, ApiResult, ErrorCode, Grid, TerminalId, limits};
use rustix::process::{WaitOptions, wait};
use tokio::sync::{Notify, watch};

use super::pty::Pty;
use super::terminal::Terminal;
use super::wire::Listing;

/// From output to its showing in the list: time for the command that was typed to start.
const GLANCE_DELAY: Duration = Duration::from_millis(400);

#[derive(Default)]
pub struct Registry {
    terminals: Mutex<Vec<Arc<Terminal>>>,
    listing: watch::Sender<Listing>,
    /// Servers that are connected.
    servers: Tally,
    /// Shells that are being seen off.
    hang_ups: Tally,
    stirred: Arc<Notify>,
}

/// Counts things for as long as their guards live.
#[derive(Default)]
struct Tally(watch::Sender<usize>);

pub struct Counted(watch::Sender<usize>);

impl Tally {
    fn count(&self) -> Counted {
        self.0.send_modify(|count| *count += 1);
        Counted(self.0.clone())
    }

    async fn until(&self, test: impl Fn(usize) -> bool) {
        let _ = self.0.subscribe().wait_for(|&count| test(count)).await;
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.send_modify(|count| *count -= 1);
    }
}

impl Registry {
    /// For a server, which keeps the keeper alive while it holds the guard.
    pub fn watch(&self) -> (watch::Receiver<Listing>, Counted) {
        (self.listing.subscribe(), self.servers.count())
    }

    /// Tells the servers how things stand now.
    pub fn publish(&self) -> Listing {
        let terminals = self.terminals.lock().iter().map(|terminal| terminal.summary()).collect();
        self.listing.send_modify(|listing| *listing = Listing { revision: listing.revision + 1, terminals });
        self.listing.borrow().clone()
    }

    /// Keeps the terminals' activity current. It sleeps while none has output.
    pub async fn keep_glancing(self: Arc<Self>) {
        loop {
            self.stirred.notified().await;
            tokio::time::sleep(GLANCE_DELAY).await;
            self.terminals.lock().iter().for_each(|terminal| terminal.glance());
            self.publish();
        }
    }

    pub fn find(&self, id: &TerminalId) -> ApiResult<Arc<Terminal>> {
        self.terminals
            .lock()
            .iter()
            .find(|terminal| terminal.id == *id)
            .cloned()
            .ok_or_else(ApiError::no_such_terminal)
    }

    pub fn first(&self) -> Option<TerminalId> {
        self.terminals.lock().first().map(|terminal| terminal.id.clone())
    }

    pub fn create(&self, label: Option<String>, grid: Grid, history_lines: u32) -> ApiResult<TerminalId> {
        let mut terminals = self.terminals.lock();
        if terminals.len() >= limits::TERMINALS {
            let full =
                format!("There are {} terminals, which is the limit. Close one first.", limits::TERMINALS);
            return Err(ErrorCode::Conflict.because(full));
        }
        let pty = Pty::spawn(grid).map_err(|error| {
            ErrorCode::Unavailable.because(format!("The shell could not be started: {error:#}."))
        })?;
        let label = label.unwrap_or_else(|| {
            let taken: Vec<_> = terminals.iter().map(|terminal| terminal.summary().label).collect();
            let mut names = (1..).map(|number| format!("{} {number}", pty.shell_name()));
            names.find(|name| !taken.contains(name)).unwrap_or_default()
        });
        let id = TerminalId(hex::encode(rand::random::<[u8; 8]>()));
        terminals.push(Terminal::start(id.clone(), label, pty, grid, history_lines, self.stirred.clone()));
        Ok(id)
    }

    pub fn move_to(&self, id: &TerminalId, position: usize) {
        let mut terminals = self.terminals.lock();
        if let Some(index) = terminals.iter().position(|terminal| terminal.id == *id) {
            let terminal = terminals.remove(index);
            let position = position.min(terminals.len());
            terminals.insert(position, terminal);
        }
    }

    pub fn close(&self, terminal: &Terminal) {
        self.terminals.lock().retain(|other| other.id != terminal.id);
        if let Some(hang_up) = terminal.close() {
            let counted = self.hang_ups.count();
            tokio::spawn(async move {
                hang_up.await;
                drop(counted);
            });
        }
    }

    /// Ends every shell, and waits until they have gone.
    pub async fn close_all(&self) {
        let terminals = self.terminals.lock().clone();
        terminals.iter().for_each(|terminal| self.close(terminal));
        self.hang_ups.until(|count| count == 0).await;
    }

    /// Collects every child that has ended: shells, and the orphans that they leave.
    pub fn reap(&self) {
        while let Ok(Some((pid, status))) = wait(WaitOptions::NOHANG) {
            let is_its = |terminal: &&Arc<Terminal>| terminal.shell == pid && terminal.is_running();
            let Some(terminal) = self.terminals.lock().iter().find(is_its).cloned() else { continue };
            terminal.exited(
                status.exit_status().unwrap_or_else(|| 128 + status.terminating_signal().unwrap_or(0)),
            );
            terminal.glance();
            self.publish();
        }
    }

    /// Ends once there is no server, no terminal and no shell to see off.
    pub async fn unneeded(&self, first_contact: Duration) {
        let _ = tokio::time::timeout(first_contact, self.servers.until(|count| count > 0)).await;
        loop {
            self.hang_ups.until(|count| count == 0).await;
            let mut servers = self.servers.0.subscribe();
            if *servers.borrow_and_update() == 0 && self.first().is_none() {
                return;
            }
            let _ = servers.changed().await;
        }
    }
}
