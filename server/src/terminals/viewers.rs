//! One terminal's viewers and its lock.

use std::collections::VecDeque;
use std::sync::Arc;

use parking_lot::Mutex;
use porthole_keeper::Summary;
use porthole_protocol::lock::{Event, Hold, Lock, Refusal, Request, RequestState};
use porthole_protocol::socket::ThemeColors;
use porthole_protocol::{Grid, Participant, Terminal, Timestamp};

/// As many streams of input as the keeper remembers.
const MOST_STREAMS: usize = 64;

/// An offset beyond which nothing of a stream has reached a keeper. `None` while that is not known.
pub type Received = Arc<Mutex<Option<u64>>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ViewerId(u64);

/// What a viewer has said about its window.
#[derive(Clone, Copy, Debug, Default)]
pub struct Window {
    pub grid: Option<Grid>,
    pub colors: Option<ThemeColors>,
}

struct Viewer {
    id: ViewerId,
    who: Participant,
    window: Window,
    is_hidden: bool,
}

#[derive(Default)]
pub struct Viewers {
    lock: Lock,
    /// The hold is as the server before left it.
    is_inherited: bool,
    /// Oldest first. One participant may have several, as when a dead link has not been noticed yet.
    viewers: Vec<Viewer>,
    ids_given: u64,
    fates: Vec<(RequestState, Request)>,
    /// The latest first.
    streams: VecDeque<(String, Received)>,
}

/// What an event did to the lock.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Change {
    None,
    Controller,
    Other,
}

impl Viewers {
    pub fn lock(&self) -> &Lock {
        &self.lock
    }

    pub fn step(&mut self, event: Event<'_>, now: Timestamp) -> Result<Change, Refusal> {
        let (mut next, fates) = self.lock.step(event, now)?;
        self.fates.extend(fates);
        let change = match () {
            () if next.controller() != self.lock.controller() => Change::Controller,
            () if next != self.lock => Change::Other,
            () => Change::None,
        };
        // One who got the lock with no socket open has the same grace to arrive as one who reloads.
        if let Hold::Held { controller, absent_since: None } = &next.hold
            && !self.is_present(controller)
        {
            next = next.step(Event::Left(controller), now)?.0;
        }
        self.is_inherited &= next.hold == self.lock.hold;
        self.lock = next;
        Ok(change)
    }

    /// Goes on with the lock of the server before. Its holder has the usual time to come back.
    pub fn resume(&mut self, lock: Lock, now: Timestamp) {
        (self.lock, self.is_inherited) = (lock, true);
        if let Hold::Held { absent_since, .. } = &mut self.lock.hold {
            *absent_since = Some(now);
        }
    }

    pub fn is_inherited_by(&self, device: &str) -> bool {
        self.is_inherited && self.lock.is_kept_for(device)
    }

    pub fn received(&mut self, stream: &str) -> Received {
        let known =
            self.streams.iter().position(|(name, _)| name == stream).and_then(|it| self.streams.remove(it));
        let (name, received) = known.unwrap_or_else(|| (stream.to_owned(), Received::default()));
        self.streams.push_front((name, received.clone()));
        self.streams.truncate(MOST_STREAMS);
        received
    }

    /// What has become of requests since the last call.
    pub fn take_request_changes(&mut self) -> Vec<(RequestState, Request)> {
        std::mem::take(&mut self.fates)
    }

    fn is_present(&self, who: &Participant) -> bool {
        self.viewers.iter().any(|viewer| viewer.who == *who)
    }

    pub fn join(&mut self, who: Participant, now: Timestamp) -> ViewerId {
        self.ids_given += 1;
        let id = ViewerId(self.ids_given);
        self.viewers.push(Viewer { id, who: who.clone(), window: Window::default(), is_hidden: false });
        let _ = self.step(Event::Arrived(&who), now);
        id
    }

    pub fn leave(&mut self, id: ViewerId, now: Timestamp) {
        let Some(index) = self.viewers.iter().position(|viewer| viewer.id == id) else { return };
        let gone = self.viewers.remove(index).who;
        if !self.is_present(&gone) {
            let _ = self.step(Event::Left(&gone), now);
        }
    }

    pub fn window(&mut self, id: ViewerId) -> Option<&mut Window> {
        self.viewers.iter_mut().find(|viewer| viewer.id == id).map(|viewer| &mut viewer.window)
    }

    pub fn set_hidden(&mut self, id: ViewerId, is_hidden: bool) {
        self.viewers
            .iter_mut()
            .filter(|viewer| viewer.id == id)
            .for_each(|viewer| viewer.is_hidden = is_hidden);
    }

    pub fn is_looked_at(&self, by: fn(&Participant) -> bool) -> bool {
        self.viewers.iter().any(|viewer| !viewer.is_hidden && by(&viewer.who))
    }

    /// The window that sets the size.
    pub fn leading_window(&self, only: Option<ViewerId>) -> Option<Window> {
        let leader = self.lock.leader(self.viewers.iter().map(|viewer| &viewer.who))?;
        let leads = |viewer: &&Viewer| viewer.who == *leader && only.is_none_or(|id| id == viewer.id);
        self.viewers.iter().rfind(leads).map(|viewer| viewer.window)
    }

    pub fn describe(&self, summary: &Summary) -> Terminal {
        let mut viewers: Vec<Participant> = Vec::new();
        for viewer in &self.viewers {
            if !viewers.contains(&viewer.who) {
                viewers.push(viewer.who.clone());
            }
        }
        summary.describe(self.lock.clone(), viewers)
    }
}
