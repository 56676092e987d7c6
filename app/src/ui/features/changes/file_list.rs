//! The files that have changed.

use leptos::prelude::*;
use porthole_protocol::{Change, counted};

use super::store::Review;
use crate::ui::widgets::change_mark::change_mark;

pub fn visible(name: &str) -> String {
    name.replace(char::is_control, "\u{fffd}")
}

pub fn tick(review: Review, file: Change, label: String) -> impl IntoView {
    let file = StoredValue::new(file);
    view! {
        <input type="checkbox" aria-label=label prop:checked=move || review.notes.read().is_ticked(&file.read_value())
            on:change=move |_| review.note(|notes| notes.toggle_tick(&file.read_value())) />
    }
}

fn row(review: Review, file: Change) -> impl IntoView {
    let path = visible(&file.path);
    let (folder, name) = path.rsplit_once('/').unwrap_or(("", &path));
    let own = StoredValue::new(file.clone());
    let is_shown = move || review.shown.read().as_ref().is_some_and(|it| it.path == own.read_value().path);
    let count = |sign: &str, count: usize| (count > 0).then(|| format!("{sign}{count}"));
    view! {
        <li class="row" class:active=is_shown class:reviewed=move || review.notes.read().is_ticked(&own.read_value())>
            <button class="row-name" title=path.clone() aria-label=path.clone() aria-current=move || is_shown().then_some("true")
                on:click=move |_| review.chosen.set(Some(own.get_value().files_path))>
                {change_mark(file.status)}
                <span class="row-text"><span class="change-name">{name.to_owned()}</span><span class="row-note">{folder.to_owned()}</span></span>
                <span class="counts"><ins>{count("+", file.added)}</ins> <del>{count("−", file.removed)}</del></span>
            </button>
            <label class="check" title="Reviewed">{tick(review, file.clone(), format!("Reviewed: {path}"))}</label>
        </li>
    }
}

pub fn list(review: Review) -> impl IntoView {
    let files = move || review.changes.read().as_ref().map(|it| it.files.clone()).unwrap_or_default();
    let summary = move || {
        let (changes, notes) = (review.changes.read(), review.notes.read());
        let (files, is_cut) = changes.as_ref().map(|it| (&it.files, it.truncated))?;
        let more = if is_cut { ". There are more: add what does not belong to .gitignore." } else { "" };
        Some(format!(
            "{} of {} reviewed{more}",
            files.iter().filter(|it| notes.is_ticked(it)).count(),
            counted(files.len() as u64, "file")
        ))
    };
    view! {
        <div class="change-list" hidden=move || review.is_single.get() && review.shown.read().is_some()>
            <p class="hint" role="status">{summary}</p>
            <ul aria-label="Changed files">
                <For each=files key=|it| (it.path.clone(), it.version.clone(), it.added, it.removed, it.status as u8) children=move |file| row(review, file) />
            </ul>
        </div>
    }
}
