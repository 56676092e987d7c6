//! The keeper's side of its connections.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use parking_lot::Mutex;
use porthole_protocol::{ApiError, ApiResult, TerminalId};
use porthole_screen::Extent;
use porthole_system::log;
use porthole_system::{process, program};
use tokio::net::UnixStream;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::registry::Registry;
use super::saver::{Pace, Saver};
use super::terminal::Terminal;
use super::wire::{Action, Connection, Hello, Reply, Request, VERSION};
use super::{drawing, handover};
use crate::messages::Form;
use crate::messages::StartReport;

/// How long a handover waits for a write to the disk. After that the next keeper writes those terminals anew.
const DISK_WAIT: Duration = Duration::from_millis(10);

pub struct Service {
    pub registry: Arc<Registry>,
    pub saver: Arc<Saver>,
    /// What the next server is told.
    pub arrival: Mutex<StartReport>,
    pub stopping: CancellationToken,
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
                Request::Watch => {
                    let ended = self.watch(connection).await;
                    registry.note_server_left();
                    return ended;
                }
                Request::HandOver => return self.hand_over(connection).await,
                Request::Create(creation) => {
                    let existing = registry.first().filter(|_| creation.only_if_none);
                    let id = existing.map_or_else(|| registry.create(creation), Ok);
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
                Request::Log(filter) => {
                    log::set_filter(&filter);
                    Ok(bare(Reply::Done))
                }
                Request::Draw { id, form, history } => {
                    self.draw(&mut connection, &id, form, history).await?;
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

    async fn draw(
        &self,
        connection: &mut Connection,
        id: &TerminalId,
        form: Form,
        history: bool,
    ) -> io::Result<()> {
        let terminal = match self.registry.find(id) {
            Ok(terminal) => terminal,
            Err(error) => return connection.send(&Reply::Failed(error), &[]).await,
        };
        terminal.ready().await;
        let turn = drawing::turn().await;
        let drawing = terminal.draw(form, if history { Extent::WithHistory } else { Extent::Screen });
        drop(terminal);
        drawing.send(connection, turn).await
    }

    async fn watch(&self, mut connection: Connection) -> io::Result<()> {
        let (mut listings, _server) = self.registry.watch();
        loop {
            let listing = listings.borrow_and_update().clone();
            connection.send(&Reply::Listing(listing), &[]).await?;
            tokio::select! {
                _ = listings.changed() => {}
                () = connection.interrupted() => return Ok(()),
                () = self.stopping.cancelled() => return connection.send(&Reply::Stopping, &[]).await,
            }
        }
    }

    async fn hand_over(&self, connection: Connection) -> io::Result<()> {
        tracing::debug!("a new keeper asks for a handover");
        self.registry.closed_shells_ended().await;
        for terminal in self.registry.all() {
            terminal.ready().await;
        }
        let _paused = timeout(DISK_WAIT, self.saver.pause()).await;
        let arrival = self.arrival.lock().clone();
        let Err(why) = handover::give(connection, &self.registry, arrival);
        tracing::error!("a new keeper did not take over, so this one carries on: {why:#}");
        Ok(())
    }

    async fn save_everything(&self) {
        self.registry.all().iter().for_each(|terminal| terminal.note_folder_and_program());
        self.saver.save(Pace::Everything).await;
    }

    /// The last thing that a keeper does, unless it hands over.
    pub async fn stop(&self) {
        self.saver.set_stopping(true);
        self.stopping.cancel();
        self.save_everything().await;
    }
}

async fn act(
    registry: &Registry,
    terminal: &Terminal,
    action: Action,
    payload: Bytes,
) -> ApiResult<(Reply, Vec<u8>)> {
    if matches!(action, Action::Input(..) | Action::Alert(_) | Action::Run(_) | Action::Resize(_)) {
        terminal.loaded().await;
    }
    let reply = match action {
        Action::Read(read) => {
            return terminal.read(read).await.map(|(output, bytes)| (Reply::Output(output), bytes));
        }
        Action::OpenStream(at) => {
            let (written, interruption) = terminal.open_stream(&at);
            registry.note(terminal);
            registry.shared.unsaved.notify_one();
            Reply::Stream(written, interruption)
        }
        Action::Input(at, conditions) => {
            if terminal.retry_emulator() {
                registry.note(terminal);
            }
            Reply::Typed(terminal.input(at.as_ref(), conditions.unwrap_or_default(), &payload).await?)
        }
        Action::Audience(audience) => {
            if terminal.set_audience(audience) {
                registry.note(terminal);
            }
            Reply::Listing(registry.publish())
        }
        Action::Mode => Reply::Mode(terminal.mode()),
        Action::Wait(request) => {
            let is_met = terminal.wait(&request, request.checked()?).await?;
            if terminal.refresh_activity() {
                registry.note(terminal);
            }
            Reply::Waited(is_met, registry.publish_soon())
        }
        Action::Run(order) => {
            let (outcome, output) = terminal.run(&order, || registry.note(terminal)).await?;
            return Ok((Reply::Run(outcome), output));
        }
        Action::Commands => Reply::Commands(terminal.state.lock().commands.all()),
        Action::Search { text, most } => Reply::Hits(terminal.search(&text, most).await?),
        Action::Info => Reply::Info(terminal.info()),
        Action::Colors(colors) => {
            terminal.change(|state| state.set_colors(colors));
            Reply::Done
        }
        Action::Resize(grid) => {
            if terminal.resize(grid) {
                registry.note(terminal);
            }
            Reply::Listing(registry.publish())
        }
        Action::Update(change) => {
            terminal.state.lock().facts.apply(&change);
            if change.dismiss_rerun {
                terminal.state.lock().commands.dismiss_rerun();
            }
            registry.note(terminal);
            if let Some(position) = change.position {
                registry.move_to(&terminal.id, position);
            }
            Reply::Listing(registry.publish())
        }
        Action::Alert(text) => {
            terminal.change(|state| state.alert(&text));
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
