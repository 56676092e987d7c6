//! One terminal's viewers and its lock.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use porthole_keeper::Summary;
use porthole_protocol::limits::LOOKING_TIME;
use porthole_protocol::lock::{Event, Hold, Lock, Refusal, Request, RequestState};
use porthole_protocol::socket::ThemeColors;
use porthole_protocol::{Grid, Participant, Terminal, Timestamp};
use porthole_protocol::{Project, Role};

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
    /// Nobody else's looking may keep a notice from the owner.
    may_be_the_owner: bool,
    window: Window,
    is_hidden: bool,
    /// Of its user's last key, touch or pointer.
    active_at: Timestamp,
    /// It takes the lock when its user turns to it.
    takes_over: bool,
}

/// What a viewer shows of its user.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sign {
    /// The socket has opened, this long after the user's last act.
    Opened {
        is_hidden: bool,
        idle: Duration,
        takes_over: bool,
    },
    Shown,
    Active,
    Typing,
    /// `by_user` unless they may have been gone already.
    Hidden {
        by_user: bool,
    },
}

/// What follows from a [`Sign`].
#[derive(Default)]
pub struct Noted {
    /// The list may have changed.
    pub is_news: bool,
    /// The viewer looks again.
    pub has_returned: bool,
    pub takes_lock: bool,
}

impl Viewer {
    fn is_looking(&self, now: Timestamp) -> bool {
        !self.is_hidden && now.since(self.active_at).max(self.active_at.since(now)) < LOOKING_TIME
    }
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
    /// The number of the latest call that the owner has seen, and of the latest that has made a notice. The keeper is told.
    pub seen: u64,
    pub sent: u64,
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

    pub fn join(&mut self, who: Participant, may_be_the_owner: bool, now: Timestamp) -> ViewerId {
        self.ids_given += 1;
        let id = ViewerId(self.ids_given);
        // It looks once its socket has opened.
        self.viewers.push(Viewer {
            id,
            who: who.clone(),
            may_be_the_owner,
            window: Window::default(),
            is_hidden: true,
            active_at: now,
            takes_over: false,
        });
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

    pub fn note(&mut self, id: ViewerId, sign: Sign, terminal: &Summary, now: Timestamp) -> Noted {
        let Some(viewer) = self.viewers.iter_mut().find(|viewer| viewer.id == id) else {
            return Noted::default();
        };
        let was_looking = viewer.is_looking(now);
        match sign {
            Sign::Opened { is_hidden, idle, takes_over } => {
                let active_at = Timestamp(now.0.saturating_sub(idle.as_millis() as u64));
                (viewer.is_hidden, viewer.active_at, viewer.takes_over) = (is_hidden, active_at, takes_over);
            }
            Sign::Shown => (viewer.is_hidden, viewer.active_at) = (false, now),
            Sign::Active | Sign::Typing => viewer.active_at = now,
            Sign::Hidden { .. } => viewer.is_hidden = true,
        }
        let (who, is_looking, takes_over) = (viewer.who.clone(), viewer.is_looking(now), viewer.takes_over);
        let is_present = is_looking && viewer.active_at == now;
        // One who leaves by choice has heard the bell. A program that waits has not had its answer by that.
        let has_heard =
            was_looking && sign == (Sign::Hidden { by_user: true }) && terminal.call.state.is_none();
        let has_seen =
            (is_present || has_heard) && viewer.may_be_the_owner && self.seen < terminal.calls.made;
        if has_seen {
            self.seen = terminal.calls.made;
        }
        let is_unattended = |other: &Participant| match self.is_present(other) {
            true => !self.looking(now).any(|it| it == other),
            // Its page may be reloading, or its link down. After a restart all are on their way back.
            false => matches!(sign, Sign::Opened { .. } | Sign::Shown) && !self.is_inherited,
        };
        let may_yield =
            |other: &Participant| other.role == Role::Owner && *other != who && is_unattended(other);
        let wants_lock = who.role == Role::Owner && is_present && (takes_over || sign == Sign::Typing);
        Noted {
            is_news: has_seen || is_looking != was_looking,
            has_returned: is_present && !was_looking && !matches!(sign, Sign::Opened { .. }),
            takes_lock: wants_lock && self.lock.controller().is_some_and(may_yield),
        }
    }

    pub fn looking(&self, now: Timestamp) -> impl Iterator<Item = &Participant> {
        self.viewers.iter().filter(move |viewer| viewer.is_looking(now)).map(|viewer| &viewer.who)
    }

    /// When the next of those who look stops to, unless they give a sign.
    pub fn looking_ends(&self, now: Timestamp) -> Option<Timestamp> {
        self.viewers
            .iter()
            .filter(|viewer| viewer.is_looking(now))
            .map(|it| it.active_at + LOOKING_TIME)
            .min()
    }

    /// By the owner.
    pub fn is_looked_at(&self, now: Timestamp) -> bool {
        self.viewers.iter().any(|viewer| viewer.may_be_the_owner && viewer.is_looking(now))
    }

    /// For a program, a guest who has control counts too.
    pub fn has_focus(&self, now: Timestamp) -> bool {
        self.looking(now).any(|who| who.role.writes_freely() || self.lock.is_held_by(who))
    }

    /// The window that sets the size. In a free terminal, those at which nobody looks give way.
    pub fn leading_window(&self, only: Option<ViewerId>, now: Timestamp) -> Option<Window> {
        let all = self.viewers.iter().map(|viewer| &viewer.who);
        let leader = self.lock.leader(all).or_else(|| self.lock.leader(self.looking(now)))?;
        let leads = |viewer: &&Viewer| viewer.who == *leader && only.is_none_or(|id| id == viewer.id);
        self.viewers.iter().rfind(leads).map(|viewer| viewer.window)
    }

    pub fn describe(&self, summary: &Summary, project: Option<Project>, now: Timestamp) -> Terminal {
        let has_called = summary.calls.lasting > self.seen.max(summary.calls.seen) && !self.is_looked_at(now);
        let mut viewers: Vec<Participant> = Vec::new();
        for viewer in &self.viewers {
            if !viewers.contains(&viewer.who) {
                viewers.push(viewer.who.clone());
            }
        }
        summary.describe(self.lock.clone(), viewers, has_called || summary.is_blocked(), project)
    }
}
