//! Changes: what differs in the active terminal's project, to be read, ticked and commented on.

mod comments;
mod diff;
mod file_list;
mod store;

use leptos::prelude::*;
use porthole_protocol::Spot;

use crate::ui::platform::address::site_file;
use crate::ui::platform::back::on_back;
use crate::ui::platform::reactive::keep;
use crate::ui::stores::layout::Layout;
use crate::ui::widgets::icon::Icon;
use store::Review;

#[component]
pub fn ChangesPanel(on_open: Callback<Spot>) -> impl IntoView {
    let (layout, review) = (expect_context::<Layout>(), Review::begin(on_open));
    let close = move || layout.focus_terminal();
    keep(on_back(close));
    let element = NodeRef::<leptos::html::Section>::new();
    element.on_load(|element| drop(element.focus()));
    let place = Memo::new(move |_| {
        review.changes.read().as_ref().map(|it| (it.root.clone(), it.branch.clone(), it.bases.clone()))
    });
    let title = move || {
        let (root, branch, _) = place.get()?;
        let name = root.rsplit('/').next().unwrap_or_default().to_owned();
        Some(
            view! { <span class="row-note">{[Some(name).filter(|it| !it.is_empty()), branch].into_iter().flatten().collect::<Vec<_>>().join(" · ")}</span> },
        )
    };
    let bases = move || {
        let (mut names, chosen) = (place.get().map(|it| it.2).unwrap_or_default(), review.base.get());
        names.extend((!chosen.is_empty() && !names.contains(&chosen)).then(|| chosen.clone()));
        names.into_iter().map(|name| view! { <option value=name.clone() selected=name == chosen>{format!("Against {name}")}</option> }).collect_view()
    };
    let note = Memo::new(move |_| match (review.problem.get(), &*review.changes.read()) {
        (Some(problem), _) => Some(problem),
        (None, None) => Some("Loading…".to_owned()),
        (None, Some(changes)) if changes.files.is_empty() => {
            Some("Nothing has changed. Changes show here as they are made.".to_owned())
        }
        _ => None,
    });
    let shown = Memo::new(move |_| review.shown.read().as_ref().map(|file| file.files_path.clone()));
    let body = move || {
        match note.get() {
        Some(note) => view! { <div class="empty"><p role="status">{note}</p></div> }.into_any(),
        None => view! { {file_list::list(review)} {move || shown.get().map(|path| untrack(|| diff::pane(review, path)))} }.into_any(),
    }
    };
    let styles = RwSignal::new(0);
    let style = move |name| view! { <link rel="stylesheet" href=site_file(name) on:load=move |_| _ = styles.try_update(|it| *it += 1) on:error=move |_| _ = styles.try_update(|it| *it += 1) /> };
    let key = move |event: web_sys::KeyboardEvent| match event.key().as_str() {
        "Escape" if review.editing.read_untracked().is_some() => review.stop_editing(),
        "Escape" => close(),
        _ => {}
    };
    view! {
        {style("viewer.css")} {style("changes.css")}
        <section class="changes" class:styled=move || styles.get() == 2 class:single=move || review.is_single.get()
            aria-label="Changes" tabindex="-1" node_ref=element on:keydown=key>
            <div class="changes-head">
                <h2>"Changes"</h2>
                {title}
                <select aria-label="Compare" on:change=move |event| review.base.set(event_target_value(&event))>
                    <option value="">"Uncommitted"</option>
                    {bases}
                </select>
                {Icon::Close.button("Close the changes", close)}
            </div>
            <div class="changes-body">{body}</div>
            {comments::form(review)}
            {comments::sender(review)}
        </section>
    }
}
