//! The letter for how a file has changed.

use leptos::prelude::*;
use porthole_protocol::ChangeStatus;

pub fn change_mark(status: ChangeStatus) -> AnyView {
    let (letter, name) = match status {
        ChangeStatus::Added => ("A", "Added"),
        ChangeStatus::Modified => ("M", "Modified"),
        ChangeStatus::Deleted => ("D", "Deleted"),
        ChangeStatus::Renamed => ("R", "Renamed"),
        ChangeStatus::Untracked => ("U", "Untracked"),
        ChangeStatus::Conflicted => ("!", "Conflicted"),
    };
    view! { <span class="change-mark" role="img" title=name aria-label=name>{letter}</span> }.into_any()
}
