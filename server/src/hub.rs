//! The web server's picture of the terminals: the keeper's list, with who watches and who may type.

mod commands;
mod direct;
pub mod drawings;
mod keeper_link;
mod leaving;
mod opening;
mod ports;
mod room;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use porthole_app::flow::lock::{self, Event, Fate, Refusal};
use porthole_app::protocol::{
    ApiError, ApiResult, ErrorCode, OpenPort, Participant, Role, Terminal, TerminalId, Timestamp,
};
use tokio::sync::{RwLock, broadcast, watch};

use crate::auth::sight::Start;
use crate::clock;
use crate::config::Restore;
use crate::keeper::client::{Line, unexpected};
use crate::keeper::supervisor::{self, Kind};
use crate::keeper::wire::{Action, Listing, Reply, Request, Summary};
use crate::store::Store;
use drawings::Drawings;
use keeper_link::Notice;
pub use opening::{Opening, Place};
use room::{Change, Room, SeatId};
pub use room::{Received, Window};

/// A tab that falls further behind misses news, though never the state of a lock.
const NEWS_BACKLOG: usize = 256;

/// What happened, as opposed to how things stand.
#[derive(Clone)]
pub enum News {
    /// [`Hub::notice`] has one.
    Notice,
    Request(TerminalId, Fate, lock::Request),
}

pub struct Hub {
    store: Store,
    state: Mutex<State>,
    changes: watch::Sender<()>,
    news: broadcast::Sender<News>,
    ports: watch::Sender<Vec<OpenPort>>,
    /// Resizes go out one at a time, so that the last one decided is the last one made.
    shaping: tokio::sync::Mutex<Line>,
    /// The owner's, and everyone else's.
    drawings: [Arc<Drawings>; 2],
    /// Shared by those who move a lock, and taken whole by a server that leaves.
    stepping: RwLock<()>,
}

#[derive(Default)]
struct State {
    listing: Listing,
    rooms: HashMap<TerminalId, Room>,
    keeper: Kind,
    restore: Restore,
    shell_integration: bool,
    notice: Option<Notice>,
    restarted_at: Option<Timestamp>,
}

/// One socket's place in a terminal; dropping it leaves.
pub struct Seat {
    hub: Arc<Hub>,
    pub terminal: TerminalId,
    pub who: Participant,
    id: SeatId,
}

impl Hub {
    pub async fn start(
        store: &Store,
        restore: Restore,
        shell_integration: bool,
    ) -> anyhow::Result<Arc<Self>> {
        let attachment = supervisor::attach(store, restore, shell_integration).await?;
        let hub = Arc::new(Self {
            store: store.clone(),
            state: State { restore, shell_integration, ..State::default() }.into(),
            changes: watch::Sender::default(),
            news: broadcast::Sender::new(NEWS_BACKLOG),
            ports: watch::Sender::default(),
            shaping: Line::new(store).into(),
            drawings: Default::default(),
            stepping: RwLock::default(),
        });
        tokio::spawn(hub.clone().follow(hub.take_on(attachment)));
        tokio::spawn(hub.clone().keep_time());
        tokio::spawn(hub.clone().watch_ports());
        Ok(hub)
    }

    /// Frees locks when their time comes. It sleeps while none is due.
    async fn keep_time(self: Arc<Self>) {
        let mut changes = self.changes.subscribe();
        loop {
            let next = self.state.lock().rooms.values().filter_map(|room| room.lock().deadline()).min();
            let wait = next.map_or(Duration::MAX, |deadline| deadline.since(clock::now()));
            if tokio::time::timeout(wait, changes.changed()).await.is_err() {
                self.step_everywhere(Event::Tick);
            }
        }
    }

    fn adopt(&self, listing: Listing) {
        let mut state = self.state.lock();
        if listing.revision >= state.listing.revision {
            let mut old = std::mem::take(&mut state.rooms);
            let room = |id: &TerminalId| (id.clone(), old.remove(id).unwrap_or_default());
            state.rooms = listing.terminals.iter().map(|terminal| &terminal.id).map(room).collect();
            state.listing = listing;
            self.changes.send_replace(());
        }
    }

    /// Wakes whenever [`Self::list`] may have changed.
    pub fn changes(&self) -> watch::Receiver<()> {
        self.changes.subscribe()
    }

    pub fn news(&self) -> broadcast::Receiver<News> {
        self.news.subscribe()
    }

    pub fn line(&self) -> Line {
        Line::new(&self.store)
    }

    /// Whatever guests and tokens hold, the owner has room.
    pub fn drawings(&self, of: Role) -> &Arc<Drawings> {
        &self.drawings[usize::from(of != Role::Owner)]
    }

    pub fn list(&self) -> Vec<Terminal> {
        let state = self.state.lock();
        state
            .listing
            .terminals
            .iter()
            .filter_map(|summary| Some(state.rooms.get(&summary.id)?.describe(summary)))
            .collect()
    }

    pub fn get(&self, id: &TerminalId) -> ApiResult<Terminal> {
        let state = self.state.lock();
        let summary = state.listing.terminals.iter().find(|summary| summary.id == *id);
        summary
            .zip(state.rooms.get(id))
            .map(|(summary, room)| room.describe(summary))
            .ok_or_else(ApiError::no_such_terminal)
    }

    /// Has the keeper do something that changes the list.
    pub async fn change(&self, id: &TerminalId, action: Action) -> ApiResult<()> {
        self.change_on(&mut self.line(), id, action).await
    }

    async fn change_on(&self, line: &mut Line, id: &TerminalId, action: Action) -> ApiResult<()> {
        if let (Reply::Listing(listing), _) = line.act(id, action, &[]).await? {
            self.adopt(listing);
        }
        Ok(())
    }

    /// Where every terminal's output stands at this moment, by the keeper's own word.
    pub async fn starts(&self) -> ApiResult<Vec<(TerminalId, Start)>> {
        let (mut line, mut starts) = (self.line(), Vec::new());
        // A line of its own, as this request is the last that a connection takes.
        let terminals = match self.line().ask(&Request::Watch, &[]).await?.0 {
            Reply::Listing(listing) => listing.terminals,
            other => return Err(unexpected(&other)),
        };
        for Summary { id, activity, .. } in terminals {
            match line.position(&id).await {
                Ok(position) => starts.push((id, Start { position, alerts: activity.alerts })),
                Err(error) if error.code == ErrorCode::NotFound => {}
                Err(error) => return Err(error),
            }
        }
        Ok(starts)
    }

    /// Those terminals in the list's order, each once; fails if one is not there.
    pub fn existing(&self, ids: &[TerminalId]) -> ApiResult<Vec<TerminalId>> {
        ids.iter().try_for_each(|id| self.in_room(id, |_| ()))?;
        Ok(self.list().into_iter().map(|terminal| terminal.id).filter(|id| ids.contains(id)).collect())
    }

    fn in_room<T>(&self, id: &TerminalId, work: impl FnOnce(&mut Room) -> T) -> ApiResult<T> {
        let mut state = self.state.lock();
        let room = state.rooms.get_mut(id).ok_or_else(ApiError::no_such_terminal)?;
        let outcome = work(room);
        self.tell(id, room);
        Ok(outcome)
    }

    fn tell(&self, id: &TerminalId, room: &mut Room) {
        for (fate, request) in room.take_fates() {
            let _ = self.news.send(News::Request(id.clone(), fate, request));
        }
    }

    fn step_everywhere(&self, event: Event<'_>) {
        for (id, room) in &mut self.state.lock().rooms {
            let _ = room.step(event, clock::now());
            self.tell(id, room);
        }
        self.changes.send_replace(());
    }

    /// Takes the locks and requests of a caller whose rights have ended.
    pub fn evict(&self, device: &str) {
        self.step_everywhere(Event::Revoked { device });
    }

    /// Puts an event to a terminal's lock. When the lock moves, the terminal takes its new holder's size.
    pub async fn step(&self, id: &TerminalId, event: Event<'_>) -> ApiResult<()> {
        let change = {
            let _stepping = self.stepping.read().await;
            let mut state = self.state.lock();
            let allowed = event.check_among(state.rooms.values().map(Room::lock));
            let room = state.rooms.get_mut(id).ok_or_else(ApiError::no_such_terminal)?;
            let change = allowed.and_then(|()| room.step(event, clock::now()));
            self.tell(id, room);
            change.map_err(refused)?
        };
        if change != Change::None {
            self.changes.send_replace(());
        }
        if change == Change::Holder { self.reshape(id, None).await } else { Ok(()) }
    }

    pub fn is_looked_at(&self, id: &TerminalId, by: fn(&Participant) -> bool) -> bool {
        self.state.lock().rooms.get(id).is_some_and(|room| room.is_looked_at(by))
    }

    /// For what is done without taking the lock.
    pub fn check_not_held(&self, id: &TerminalId, by: &Participant) -> ApiResult<()> {
        self.in_room(id, |room| room.lock().check_passing(by))?.map_err(refused)
    }

    /// Answers a guest's request, and says whose it was.
    pub async fn answer(&self, id: &str, approve: bool) -> ApiResult<Participant> {
        let asked = |it: Terminal| {
            Some((it.id, it.lock.requests.into_iter().find(|request| request.id == id)?.guest))
        };
        let (terminal, guest) =
            self.list().into_iter().find_map(asked).ok_or(refused(Refusal::NoSuchRequest))?;
        self.step(&terminal, Event::Answer { id, approve }).await.map(|()| guest)
    }

    /// Gives the terminal the window of whoever sets its size, if that is `only` or `only` is not set.
    async fn reshape(&self, id: &TerminalId, only: Option<SeatId>) -> ApiResult<()> {
        let mut line = self.shaping.lock().await;
        let Some(window) = self.in_room(id, |room| room.leading_window(only))? else { return Ok(()) };
        if let Some(colors) = window.colors {
            line.act(id, Action::Colors(colors), &[]).await?;
        }
        match window.grid {
            Some(grid) => self.change_on(&mut line, id, Action::Resize(grid)).await,
            None => Ok(()),
        }
    }

    pub fn join(self: &Arc<Self>, terminal: TerminalId, who: Participant) -> ApiResult<Seat> {
        let id = self.in_room(&terminal, |room| room.join(who.clone(), clock::now()))?;
        self.changes.send_replace(());
        Ok(Seat { hub: self.clone(), terminal, who, id })
    }
}

fn refused(refusal: Refusal) -> ApiError {
    let code = if refusal == Refusal::NoSuchRequest { ErrorCode::NotFound } else { ErrorCode::Conflict };
    code.because(refusal.to_string())
}

impl Seat {
    pub async fn step(&self, event: Event<'_>) -> ApiResult<()> {
        self.hub.step(&self.terminal, event).await
    }

    /// A client with no id is a new tab on each socket, so the lock that it had before a restart would shut it out.
    pub async fn claim_inherited_lock(&self) {
        if self.hub.in_room(&self.terminal, |room| room.is_inherited_by(&self.who.device)).unwrap_or(false) {
            let _ = self.step(Event::Acquire { by: &self.who, force: true }).await;
        }
    }

    /// How far this server has received a stream of input to the terminal.
    pub fn received(&self, stream: &str) -> Received {
        self.hub.in_room(&self.terminal, |room| room.received(stream)).unwrap_or_default()
    }

    /// Whether input that this viewer sent while it had the lock may still be written.
    pub fn has_lock(&self) -> bool {
        self.hub.in_room(&self.terminal, |room| room.lock().is_held_by(&self.who)).unwrap_or(false)
    }

    pub fn set_hidden(&self, is_hidden: bool) {
        let _ = self.hub.in_room(&self.terminal, |room| room.set_hidden(self.id, is_hidden));
        self.hub.changes.send_replace(());
    }

    /// Notes a change of this viewer's window; the terminal follows if this viewer sets its size.
    pub async fn describe_window(&self, change: impl FnOnce(&mut Window)) -> ApiResult<()> {
        self.hub.in_room(&self.terminal, |room| room.window(self.id).map(change))?;
        self.hub.reshape(&self.terminal, Some(self.id)).await
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let _ = self.hub.in_room(&self.terminal, |room| room.leave(self.id, clock::now()));
        self.hub.changes.send_replace(());
    }
}
