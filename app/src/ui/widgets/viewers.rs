//! The chip that shows who is watching.

use leptos::prelude::*;
use porthole_protocol::{Participant, Role};

use super::icon::Icon;

/// Who else has a terminal open. Guests and scripts are named; the owner's own tabs are only counted.
#[component]
pub fn Viewers(viewers: Vec<Participant>) -> impl IntoView {
    let names = |viewers: &[&Participant]| {
        let mut names: Vec<_> = viewers.iter().map(|viewer| viewer.name.as_str()).collect();
        names.sort_unstable();
        names.dedup();
        names.join(", ")
    };
    let all: Vec<_> = viewers.iter().collect();
    let outsiders: Vec<_> = viewers.iter().filter(|viewer| viewer.role != Role::Owner).collect();
    let (title, has_outsiders) = (format!("Watching: {}", names(&all)), !outsiders.is_empty());
    let text = if has_outsiders { names(&outsiders) } else { all.len().to_string() };
    (!viewers.is_empty()).then(|| {
        view! {
            <span class="chip" class:outsiders=has_outsiders role="img" title=title.clone() aria-label=title>
                {Icon::Eye.view()} <span>{text}</span>
            </span>
        }
    })
}
