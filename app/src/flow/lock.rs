//! Who may type in a terminal: one writer at a time.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::protocol::{Participant, Timestamp};

/// Long enough for a reload on a slow link, short enough not to keep the next device waiting.
pub const ABSENCE_GRACE: Duration = Duration::from_secs(5);

/// One terminal's write lock.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "state", rename_all = "kebab-case", rename_all_fields = "camelCase")]
pub enum Lock {
    #[default]
    Free,
    Held {
        holder: Participant,
        /// Set while the holder has no socket open.
        absent_since: Option<Timestamp>,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum Event<'a> {
    /// Someone sent input.
    Typed(&'a Participant),
    /// Someone asked for the lock; with `force`, from whoever has it.
    Acquire {
        by: &'a Participant,
        force: bool,
    },
    Release(&'a Participant),
    /// Someone opened a socket.
    Arrived(&'a Participant),
    /// Someone's last socket closed.
    Left(&'a Participant),
    /// Time passed.
    Tick,
}

/// Why an event was turned down.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    HeldBy(Participant),
}

impl std::fmt::Display for Refusal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::HeldBy(holder) => {
                write!(f, "{} has control of this terminal. Take control to type.", holder.name)
            }
        }
    }
}

impl Lock {
    pub fn holder(&self) -> Option<&Participant> {
        match self {
            Self::Free => None,
            Self::Held { holder, .. } => Some(holder),
        }
    }

    pub fn is_held_by(&self, who: &Participant) -> bool {
        self.holder() == Some(who)
    }

    /// When a [`Event::Tick`] will next change something.
    pub fn deadline(&self) -> Option<Timestamp> {
        match self {
            Self::Held { absent_since: Some(since), .. } => Some(*since + ABSENCE_GRACE),
            _ => None,
        }
    }

    /// The lock after `event`. A refusal leaves it as it was.
    pub fn step(&self, event: Event<'_>, now: Timestamp) -> Result<Self, Refusal> {
        let current =
            if self.deadline().is_some_and(|deadline| deadline <= now) { &Self::Free } else { self };
        let held = |holder: &Participant, absent_since| Self::Held { holder: holder.clone(), absent_since };
        Ok(match event {
            Event::Acquire { by, force: true } => held(by, None),
            Event::Typed(by) | Event::Acquire { by, force: false } => match current.holder() {
                Some(holder) if holder != by => return Err(Refusal::HeldBy(holder.clone())),
                _ => held(by, None),
            },
            Event::Release(by) if current.is_held_by(by) => Self::Free,
            Event::Arrived(who) if current.is_held_by(who) => held(who, None),
            Event::Left(who) if current.is_held_by(who) => held(who, Some(now)),
            Event::Release(_) | Event::Arrived(_) | Event::Left(_) | Event::Tick => current.clone(),
        })
    }
}

#[cfg(test)]
mod tests;
