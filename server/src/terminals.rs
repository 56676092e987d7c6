//! The web server's picture of the terminals: the keeper's list, with who watches and who may type.

mod attention;
mod commands;
mod direct;
pub mod drawings;
mod keeper_watch;
mod opening;
mod output_folders;
mod ports;
pub mod projects;
mod restart;
mod search;
mod viewers;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use porthole_keeper::Client;
use porthole_keeper::Settings;
use porthole_keeper::supervisor;
use porthole_keeper::{Listing, Summary};
use porthole_protocol::lock::{self, Event, Refusal, RequestState};
use porthole_protocol::{
    ApiError, ApiResult, ErrorCode, OpenPort, Participant, Role, Terminal, TerminalId, Timestamp,
};
use porthole_protocol::{Grid, TerminalChange};
use porthole_protocol::{Project, TerminalStatus};
use porthole_system::clock;
use porthole_system::store::Store;
use tokio::sync::{RwLock, broadcast, watch};

use crate::auth::grants::view_starts::Start;
use drawings::Drawings;
use keeper_watch::Notice;
use viewers::{Change, ViewerId, Viewers};

pub use attention::Waiting;
pub use opening::{Opening, StartFolder};
pub use viewers::{Received, Sign, Window};

/// A tab that falls further behind misses news, though never the state of a lock.
const NEWS_BACKLOG: usize = 256;

/// An event that tabs are told once. It cannot be read from the list.
#[derive(Clone)]
pub enum News {
    /// [`Terminals::notice`] has one.
    Notice,
    Request(TerminalId, RequestState, lock::Request),
    Call(SentCall),
}

/// A call of which a notice has been sent.
#[derive(Clone)]
pub struct SentCall {
    pub terminal: TerminalId,
    pub title: String,
    pub body: String,
    /// Of the terminal's latest call in it.
    pub number: u64,
}

pub struct Terminals {
    store: Store,
    state: Mutex<State>,
    changes: watch::Sender<()>,
    news: broadcast::Sender<News>,
    ports: watch::Sender<Vec<OpenPort>>,
    /// Resizes go out one at a time, so that the last one decided is the last one made.
    shaping: tokio::sync::Mutex<Client>,
    /// The owner's, and everyone else's.
    drawings: [Arc<Drawings>; 2],
    /// Read while a lock moves. A server that stops takes it for writing, so that the locks it passes on are final.
    stepping: RwLock<()>,
}

#[derive(Default)]
struct State {
    listing: Listing,
    viewers: HashMap<TerminalId, Viewers>,
    /// By folder.
    projects: HashMap<String, Option<Project>>,
    /// Why the keeper is not this program, if it is not.
    why_outdated: Option<String>,
    settings: Settings,
    notice: Option<Notice>,
    restarted_at: Option<Timestamp>,
}

impl State {
    fn describe(&self, summary: &Summary) -> Option<Terminal> {
        let project = self.projects.get(&summary.folder).cloned().flatten();
        Some(self.viewers.get(&summary.id)?.describe(summary, project, clock::now()))
    }
}

/// Counts one socket among a terminal's viewers, until it is dropped.
pub struct Viewing {
    terminals: Arc<Terminals>,
    pub terminal: TerminalId,
    pub who: Participant,
    id: ViewerId,
}

impl Terminals {
    pub async fn start(store: &Store, settings: Settings) -> anyhow::Result<Arc<Self>> {
        let attachment = supervisor::attach(store, &settings).await?;
        let terminals = Arc::new(Self {
            store: store.clone(),
            state: State { settings, ..State::default() }.into(),
            changes: watch::Sender::default(),
            news: broadcast::Sender::new(NEWS_BACKLOG),
            ports: watch::Sender::default(),
            shaping: Client::new(store).into(),
            drawings: Default::default(),
            stepping: RwLock::default(),
        });
        tokio::spawn(terminals.clone().follow(terminals.take_on(attachment)));
        tokio::spawn(terminals.clone().keep_time());
        tokio::spawn(terminals.clone().watch_ports());
        tokio::spawn(terminals.clone().follow_attention());
        tokio::spawn(terminals.clone().follow_projects());
        Ok(terminals)
    }

    /// Frees locks when their time comes. It sleeps while none is due.
    async fn keep_time(self: Arc<Self>) {
        let mut changes = self.changes.subscribe();
        loop {
            let next =
                self.state.lock().viewers.values().filter_map(|viewers| viewers.lock().deadline()).min();
            let wait = next.map_or(Duration::MAX, |deadline| deadline.since(clock::now()));
            if tokio::time::timeout(wait, changes.changed()).await.is_err() {
                self.step_everywhere(Event::Tick);
            }
        }
    }

    fn adopt(&self, listing: Listing) {
        let mut state = self.state.lock();
        if listing.revision >= state.listing.revision {
            let mut old = std::mem::take(&mut state.viewers);
            let viewers = |id: &TerminalId| (id.clone(), old.remove(id).unwrap_or_default());
            state.viewers = listing.terminals.iter().map(|terminal| &terminal.id).map(viewers).collect();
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

    pub fn announce(&self, news: News) {
        let _ = self.news.send(news);
    }

    pub fn keeper(&self) -> Client {
        Client::new(&self.store)
    }

    /// Whatever guests and tokens hold, the owner has room.
    pub fn drawings(&self, of: Role) -> &Arc<Drawings> {
        &self.drawings[usize::from(of != Role::Owner)]
    }

    pub fn list(&self) -> Vec<Terminal> {
        let state = self.state.lock();
        state.listing.terminals.iter().filter_map(|summary| state.describe(summary)).collect()
    }

    pub fn get(&self, id: &TerminalId) -> ApiResult<Terminal> {
        let state = self.state.lock();
        let summary = state.listing.terminals.iter().find(|summary| summary.id == *id);
        summary.and_then(|summary| state.describe(summary)).ok_or_else(ApiError::no_such_terminal)
    }

    /// The id and the label of each.
    pub fn names(&self) -> Vec<(TerminalId, String)> {
        self.summaries(|it| (it.id.clone(), it.label.clone()))
    }

    fn summaries<T>(&self, pick: impl Fn(&Summary) -> T) -> Vec<T> {
        self.state.lock().listing.terminals.iter().map(pick).collect()
    }

    /// Its status, unless only the shell tells that.
    pub fn program_status(&self, id: &TerminalId) -> Option<TerminalStatus> {
        let state = self.state.lock();
        state
            .listing
            .terminals
            .iter()
            .find(|it| it.id == *id && !it.is_status_of_shell)?
            .activity
            .status
            .clone()
    }

    /// Makes all of the change but its size.
    pub async fn update(&self, id: &TerminalId, change: TerminalChange) -> ApiResult<()> {
        self.keeper().update(id, change).await.map(|listing| self.adopt(listing))
    }

    pub async fn resize(&self, id: &TerminalId, grid: Grid) -> ApiResult<()> {
        self.keeper().resize(id, grid).await.map(|listing| self.adopt(listing))
    }

    pub async fn close(&self, id: &TerminalId) -> ApiResult<()> {
        self.keeper().close(id).await.map(|listing| self.adopt(listing))
    }

    /// Where every terminal's output stands at this moment. The keeper is asked, as our list lags behind it.
    pub async fn starts(&self) -> ApiResult<Vec<(TerminalId, Start)>> {
        let (mut keeper, mut starts) = (self.keeper(), Vec::new());
        for Summary { id, activity, .. } in self.keeper().list().await?.terminals {
            match keeper.mode(&id).await {
                Ok(mode) => starts.push((id, Start { position: mode.end, alerts: activity.alerts })),
                Err(error) if error.code == ErrorCode::NotFound => {}
                Err(error) => return Err(error),
            }
        }
        Ok(starts)
    }

    fn with_viewers<T>(&self, id: &TerminalId, work: impl FnOnce(&mut Viewers) -> T) -> ApiResult<T> {
        let mut state = self.state.lock();
        let viewers = state.viewers.get_mut(id).ok_or_else(ApiError::no_such_terminal)?;
        let outcome = work(viewers);
        self.tell(id, viewers);
        Ok(outcome)
    }

    fn tell(&self, id: &TerminalId, viewers: &mut Viewers) {
        for (fate, request) in viewers.take_request_changes() {
            let _ = self.news.send(News::Request(id.clone(), fate, request));
        }
    }

    fn step_everywhere(&self, event: Event<'_>) {
        for (id, viewers) in &mut self.state.lock().viewers {
            let _ = viewers.step(event, clock::now());
            self.tell(id, viewers);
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
            let allowed = event.check_among(state.viewers.values().map(Viewers::lock));
            let viewers = state.viewers.get_mut(id).ok_or_else(ApiError::no_such_terminal)?;
            let change = allowed.and_then(|()| viewers.step(event, clock::now()));
            self.tell(id, viewers);
            change
                .inspect_err(|why| tracing::debug!(terminal = %id, "the lock refuses: {}", why.name()))
                .map_err(refused)?
        };
        if change != Change::None {
            self.changes.send_replace(());
        }
        if change != Change::Controller {
            return Ok(());
        }
        let controller = self.with_viewers(id, |it| it.lock().controller().map(|who| who.device.clone()))?;
        tracing::debug!(terminal = %id, controller, "the lock has moved");
        self.reshape(id, None).await
    }

    /// For what is done without taking the lock.
    pub fn check_not_held(&self, id: &TerminalId, by: &Participant) -> ApiResult<()> {
        self.with_viewers(id, |viewers| viewers.lock().check_passing(by))?.map_err(refused)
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
    async fn reshape(&self, id: &TerminalId, only: Option<ViewerId>) -> ApiResult<()> {
        let mut keeper = self.shaping.lock().await;
        let Some(window) = self.with_viewers(id, |viewers| viewers.leading_window(only, clock::now()))?
        else {
            return Ok(());
        };
        if let Some(colors) = window.colors {
            keeper.set_colors(id, colors).await?;
        }
        match window.grid {
            Some(grid) => keeper.resize(id, grid).await.map(|listing| self.adopt(listing)),
            None => Ok(()),
        }
    }

    pub fn join(
        self: &Arc<Self>,
        terminal: TerminalId,
        who: Participant,
        may_be_the_owner: bool,
    ) -> ApiResult<Viewing> {
        let id = self
            .with_viewers(&terminal, |viewers| viewers.join(who.clone(), may_be_the_owner, clock::now()))?;
        self.changes.send_replace(());
        Ok(Viewing { terminals: self.clone(), terminal, who, id })
    }
}

fn refused(refusal: Refusal) -> ApiError {
    let code = if refusal == Refusal::NoSuchRequest { ErrorCode::NotFound } else { ErrorCode::Conflict };
    code.because(refusal.to_string())
}

impl Viewing {
    pub async fn step(&self, event: Event<'_>) -> ApiResult<()> {
        self.terminals.step(&self.terminal, event).await
    }

    /// Takes over a lock that this caller had before the server restarted. It is for a client without a `clientId`, which
    /// counts as a new tab on each socket and would be refused by its own old lock.
    pub async fn claim_inherited_lock(&self) {
        if self
            .terminals
            .with_viewers(&self.terminal, |viewers| viewers.is_inherited_by(&self.who.device))
            .unwrap_or(false)
        {
            let _ = self.step(Event::Acquire { by: &self.who, force: true }).await;
        }
    }

    /// How far this server has received a stream of input to the terminal.
    pub fn received(&self, stream: &str) -> Received {
        self.terminals.with_viewers(&self.terminal, |viewers| viewers.received(stream)).unwrap_or_default()
    }

    /// Whether input that this viewer sent while it had the lock may still be written.
    pub fn has_lock(&self) -> bool {
        self.terminals
            .with_viewers(&self.terminal, |viewers| viewers.lock().is_held_by(&self.who))
            .unwrap_or(false)
    }

    /// Notes a change of this viewer's window; the terminal follows if this viewer sets its size.
    pub async fn describe_window(&self, change: impl FnOnce(&mut Window)) -> ApiResult<()> {
        self.terminals.with_viewers(&self.terminal, |viewers| viewers.window(self.id).map(change))?;
        self.terminals.reshape(&self.terminal, Some(self.id)).await
    }
}

impl Drop for Viewing {
    fn drop(&mut self) {
        let _ = self.terminals.with_viewers(&self.terminal, |viewers| viewers.leave(self.id, clock::now()));
        self.terminals.changes.send_replace(());
    }
}
