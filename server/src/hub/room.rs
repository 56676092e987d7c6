//! One terminal's viewers and its lock.

use std::collections::VecDeque;
use std::sync::Arc;

use parking_lot::Mutex;
use porthole_app::flow::lock::{Event, Fate, Hold, Lock, Refusal, Request};
use porthole_app::protocol::socket::ThemeColors;
use porthole_app::protocol::{Grid, Participant, Terminal, Timestamp};

use crate::keeper::wire::Summary;

/// As many streams of input as the keeper remembers.
const STREAMS: usize = 64;

/// An offset beyond which nothing of a stream has reached a keeper. `None` while that is not known.
pub type Received = Arc<Mutex<Option<u64>>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SeatId(u64);

/// What a viewer has said about its window.
#[derive(Clone, Copy, Debug, Default)]
pub struct Window {
    pub grid: Option<Grid>,
    pub colors: Option<ThemeColors>,
}

struct Viewer {
    seat: SeatId,
    who: Participant,
    window: Window,
    is_hidden: bool,
}

#[derive(Default)]
pub struct Room {
    lock: Lock,
    /// The hold is as the server before left it.
    is_inherited: bool,
    /// Oldest first. One participant may have several, as when a dead link has not been noticed yet.
    viewers: Vec<Viewer>,
    seats_given: u64,
    fates: Vec<(Fate, Request)>,
    /// The latest first.
    streams: VecDeque<(String, Received)>,
}

/// What an event did to the lock.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Change {
    None,
    Holder,
    Other,
}

impl Room {
    pub fn lock(&self) -> &Lock {
        &self.lock
    }

    pub fn step(&mut self, event: Event<'_>, now: Timestamp) -> Result<Change, Refusal> {
        let (mut next, fates) = self.lock.step(event, now)?;
        self.fates.extend(fates);
        let change = match () {
            () if next.holder() != self.lock.holder() => Change::Holder,
            () if next != self.lock => Change::Other,
            () => Change::None,
        };
        // One who got the lock with no socket open has the same grace to arrive as one who reloads.
        if let Hold::Held { holder, absent_since: None } = &next.hold
            && !self.is_present(holder)
        {
            next = next.step(Event::Left(holder), now)?.0;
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
        self.streams.truncate(STREAMS);
        received
    }

    /// What has become of requests since the last call.
    pub fn take_fates(&mut self) -> Vec<(Fate, Request)> {
        std::mem::take(&mut self.fates)
    }

    fn is_present(&self, who: &Participant) -> bool {
        self.viewers.iter().any(|viewer| viewer.who == *who)
    }

    pub fn join(&mut self, who: Participant, now: Timestamp) -> SeatId {
        self.seats_given += 1;
        let seat = SeatId(self.seats_given);
        self.viewers.push(Viewer { seat, who: who.clone(), window: Window::default(), is_hidden: false });
        let _ = self.step(Event::Arrived(&who), now);
        seat
    }

    pub fn leave(&mut self, seat: SeatId, now: Timestamp) {
        let Some(index) = self.viewers.iter().position(|viewer| viewer.seat == seat) else { return };
        let gone = self.viewers.remove(index).who;
        if !self.is_present(&gone) {
            let _ = self.step(Event::Left(&gone), now);
        }
    }

    pub fn window(&mut self, seat: SeatId) -> Option<&mut Window> {
        self.viewers.iter_mut().find(|viewer| viewer.seat == seat).map(|viewer| &mut viewer.window)
    }

    pub fn set_hidden(&mut self, seat: SeatId, is_hidden: bool) {
        self.viewers
            .iter_mut()
            .filter(|viewer| viewer.seat == seat)
            .for_each(|viewer| viewer.is_hidden = is_hidden);
    }

    pub fn is_looked_at(&self, by: fn(&Participant) -> bool) -> bool {
        self.viewers.iter().any(|viewer| !viewer.is_hidden && by(&viewer.who))
    }

    /// The window that sets the size.
    pub fn leading_window(&self, only: Option<SeatId>) -> Option<Window> {
        let leader = self.lock.leader(self.viewers.iter().map(|viewer| &viewer.who))?;
        let leads = |viewer: &&Viewer| viewer.who == *leader && only.is_none_or(|seat| seat == viewer.seat);
        self.viewers.iter().rfind(leads).map(|viewer| viewer.window)
    }

    pub fn describe(&self, summary: &Summary) -> Terminal {
        let mut viewers: Vec<Participant> = Vec::new();
        for viewer in &self.viewers {
            if !viewers.contains(&viewer.who) {
                viewers.push(viewer.who.clone());
            }
        }
        Terminal {
            id: summary.id.clone(),
            label: summary.label.clone(),
            cols: summary.grid.cols(),
            rows: summary.grid.rows(),
            scrollback_lines: summary.history_lines,
            pictures: true,
            muted: summary.is_silenced,
            created_at: summary.created_at,
            exit_code: summary.exit_code,
            activity: summary.activity.clone(),
            lock: self.lock.clone(),
            viewers,
        }
    }
}
