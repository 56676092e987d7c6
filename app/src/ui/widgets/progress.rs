//! How far a terminal's program has come.

use leptos::prelude::*;
use porthole_protocol::{Progress, ProgressState};

pub fn bar(Progress { state, percent }: Progress) -> impl IntoView {
    let name = match state {
        ProgressState::Running => "Progress",
        ProgressState::Failed => "Failed",
        ProgressState::Indeterminate => "Working",
        ProgressState::Paused => "Paused",
    };
    // A failure or a pause may come without a number, and has to show all the same.
    let is_known = state == ProgressState::Running || (state != ProgressState::Indeterminate && percent > 0);
    view! {
        <span
            class="row-progress"
            role="progressbar"
            aria-label=name
            aria-valuenow=is_known.then(|| percent.to_string())
            style=format!("--done: {}%", if is_known { percent } else { 100 })
        ></span>
    }
}
