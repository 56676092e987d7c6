//! The heading of a group of terminals.

use gloo_timers::callback::Interval;
use leptos::prelude::*;
use porthole_protocol::Terminal;
use web_sys::KeyboardEvent;

use crate::terminals::grouping::Section;
use crate::terminals::grouping::machine_of;
use crate::ui::platform::reactive::keep;
use crate::ui::platform::time::ago;
use crate::ui::stores::account::Account;
use crate::ui::stores::in_view::InView;
use crate::ui::stores::terminals::Terminals;
use crate::ui::stores::terminals::{is_watch_only, machine_name};
use crate::ui::widgets::icon::Icon;

fn key_of(machine: &str, section: &Section) -> String {
    let rest = match section {
        Section::Project(root) => root,
        Section::Machine => ":",
        _ => ".",
    };
    format!("{machine}{rest}\n")
}

/// `folded` has a line for each group that is.
pub fn is_folded(folded: RwSignal<String>, machine: &str, section: &Section) -> bool {
    folded.read().split_inclusive('\n').any(|line| line == key_of(machine, section))
}

pub fn heading(
    machine: String,
    section: Section,
    folded: RwSignal<String>,
    on_key: fn(KeyboardEvent),
) -> AnyView {
    let (terminals, in_view) = (expect_context::<Terminals>(), expect_context::<InView>());
    let (name, root) = match &section {
        Section::Waiting => return view! { <li class="group waiting">"Needs you"</li> }.into_any(),
        Section::Machine => (machine_name(&machine), None),
        Section::Project(root) => {
            (root.rsplit('/').next().unwrap_or_default().to_owned(), Some(root.clone()))
        }
        Section::Other => ("Other".to_owned(), None),
    };
    let (is_machine, may_edit) = (section == Section::Machine, !expect_context::<Account>().is_guest());
    let (machine, section, root) =
        (StoredValue::new(machine), StoredValue::new(section), StoredValue::new(root));
    let minute = Trigger::new();
    keep(is_machine.then(|| Interval::new(60_000, move || minute.notify())));
    // Its note, whether something in it needs the owner, and whether its machine is offline.
    let facts = Memo::new(move |_| {
        let (all, root, info) =
            (terminals.all.read(), root.get_value(), terminals.machine(&machine.read_value()));
        let is_own = |it: &&Terminal| {
            machine_of(&it.id) == *machine.read_value()
                && (is_machine || it.private.project.as_ref().map(|it| &it.root) == root.as_ref())
        };
        minute.track();
        let note = match &info {
            _ if !is_machine => {
                all.iter().filter(is_own).find_map(|it| it.private.project.as_ref()?.branch.clone())
            }
            Some(it) if !it.online => {
                Some(it.last_seen.map_or("offline".to_owned(), |at| format!("seen {}", ago(at))))
            }
            it => it.as_ref().filter(|it| is_watch_only(it)).map(|_| "watch only".to_owned()),
        };
        (
            note.unwrap_or_default(),
            all.iter().filter(is_own).any(|it| it.private.needs_you),
            info.is_some_and(|it| !it.online),
        )
    });
    let is_open = move || !is_folded(folded, &machine.read_value(), &section.read_value());
    let fold = move |_| {
        let (key, was_open) = (key_of(&machine.read_value(), &section.read_value()), untrack(is_open));
        let others: String =
            folded.read_untracked().split_inclusive('\n').filter(|line| *line != key).collect();
        folded.set(others + if was_open { &key } else { "" });
    };
    let may_open = move || may_edit && terminals.are_managed_on(&machine.read_value());
    let title = name.clone();
    let open = move || in_view.create_in(&machine.read_value(), root.get_value().unwrap_or("~".to_owned()));
    view! {
        <li class="group" class:machine=is_machine class:offline=move || facts.get().2>
            <button class="group-name" title=root.get_value() aria-expanded=move || is_open().to_string() on:click=fold on:keydown=on_key>
                {Icon::Down.view()}
                <span class="group-label">{title}</span>
                <span class="row-note">{move || facts.get().0}</span>
                <span class="group-mark" role="img" aria-label="Needs you" hidden=move || !facts.get().1>{Icon::Bell.view()}</span>
            </button>
            {move || may_open().then(|| Icon::Plus.button(format!("Open a terminal {} {name}", if is_machine { "on" } else { "in" }), open))}
        </li>
    }
    .into_any()
}
