//! One file's diff.

use std::rc::Rc;

use gloo_timers::future::TimeoutFuture;
use leptos::prelude::*;
use leptos::task::spawn_local;
use porthole_protocol::limits::TEXT_BYTES;
use porthole_protocol::{ApiResult, Change, ChangeKind, ChangeStatus, Diff, FilePath, Spot, counted};

use super::file_list::{tick, visible};
use super::store::Review;
use crate::api::changes;
use crate::api::recovery::on_recovery;
use crate::files::language::mode_of;
use crate::review::html::Drawing;
use crate::review::notes::Comment;
use crate::review::rows::{Part, Rows, unfolded};
use crate::ui::platform::address::keyed_address_of;
use crate::ui::platform::back::on_back;
use crate::ui::platform::colours::Tokenizer;
use crate::ui::platform::js;
use crate::ui::platform::reactive::{effect, keep};
use crate::ui::widgets::icon::Icon;

/// A click unfolds this many lines at each end of a fold.
const UNFOLDED_LINES: usize = 20;

pub fn pane(review: Review, path: FilePath) -> AnyView {
    let (loaded, path, again) =
        (RwSignal::new(None::<ApiResult<Diff>>), StoredValue::new(path), Trigger::new());
    let (file, turns) = (
        Memo::new(move |_| review.shown.get().filter(|it| it.files_path == *path.read_value())),
        StoredValue::new(0_u32),
    );
    effect(move || {
        again.track();
        let (base, Some(file)) = (review.base.get(), file.get()) else { return };
        turns.update_value(|turn| *turn += 1);
        let turn = turns.get_value();
        spawn_local(async move {
            let diff = match file.kind {
                ChangeKind::Text => changes::whole_diff(&review.file(file.files_path), &base).await,
                _ => Ok(Diff { file, hunks: Vec::new() }),
            };
            if turns.try_get_value() == Some(turn) {
                loaded.set(Some(diff));
            }
        });
    });
    on_recovery(move || again.notify());
    let leave = move || review.chosen.set(None);
    keep(review.is_single.get_untracked().then(|| on_back(leave)));
    on_cleanup(move || _ = review.editing.try_set(None));
    let note = |text: String| view! { <div class="empty"><p role="status">{text}</p></div> }.into_any();
    let content = move || match loaded.get() {
        None => note("Loading…".to_owned()),
        Some(Err(error)) => note(error.error),
        Some(Ok(Diff { file, hunks })) => untrack(|| {
            match (file.kind, hunks.first()) {
            (ChangeKind::Text, Some(hunk)) => lines(review, file, Rows::of(hunk)),
            (ChangeKind::Image, _) => images(review, &file),
            (ChangeKind::Repository, _) => view! {
                <div class="empty">
                    <p>"This is a repository of its own."</p>
                    <button class="button" hidden=file.status == ChangeStatus::Deleted on:click=move |_| review.folder.set(Some(review.file(path.get_value())))>"Show its changes"</button>
                </div>
            }
            .into_any(),
            (ChangeKind::Text, None) => note("No line differs. It is empty, or only its name, its mode or its line ends have changed.".to_owned()),
            (ChangeKind::Binary, _) => note("This is a binary file, which cannot be compared here.".to_owned()),
            (ChangeKind::TooLarge, _) => note(format!("This file is too large to compare here. The limit is {} MiB.", TEXT_BYTES >> 20)),
            (ChangeKind::Unreadable, _) => note("This file cannot be read, or the repository lacks what it was.".to_owned()),
        }
        }),
    };
    // The tick is for the version that is shown, which may lag behind the list's.
    let head = move || {
        let file = loaded.with(|it| Some(it.as_ref()?.as_ref().ok()?.file.clone())).or(file.get())?;
        let name = visible(&format!(
            "{}{}",
            file.old_path.as_ref().map(|old| format!("{old} → ")).unwrap_or_default(),
            file.path
        ));
        let can_open = file.status != ChangeStatus::Deleted && file.kind != ChangeKind::Repository;
        Some(view! {
            <h3 class="file-name" title=name.clone()>{name.clone()}</h3>
            {can_open.then(|| Icon::Pencil.button("Open the file", move || review.on_open.run(review.file(path.get_value()).into())))}
            <label class="check">{tick(review, file, "Reviewed".to_owned())} "Reviewed"</label>
        })
    };
    let is_roomy = RwSignal::new(false);
    view! {
        <div class="diff-pane" class:roomy=is_roomy>
            <div class="diff-head">{move || review.is_single.get().then(|| Icon::Left.button("Back to the changed files", leave))} {head}
                <span class="bar-tools touch-only"><button class="icon-button" aria-label="Pick lines to comment on" aria-pressed=move || is_roomy.get().to_string()
                    on:click=move |_| is_roomy.set(!is_roomy.get())>{Icon::Compose.view()}</button></span>
            </div>
            <div class="diff" role="group" aria-label="Diff" tabindex="0">{content}</div>
        </div>
    }
    .into_any()
}

fn images(review: Review, file: &Change) -> AnyView {
    let figure = |caption: &'static str, route: String| {
        view! { <figure><figcaption>{caption}</figcaption><img alt=caption src=keyed_address_of(&route) /></figure> }
    };
    let path = review.file(file.files_path.clone());
    let before = changes::route("/before", &path, &review.base.get_untracked());
    let after = format!("{}&at={}", path.at("/api/files/download"), FilePath(file.version.clone().into()));
    let is_new = matches!(file.status, ChangeStatus::Added | ChangeStatus::Untracked);
    view! {
        <div class="diff-images">
            {(!is_new).then(|| figure("Before", before))} {(file.status != ChangeStatus::Deleted).then(|| figure("After", after))}
        </div>
    }
    .into_any()
}

fn lines(review: Review, file: Change, rows: Rows) -> AnyView {
    let (parts, rows) = (RwSignal::new(rows.parts()), StoredValue::new(rows));
    let has_both = !rows.read_value().old.is_empty() && !rows.read_value().new.is_empty();
    let is_side_by_side = Memo::new(move |_| has_both && !review.is_single.get());
    let (tokenizers, drawn_to) = (RwSignal::new_local(None::<Rc<[Tokenizer; 2]>>), RwSignal::new(0_usize));
    let name = file.path.rsplit('/').next().unwrap_or_default().to_owned();
    spawn_local(async move {
        let texts =
            rows.try_with_value(|rows| [rows.new.join("\n"), rows.old.join("\n")]).unwrap_or_default();
        let colour = async {
            Some(Rc::new([
                Tokenizer::of(mode_of(&name, &texts[0])?, &texts[0]).await?,
                Tokenizer::of(mode_of(&name, &texts[0])?, &texts[1]).await?,
            ]))
        };
        tokenizers.try_set(colour.await);
        // The first part is drawn at once, and each of the others in a turn of its own.
        while let Some(next) = parts
            .try_with_untracked(|parts| {
                parts.iter().map(|it| it.rows.start).find(|&start| start > drawn_to.get_untracked())
            })
            .flatten()
        {
            drawn_to.set(next);
            TimeoutFuture::new(0).await;
        }
        drawn_to.try_set(usize::MAX);
    });
    let file = StoredValue::new(file);
    let comments = Memo::new(move |_| {
        let (notes, editing) = (review.notes.read(), review.editing.get());
        let own = notes.comments.iter().filter(|it| it.path == file.read_value().path).cloned();
        own.map(|mut comment| {
            if editing == Some(comment.id) {
                comment.text.clear();
            }
            comment
        })
        .collect::<Vec<_>>()
    });
    let first_shown = parts.read_untracked().iter().find(|it| !it.is_folded).map_or(0, |it| it.rows.start);
    drawn_to.set(first_shown);
    let part = move |Part { rows: range, is_folded }| {
        if is_folded {
            let label = format!("Show {}", counted(range.len() as u64, "unchanged line"));
            return view! { <button class="diff-fold" on:click=move |_| parts.update(|parts| unfold(parts, range.start))>{label}</button> }.into_any();
        }
        let (start, shown) = (range.start, range.clone());
        let is_due = Memo::new(move |_| drawn_to.get() >= start);
        let own = Memo::new(move |_| {
            let rows = rows.read_value();
            let touches = |it: &&Comment| {
                rows.rows[shown.clone()]
                    .iter()
                    .filter_map(|row| if it.is_old { row.old } else { row.new })
                    .any(|line| (it.first..=it.last).contains(&line))
            };
            comments.read().iter().filter(touches).cloned().collect::<Vec<_>>()
        });
        let height = format!("contain-intrinsic-height:auto {}px", range.len() * 20);
        let html = move || {
            let tokenizers = is_due.get().then(|| tokenizers.get())?;
            let tokens = |is_old: bool, line| {
                tokenizers.as_ref().map(|it| it[usize::from(is_old)].tokens(line)).unwrap_or_default()
            };
            Some(
                Drawing {
                    rows: &rows.read_value(),
                    is_side_by_side: is_side_by_side.get(),
                    comments: &own.read(),
                    tokens: &tokens,
                }
                .draw(range.clone()),
            )
        };
        view! { <div class="diff-part" style=height inner_html=move || html().unwrap_or_default()></div> }
            .into_any()
    };
    let click = move |event: web_sys::MouseEvent| {
        let dataset = js::get(&event, "target.dataset")?;
        if let Ok(id) = js::text(&dataset, "comment").parse() {
            review.stop_editing();
            review.editing.set(Some(id));
        }
        let line: isize = js::text(&dataset, "line").parse().ok()?;
        let extends = event.shift_key() || js::text(&event, "pointerType") == "touch";
        pick_line(review, &file.read_value(), &rows.read_value(), (line < 0, line.unsigned_abs()), extends);
        Some(())
    };
    let open = move |(is_old, line): (bool, usize)| {
        let line = if is_old { rows.read_value().place_of_old(line) } else { line };
        review.chosen.set(Some(file.get_value().files_path));
        review.on_open.run(Spot { line: line as u32, ..review.file(file.get_value().files_path).into() });
    };
    review.open_line.set((file.read_value().status != ChangeStatus::Deleted).then(|| Callback::new(open)));
    view! {
        <div class="diff-lines" class:side-by-side=move || is_side_by_side.get() on:click=move |event| _ = click(event)>
            <For each=move || parts.get() key=|part| (part.rows.clone(), part.is_folded) children=part />
        </div>
    }
    .into_any()
}

fn unfold(parts: &mut Vec<Part>, start: usize) {
    let Some(index) = parts.iter().position(|part| part.rows.start == start) else { return };
    let (end, at_each_end) =
        (parts[index].rows.end, |has_neighbour: bool| if has_neighbour { UNFOLDED_LINES } else { 0 });
    let rest = start + at_each_end(index > 0)..end.saturating_sub(at_each_end(index + 1 < parts.len()));
    let new: Vec<_> = match rest.len() > UNFOLDED_LINES {
        true => unfolded(start..rest.start)
            .chain([Part { rows: rest.clone(), is_folded: true }])
            .chain(unfolded(rest.end..end))
            .collect(),
        false => unfolded(start..end).collect(),
    };
    parts.splice(index..=index, new);
}

/// Starts a comment on a line. With `extends`, one that is open gets the line too, and all between.
fn pick_line(review: Review, file: &Change, rows: &Rows, (is_old, line): (bool, usize), extends: bool) {
    let mut id = review.editing.get_untracked();
    review.note(|notes| {
        let text_of = |number| rows.line(is_old, number);
        match notes
            .comments
            .iter_mut()
            .find(|it| extends && Some(it.id) == id && it.path == file.path && it.is_old == is_old)
        {
            Some(open) => open.cover(open.first.min(line), open.last.max(line), text_of),
            None => {
                let mut comment = Comment::default();
                (comment.path, comment.is_old) = (file.path.clone(), is_old);
                comment.id = notes.comments.iter().map(|it| it.id + 1).max().unwrap_or(0);
                comment.cover(line, line, text_of);
                id = Some(comment.id);
                notes.comments.retain(|it| !it.text.trim().is_empty());
                notes.comments.push(comment);
            }
        }
    });
    review.editing.set(id);
}
