//! Where each terminal's output stood when a guest or a token could first see it.
//!
//! The keeper's ring still has what was cleared off the screen, and what an alternate screen showed. Nobody resumes from before
//! their own start.

use porthole_protocol::TerminalId;
use serde::{Deserialize, Serialize};

/// `None` until the keeper has been asked, which is done after the grant is made, so that it errs on the late side.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct ViewStarts(Option<Vec<(TerminalId, Start)>>);

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Start {
    pub position: u64,
    /// How many alerts there had been.
    pub alerts: u64,
}

impl ViewStarts {
    /// `starts` has every terminal that exists.
    pub fn noted(starts: &[(TerminalId, Start)], reaches: impl Fn(&TerminalId) -> bool) -> Self {
        Self(Some(starts.iter().filter(|(id, _)| reaches(id)).cloned().collect()))
    }

    pub fn is_noted(&self) -> bool {
        self.0.is_some()
    }

    /// A terminal that was opened later has been in sight from its first byte.
    pub fn start_of(&self, terminal: &TerminalId) -> Option<Start> {
        Some(self.0.as_ref()?.iter().find(|(id, _)| id == terminal).map(|it| it.1).unwrap_or_default())
    }
}
