//! The keeper's side of its connections.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use parking_lot::Mutex;
use porthole_app::protocol::{ApiError, ApiResult, TerminalId};
use porthole_screen::Extent;
use tokio::net::UnixStream;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::registry::Registry;
use super::saver::{Pace, Saver};
use super::terminal::Terminal;
use super::wire::{Action, Arrival, Connection, Hello, Reply, Request, StreamOffset, VERSION};
use super::{drawing, handover};
use crate::{process, program};

/// How long a handover waits for a write to the disk. After that the next keeper writes those terminals anew.
const DISK_PATIENCE: Duration = Duration::from_millis(10);

pub struct Service {
    pub registry: Arc<Registry>,
    pub saver: Arc<Saver>,
    /// What the next server is told.
    pub arrival: Mutex<Arrival>,
    pub farewell: CancellationToken,
}

impl Service {
    pub async fn serve(self: Arc<Self>, stream: UnixStream) -> io::Result<()> {
        if !process::is_own_account(&stream) {
            return Ok(());
        }
        let (mut connection, registry) = (Connection::new(stream), &self.registry);
        connection.send(&Hello { version: VERSION, program: program::identity() }, &[]).await?;
        loop {
            let (request, payload) = match connection.receive().await {
                Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                    connection.send(&Reply::Failed(ApiError::malformed(&error)), &[]).await?;
                    continue;
                }
                other => other?,
            };
            let bare = |reply| (reply, Vec::new());
            let answer = match request {
                Request::Watch => return self.watch(connection).await,
                Request::HandOver => return self.hand_over(connection).await,
                Request::Create { label, grid, history_lines, only_if_none, shell } => {
                    let existing = registry.first().filter(|_| only_if_none);
                    let id = existing.map_or_else(|| registry.create(label, grid, history_lines, &shell), Ok);
                    id.map(|id| bare(Reply::Created(id, registry.publish_soon())))
                }
                Request::Arrive => {
                    self.saver.set_stopping(false);
                    Ok(bare(Reply::Arrived(std::mem::take(&mut *self.arrival.lock()))))
                }
                Request::Leave { memo, is_last_chance } => {
                    self.arrival.lock().memo = Some(memo);
                    self.saver.set_stopping(true);
                    if is_last_chance {
                        self.save_everything().await;
                    }
                    Ok(bare(Reply::Done))
                }
                Request::Restore(restore) => {
                    if self.saver.set_restore(restore) {
                        self.saver.save(Pace::Everything).await;
                    }
                    Ok(bare(Reply::Done))
                }
                Request::On(id, action @ (Action::Snapshot { .. } | Action::Text { .. })) => {
                    self.draw(&mut connection, &id, action).await?;
                    continue;
                }
                Request::On(id, action) => tokio::select! {
                    biased;
                    answer = async { act(registry, &*registry.find(&id)?, action, payload).await } => answer,
                    () = connection.interrupted() => return Ok(()),
                },
            };
            let (reply, payload) = answer.unwrap_or_else(|error| bare(Reply::Failed(error)));
            connection.send(&reply, &payload).await?;
        }
    }

    async fn draw(&self, connection: &mut Connection, id: &TerminalId, action: Action) -> io::Result<()> {
        let terminal = match self.registry.find(id) {
            Ok(terminal) => terminal,
            Err(error) => return connection.send(&Reply::Failed(error), &[]).await,
        };
        terminal.ready().await;
        let turn = drawing::turn().await;
        let extent = |history| if history { Extent::WithHistory } else { Extent::Screen };
        let (reply, drawing) = match action {
            Action::Snapshot { history, is_guarded } => {
                let (facts, drawing) = terminal.snapshot(extent(history), is_guarded);
                (Reply::Snapshot(facts), drawing)
            }
            _ => (Reply::Done, terminal.text(extent(matches!(action, Action::Text { history: true })))),
        };
        drop(terminal);
        drawing.send(connection, &reply, turn).await
    }

    async fn watch(&self, mut connection: Connection) -> io::Result<()> {
        let (mut listings, _server) = self.registry.watch();
        loop {
            let listing = listings.borrow_and_update().clone();
            connection.send(&Reply::Listing(listing), &[]).await?;
            tokio::select! {
                _ = listings.changed() => {}
                () = connection.interrupted() => return Ok(()),
                () = self.farewell.cancelled() => return connection.send(&Reply::Stopping, &[]).await,
            }
        }
    }

    async fn hand_over(&self, connection: Connection) -> io::Result<()> {
        self.registry.seen_off().await;
        for terminal in self.registry.all() {
            terminal.ready().await;
        }
        let _paused = timeout(DISK_PATIENCE, self.saver.pause()).await;
        let arrival = self.arrival.lock().clone();
        let Err(why) = handover::give(connection, &self.registry, arrival);
        tracing::error!("a new keeper did not take over, so this one carries on: {why:#}");
        Ok(())
    }

    async fn save_everything(&self) {
        self.registry.all().iter().for_each(|terminal| terminal.look_around());
        self.saver.save(Pace::Everything).await;
    }

    /// The last thing that a keeper does, unless it hands over.
    pub async fn stop(&self) {
        self.saver.set_stopping(true);
        self.farewell.cancel();
        self.save_everything().await;
    }
}

async fn act(
    registry: &Registry,
    terminal: &Terminal,
    action: Action,
    payload: Bytes,
) -> ApiResult<(Reply, Vec<u8>)> {
    if matches!(action, Action::Input(_) | Action::Type(_) | Action::Run { .. } | Action::Resize(_)) {
        terminal.loaded().await;
    }
    let input = async |at: Option<StreamOffset>| {
        if terminal.unmute() {
            registry.note(terminal);
        }
        terminal.input(at.as_ref(), &payload).await
    };
    let reply = match action {
        Action::Read { from, is_resuming: true, .. } if from < terminal.state.lock().facts.cleared_at => {
            Reply::Lost
        }
        Action::Read { from, max, wait_ms, is_guarded, .. } => {
            return terminal.read(from, max, wait_ms.map(Duration::from_millis), is_guarded).await;
        }
        Action::Snapshot { .. } | Action::Text { .. } => unreachable!("`serve` draws these"),
        Action::OpenStream(at) => {
            let reply = terminal.open_stream(&at);
            registry.note(terminal);
            registry.shared.unsaved.notify_one();
            reply
        }
        Action::Input(at) => Reply::Taken(input(at).await?),
        Action::Type(at) => Reply::Typed { taken: input(at).await?, canonical: terminal.mode().0 },
        Action::Mode => {
            let (canonical, end) = terminal.mode();
            Reply::Mode { canonical, end }
        }
        Action::Run { command, wait_ms } => {
            return terminal.run(&command, Duration::from_millis(wait_ms)).await;
        }
        Action::Commands => Reply::Commands(terminal.state.lock().commands.all()),
        Action::Info => Reply::Info(terminal.info()),
        Action::Colors(colors) => {
            terminal.set_colors(colors);
            Reply::Done
        }
        Action::Resize(grid) => {
            if terminal.resize(grid) {
                registry.note(terminal);
            }
            Reply::Listing(registry.publish())
        }
        Action::Update { label, position } => {
            if let Some(label) = label {
                terminal.state.lock().facts.label = label;
                registry.note(terminal);
            }
            if let Some(position) = position {
                registry.move_to(&terminal.id, position);
            }
            Reply::Listing(registry.publish())
        }
        Action::Alert(text) => {
            terminal.state.lock().alert(&text);
            registry.note(terminal);
            Reply::Listing(registry.publish())
        }
        Action::Silence(is_silenced) => {
            terminal.state.lock().facts.is_silenced = is_silenced;
            registry.note(terminal);
            Reply::Listing(registry.publish())
        }
        Action::Close => {
            registry.close(terminal);
            Reply::Listing(registry.publish())
        }
    };
    Ok((reply, Vec::new()))
}
