//! All terminals of the keeper, in the owner's order.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use parking_lot::Mutex;
use porthole_protocol::{ApiError, ApiResult, ErrorCode, TerminalId, limits};
use porthole_system::store::{EnclosingTerminal, Store};
use porthole_system::{clock, descriptors, program};
use tokio::sync::{Notify, watch};
use tokio::time::Instant;

use super::checkpoint::Exit;
use super::disk::Disk;
use super::facts::Facts;
use super::pty::Pty;
use super::shell::ShellSpec;
use super::terminal::{Display, Life, Shared, State, Terminal};
use crate::calls::Audience;
use crate::holder::client::HolderClient;
use crate::holder::wire::{Job, Request};
use crate::messages::Creation;
use crate::messages::Listing;

/// From output to its showing in the list: time for the command that was typed to start.
const ACTIVITY_DELAY: Duration = Duration::from_millis(400);

/// The list is published no more often than this, however urgent its changes.
const PUBLISHING_PAUSE: Duration = Duration::from_millis(10);
/// Probes of terminals that are due within this are taken together.
const PROBE_SLACK: Duration = Duration::from_millis(100);
/// Before the holder is tried again, when there was no descriptor to reach it by.
const HOLDER_RETRY: Duration = Duration::from_millis(100);
/// A shell's end waits for its checkpoint to be loaded in steps of this.
const ENDING_RETRY: Duration = Duration::from_millis(1);

pub struct Registry {
    store: Store,
    pub holder: HolderClient,
    /// What the holder has yet to be told, in order.
    unsent: Mutex<VecDeque<Request>>,
    /// The holder could not be reached, and is to be tried again.
    holder_is_due: Notify,
    pub shared: Arc<Shared>,
    terminals: Mutex<Vec<Arc<Terminal>>>,
    listing: watch::Sender<Listing>,
    /// Servers that are connected.
    servers: Tally,
    /// Shells of closed terminals that have yet to end.
    hang_ups: Tally,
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

fn lacks_descriptor(error: &anyhow::Error) -> bool {
    error.downcast_ref().is_some_and(descriptors::is_out_of_descriptors)
}

impl Registry {
    pub fn new(store: &Store) -> Self {
        // Above any revision of an earlier keeper, whose last answers may still be on their way.
        let listing = Listing { revision: clock::now().0 * 1000, terminals: Vec::new() };
        Self {
            store: store.clone(),
            holder: HolderClient::new(store),
            unsent: Mutex::default(),
            holder_is_due: Notify::new(),
            shared: Shared::new(Disk::new(store)).into(),
            terminals: Mutex::default(),
            listing: watch::Sender::new(listing),
            servers: Tally::default(),
            hang_ups: Tally::default(),
        }
    }

    pub fn disk(&self) -> &Disk {
        &self.shared.disk
    }

    /// Tells the holder, now or as soon as a descriptor is free.
    fn tell(&self, request: Request) {
        let mut unsent = self.unsent.lock();
        if let Request::Note { id, .. } = &request {
            unsent.retain(|old| !matches!(old, Request::Note { id: old, .. } if old == id));
        }
        unsent.push_back(request);
        drop(unsent);
        self.send_unsent();
    }

    fn send_unsent(&self) {
        let mut unsent = self.unsent.lock();
        while let Some(request) = unsent.front() {
            match self.holder.tell(request) {
                Err(error) if lacks_descriptor(&error) => return self.holder_is_due.notify_one(),
                Err(error) => tracing::error!("{error:#}"),
                Ok(()) => {}
            }
            unsent.pop_front();
        }
    }

    /// Repeats the requests to the holder that failed because no descriptor was free.
    pub async fn keep_holder_informed(self: Arc<Self>) {
        loop {
            self.holder_is_due.notified().await;
            tokio::time::sleep(HOLDER_RETRY).await;
            self.send_unsent();
            self.reap();
        }
    }

    /// For a server, which keeps the keeper alive while it holds the guard.
    pub fn watch(&self) -> (watch::Receiver<Listing>, Counted) {
        (self.listing.subscribe(), self.servers.count())
    }

    /// Tells the servers and the disk how things stand now.
    pub fn publish(&self) -> Listing {
        self.listing.send_modify(|listing| self.update(listing));
        self.shared.unsaved.notify_one();
        self.listing.borrow().clone()
    }

    /// Gives the list as it is now. Servers hear of it a moment later, so that a new shell has the CPU first.
    pub fn publish_soon(&self) -> Listing {
        self.listing.send_if_modified(|listing| {
            self.update(listing);
            false
        });
        self.shared.had_output.notify_one();
        self.listing.borrow().clone()
    }

    fn update(&self, listing: &mut Listing) {
        listing.revision += 1;
        listing.terminals = self.terminals.lock().iter().map(|terminal| terminal.summary()).collect();
    }

    /// Has the holder keep a terminal's facts as they are now, for the keeper after a crash.
    pub fn note(&self, terminal: &Terminal) {
        let note = terminal.state.lock().facts.note();
        self.tell(Request::Note { id: Some(terminal.id.0.clone()), note });
    }

    /// Has the holder keep the terminals' order. After a crash, those that it does not name come last.
    pub fn note_order(&self) {
        let ids: Vec<_> = self.terminals.lock().iter().map(|terminal| terminal.id.0.clone()).collect();
        self.tell(Request::Note { id: None, note: ids.join(" ") });
    }

    /// Without a server, nobody looks at any terminal.
    pub fn note_server_left(&self) {
        if *self.servers.0.borrow() == 0 {
            self.all().iter().for_each(|terminal| _ = terminal.set_audience(Audience::default()));
            self.publish();
        }
    }

    /// Keeps the terminals' activity current. It sleeps while none has output, or is due for a probe.
    pub async fn keep_activity_current(self: Arc<Self>) {
        loop {
            let _ = tokio::time::timeout(ACTIVITY_DELAY, self.shared.urgent.notified()).await;
            for terminal in self.all() {
                if terminal.refresh_activity() {
                    self.note(&terminal);
                }
                // The first after a crash reads a whole history.
                tokio::task::yield_now().await;
            }
            self.publish();
            tokio::time::sleep(PUBLISHING_PAUSE).await;
            loop {
                let due = self.all().iter().filter_map(|terminal| terminal.probe_if_due()).min();
                tokio::select! {
                    () = self.shared.had_output.notified() => break,
                    () = tokio::time::sleep_until(due.unwrap_or_else(Instant::now) + PROBE_SLACK), if due.is_some() => {}
                }
            }
        }
    }

    pub fn all(&self) -> Vec<Arc<Terminal>> {
        self.terminals.lock().clone()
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

    pub fn add(&self, state: State) -> Arc<Terminal> {
        let (pid, terminal) = (state.pid, Terminal::start(state));
        tracing::debug!(parent: &terminal.span, pid, "the keeper has the terminal");
        self.terminals.lock().push(terminal.clone());
        terminal
    }

    pub fn create(
        &self,
        Creation { label, grid, history_lines, shell, opened_by, .. }: Creation,
    ) -> ApiResult<TerminalId> {
        let taken: Vec<_> = self.all().iter().map(|it| it.state.lock().facts.label.clone()).collect();
        if taken.len() >= limits::TERMINALS {
            let full =
                format!("There are {} terminals, which is the limit. Close one first.", limits::TERMINALS);
            return Err(ErrorCode::Conflict.because(full));
        }
        let shell_name = shell.program_name().unwrap_or_else(|| shell.shell_name());
        let label = label.unwrap_or_else(|| {
            let mut names = (1..).map(|number| format!("{shell_name} {number}"));
            names.find(|name| !taken.contains(name)).unwrap_or_default()
        });
        let facts = Facts { opened_by, ..Facts::new(label, grid, history_lines, &shell) };
        let display = Display::new(&facts);
        let pty = self.spawn(&facts, &shell).map_err(|error| {
            ErrorCode::Unavailable.because(format!("The shell could not be started: {error:#}."))
        })?;
        let mut state = State::new(facts, pty.pid(), Life::Running(pty.into()), display, self.shared.clone());
        if state.facts.has_program {
            state.note_program_start();
        }
        state.absorb(shell.notice.as_bytes(), std::time::Instant::now());
        Ok(self.add(state).id.clone())
    }

    /// Has the holder start a shell.
    pub fn spawn(&self, facts: &Facts, shell_spec: &ShellSpec) -> Result<Pty> {
        let run = |program| {
            self.holder.run(Job {
                id: facts.id.0.clone(),
                note: facts.note(),
                argv: shell_spec.argv(program),
                environment: shell_spec.environment(
                    facts.integration.as_ref(),
                    EnclosingTerminal::of(&facts.id, self.store.folder()),
                ),
                folder: facts.folder().into(),
                cols: facts.grid.cols(),
                rows: facts.grid.rows(),
            })
        };
        let (own, installed) = (program::path(), program::installed());
        // A holder that has not answered in time may yet run it, and must then forget it.
        run(own.clone())
            .or_else(|why| if own == installed { Err(why) } else { run(installed) })
            .and_then(|()| Pty::borrow(&self.holder, &facts.id.0, &facts.shell_name))
            .inspect_err(|_| self.tell(Request::Forget(facts.id.0.clone())))
    }

    pub fn move_to(&self, id: &TerminalId, position: usize) {
        let mut terminals = self.terminals.lock();
        if let Some(index) = terminals.iter().position(|terminal| terminal.id == *id) {
            let terminal = terminals.remove(index);
            let position = position.min(terminals.len());
            terminals.insert(position, terminal);
        }
        drop(terminals);
        self.note_order();
    }

    pub fn close(&self, terminal: &Terminal) {
        self.terminals.lock().retain(|other| other.id != terminal.id);
        // The disk first: a checkpoint that the holder does not know is restored.
        let _ = terminal.state.lock().generations.advance(|| self.disk().remove(&terminal.id));
        if let Some(hang_up) = terminal.close() {
            let counted = self.hang_ups.count();
            tokio::spawn(async move {
                hang_up.await;
                drop(counted);
            });
        }
        self.tell(Request::Forget(terminal.id.0.clone()));
    }

    /// Ends once every closed terminal's shell has gone.
    pub async fn closed_shells_ended(&self) {
        self.hang_ups.until(|count| count == 0).await;
    }

    /// Takes in the ends of shells, which the holder knows.
    pub fn reap(self: &Arc<Self>) {
        let inventory = match self.holder.list() {
            Ok(inventory) => inventory,
            Err(error) if lacks_descriptor(&error) => return self.holder_is_due.notify_one(),
            Err(_) => return,
        };
        for held in inventory.terminals.into_iter().filter(|held| held.is_open) {
            if let (Some(code), Ok(terminal)) = (held.exit_code, self.find(&TerminalId(held.id))) {
                self.end(&terminal, Exit { code, at: Some(clock::now()) });
            }
        }
    }

    /// Takes in a shell's last output, which may take several turns, and then lets its PTY go.
    pub fn end(self: &Arc<Self>, terminal: &Arc<Terminal>, exit: Exit) {
        if !terminal.begin_ending(exit) {
            if terminal.state.lock().ending.is_none() {
                self.tell(Request::Release(terminal.id.0.clone()));
            }
        } else if terminal.end_some() {
            self.release(terminal);
        } else {
            let (registry, terminal) = (self.clone(), terminal.clone());
            tokio::spawn(async move {
                while !terminal.end_some() {
                    tokio::time::sleep(ENDING_RETRY).await;
                }
                if registry.find(&terminal.id).is_ok() {
                    registry.release(&terminal);
                }
            });
        }
    }

    fn release(&self, terminal: &Terminal) {
        terminal.refresh_activity();
        self.note(terminal);
        self.tell(Request::Release(terminal.id.0.clone()));
        self.publish();
    }

    /// Ends once there is no server, no terminal and no closed shell that has yet to end.
    pub async fn unneeded(&self, first_contact: Duration) {
        let _ = tokio::time::timeout(first_contact, self.servers.until(|count| count > 0)).await;
        loop {
            self.closed_shells_ended().await;
            let mut servers = self.servers.0.subscribe();
            if *servers.borrow_and_update() == 0 && self.first().is_none() {
                return;
            }
            let _ = servers.changed().await;
        }
    }
}
