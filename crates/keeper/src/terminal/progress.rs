//! The progress that the list shows for a terminal.

use porthole_protocol::{Progress, ProgressState};
use porthole_screen::{Pace, Screen};

use super::state::State;

/// A program that is interrupted seldom takes its progress back, so that ends when the program does.
pub fn current(state: &mut State, runs_program: bool) -> Option<Progress> {
    state.pty().ok()?;
    if state.activity.progress.is_some() && state.activity.program.is_some() && !runs_program {
        state.display.with(Screen::abandon_progress);
    }
    let reported = state.display.with(|screen| screen.progress())?;
    let state = match reported.pace {
        Pace::Running => ProgressState::Running,
        Pace::Failed => ProgressState::Failed,
        Pace::Indeterminate => ProgressState::Indeterminate,
        Pace::Paused => ProgressState::Paused,
    };
    Some(Progress { state, percent: reported.percent })
}
