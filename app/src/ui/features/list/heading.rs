//! The heading of a group of terminals.

use leptos::prelude::*;
use web_sys::KeyboardEvent;

use crate::terminals::grouping::Section;
use crate::ui::stores::in_view::InView;
use crate::ui::stores::terminals::Terminals;
use crate::ui::widgets::icon::Icon;

fn key_of(section: &Section) -> String {
    format!("{}\n", if let Section::Project(root) = section { root } else { "." })
}

/// `folded` has a line for each group that is.
pub fn is_folded(folded: RwSignal<String>, section: &Section) -> bool {
    folded.read().split_inclusive('\n').any(|line| line == key_of(section))
}

pub fn heading(section: Section, folded: RwSignal<String>, on_key: fn(KeyboardEvent)) -> AnyView {
    let (terminals, in_view) = (expect_context::<Terminals>(), expect_context::<InView>());
    let root = match &section {
        Section::Waiting => return view! { <li class="group waiting">"Needs you"</li> }.into_any(),
        Section::Project(root) => Some(root.clone()),
        Section::Other => None,
    };
    let (section, root) = (StoredValue::new(section), StoredValue::new(root));
    let facts = Memo::new(move |_| {
        let (all, root) = (terminals.all.read(), root.get_value());
        let mut own = all.iter().filter(|it| it.private.project.as_ref().map(|it| &it.root) == root.as_ref());
        let branch = own.clone().find_map(|it| it.private.project.as_ref()?.branch.clone());
        (branch.unwrap_or_default(), own.any(|it| it.private.needs_you))
    });
    let name = root
        .get_value()
        .map_or("Other".to_owned(), |root| root.rsplit('/').next().unwrap_or_default().to_owned());
    let is_open = move || !is_folded(folded, &section.read_value());
    let fold = move |_| {
        let (key, was_open) = (key_of(&section.read_value()), untrack(is_open));
        let others: String =
            folded.read_untracked().split_inclusive('\n').filter(|line| *line != key).collect();
        folded.set(others + if was_open { &key } else { "" });
    };
    let open = move || in_view.create_in(root.get_value().unwrap_or("~".to_owned()));
    view! {
        <li class="group">
            <button class="group-name" title=root.get_value() aria-expanded=move || is_open().to_string() on:click=fold on:keydown=on_key>
                {Icon::Down.view()}
                <span class="group-label">{name.clone()}</span>
                <span class="row-note">{move || facts.get().0}</span>
                <span class="group-mark" role="img" aria-label="Needs you" hidden=move || !facts.get().1>{Icon::Bell.view()}</span>
            </button>
            {Icon::Plus.button(format!("Open a terminal in {name}"), open)}
        </li>
    }
    .into_any()
}
