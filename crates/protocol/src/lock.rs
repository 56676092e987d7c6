//! Who may type in a terminal: one writer at a time, and a guest only by the owner's approval.
//!
//! A pure machine: the server enforces with it, and the page draws from the same type.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Participant, Role, Timestamp};

/// Long enough for a reload on a slow link, short enough not to keep the next device waiting.
pub const ABSENCE_GRACE: Duration = Duration::from_secs(5);
/// An owner who is at the screen answers within this; one who is not must not find it waiting later.
pub const REQUEST_LIFE: Duration = Duration::from_secs(30);

/// One terminal's write lock, and the guests who ask for it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Lock {
    #[cfg_attr(not(target_family = "wasm"), serde(flatten))]
    #[cfg_attr(target_family = "wasm", serde(rename = ""))]
    pub hold: Hold,
    pub requests: Vec<Request>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", rename_all_fields = "camelCase")]
#[cfg_attr(not(target_family = "wasm"), serde(tag = "state"))]
#[cfg_attr(target_family = "wasm", serde(rename = "state"))]
pub enum Hold {
    #[default]
    Free,
    Held {
        #[serde(rename = "holder")]
        controller: Participant,
        /// Set while the holder has no socket open.
        absent_since: Option<Timestamp>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Request {
    pub id: String,
    pub guest: Participant,
    pub until: Timestamp,
}

#[derive(Clone, Copy, Debug)]
pub enum Event<'a> {
    /// Someone sent input.
    Typed(&'a Participant),
    /// Someone asked for the lock; with `force`, from whoever has it.
    Acquire { by: &'a Participant, force: bool },
    /// Someone gave up the lock, or their request for it, whichever of their tabs made that.
    Release(&'a Participant),
    /// A guest asked the owner for the lock.
    Ask { by: &'a Participant, id: &'a str },
    /// The owner answered a request.
    Answer { id: &'a str, approve: bool },
    /// Someone opened a socket.
    Arrived(&'a Participant),
    /// Someone's last socket closed.
    Left(&'a Participant),
    /// A caller's rights ended.
    Revoked { device: &'a str },
    /// Time passed.
    Tick,
}

impl Event<'_> {
    /// The rule that spans terminals: a guest has one request in all.
    pub fn check_among<'a>(self, mut locks: impl Iterator<Item = &'a Lock>) -> Result<(), Refusal> {
        match self {
            Self::Ask { by, .. } if locks.any(|lock| lock.request_of(&by.device).is_some()) => {
                Err(Refusal::AlreadyAsked)
            }
            _ => Ok(()),
        }
    }
}

/// What became of a request; both sides are told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RequestState {
    Opened,
    Approved,
    Denied,
    Expired,
    Withdrawn,
}

/// Why an event was turned down.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    HeldBy(Participant),
    NeedsApproval,
    WatchOnly,
    AlreadyAsked,
    NothingToAsk,
    NoSuchRequest,
}

impl Refusal {
    /// For a log, which gets no name that a person has chosen.
    pub fn name(&self) -> &'static str {
        match self {
            Self::HeldBy(_) => "another has control",
            Self::NeedsApproval => "a guest needs approval",
            Self::WatchOnly => "the caller may only watch",
            Self::AlreadyAsked => "the guest has asked already",
            Self::NothingToAsk => "no approval is needed",
            Self::NoSuchRequest => "there is no such request",
        }
    }
}

impl std::fmt::Display for Refusal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::HeldBy(controller) => {
                return write!(f, "{} has control of this terminal. Take control to type.", controller.name);
            }
            Self::NeedsApproval => "You are watching. Ask for control to type.",
            Self::WatchOnly => "You may only watch this terminal.",
            Self::AlreadyAsked => "You have asked for control already. Wait for the answer.",
            Self::NothingToAsk => "You need no approval to type here.",
            Self::NoSuchRequest => "That request has been answered, or has expired.",
        })
    }
}

impl Lock {
    pub fn controller(&self) -> Option<&Participant> {
        match &self.hold {
            Hold::Free => None,
            Hold::Held { controller, .. } => Some(controller),
        }
    }

    pub fn is_held_by(&self, who: &Participant) -> bool {
        self.controller() == Some(who)
    }

    /// Whether it is kept for a tab of this caller's that has no socket open.
    pub fn is_kept_for(&self, device: &str) -> bool {
        matches!(&self.hold, Hold::Held { controller, absent_since: Some(_) } if controller.device == device)
    }

    /// Whether someone may type or resize in passing, without taking the lock.
    pub fn check_passing(&self, by: &Participant) -> Result<(), Refusal> {
        self.controller()
            .filter(|controller| *controller != by)
            .map_or(Ok(()), |it| Err(Refusal::HeldBy(it.clone())))
    }

    /// Whose window sets the size: the holder's, or in a free terminal that of the only viewer who could take it.
    pub fn leader<'a>(&'a self, viewers: impl Iterator<Item = &'a Participant>) -> Option<&'a Participant> {
        self.controller().or_else(|| {
            let mut writers = viewers.filter(|who| who.role.writes_freely());
            writers.next().filter(|first| writers.all(|who| who == *first))
        })
    }

    /// A guest's request, from whichever of their tabs.
    pub fn request_of(&self, device: &str) -> Option<&Request> {
        self.requests.iter().find(|request| request.guest.device == device)
    }

    fn freed_at(&self) -> Option<Timestamp> {
        match self.hold {
            Hold::Held { absent_since: Some(since), .. } => Some(since + ABSENCE_GRACE),
            _ => None,
        }
    }

    /// When a [`Event::Tick`] will next change something.
    pub fn deadline(&self) -> Option<Timestamp> {
        self.requests.iter().map(|request| request.until).chain(self.freed_at()).min()
    }

    /// The lock after `event`, and what became of requests. A refusal leaves it as it was.
    pub fn step(
        &self,
        event: Event<'_>,
        now: Timestamp,
    ) -> Result<(Self, Vec<(RequestState, Request)>), Refusal> {
        let mut next = self.clone();
        let mut fates = next.settle(RequestState::Expired, |request| request.until <= now);
        if next.freed_at().is_some_and(|at| at <= now) {
            next.hold = Hold::Free;
        }
        let held = |controller: &Participant, absent_since| Hold::Held {
            controller: controller.clone(),
            absent_since,
        };
        match event {
            Event::Typed(by) | Event::Acquire { by, .. } => {
                next.check_taking(by, matches!(event, Event::Acquire { force: true, .. }))?;
                next.hold = held(by, None);
            }
            Event::Ask { by, id } => {
                next.check_asking(by)?;
                let request = Request { id: id.to_owned(), guest: by.clone(), until: now + REQUEST_LIFE };
                next.requests.push(request.clone());
                fates.push((RequestState::Opened, request));
            }
            Event::Answer { id, approve } => {
                let fate = if approve { RequestState::Approved } else { RequestState::Denied };
                let answered =
                    next.settle(fate, |request| request.id == id).pop().ok_or(Refusal::NoSuchRequest)?;
                if approve {
                    next.hold = held(&answered.1.guest, None);
                }
                fates.push(answered);
            }
            Event::Release(by) => fates.extend(next.let_go(&by.device, next.is_held_by(by))),
            Event::Revoked { device } => {
                fates.extend(next.let_go(device, next.controller().is_some_and(|it| it.device == device)));
            }
            Event::Arrived(who) if next.is_held_by(who) => next.hold = held(who, None),
            Event::Left(who) if next.is_held_by(who) => next.hold = held(who, Some(now)),
            Event::Arrived(_) | Event::Left(_) | Event::Tick => {}
        }
        Ok((next, fates))
    }

    fn check_taking(&self, by: &Participant, force: bool) -> Result<(), Refusal> {
        match (by.role, self.controller()) {
            (_, Some(controller)) if controller == by => Ok(()),
            (Role::Watcher, _) => Err(Refusal::WatchOnly),
            (Role::Guest, _) => Err(Refusal::NeedsApproval),
            (Role::Owner | Role::Script, Some(controller)) if !force => {
                Err(Refusal::HeldBy(controller.clone()))
            }
            (Role::Owner | Role::Script, _) => Ok(()),
        }
    }

    fn check_asking(&self, by: &Participant) -> Result<(), Refusal> {
        match by.role {
            Role::Watcher => Err(Refusal::WatchOnly),
            Role::Guest if self.request_of(&by.device).is_some() => Err(Refusal::AlreadyAsked),
            Role::Guest if !self.is_held_by(by) => Ok(()),
            Role::Guest | Role::Owner | Role::Script => Err(Refusal::NothingToAsk),
        }
    }

    fn settle(
        &mut self,
        fate: RequestState,
        picked: impl Fn(&Request) -> bool,
    ) -> Vec<(RequestState, Request)> {
        self.requests.extract_if(.., |request| picked(request)).map(|request| (fate, request)).collect()
    }

    fn let_go(&mut self, device: &str, frees: bool) -> Vec<(RequestState, Request)> {
        if frees {
            self.hold = Hold::Free;
        }
        self.settle(RequestState::Withdrawn, |request| request.guest.device == device)
    }
}

#[cfg(test)]
mod tests;
