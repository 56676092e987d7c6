//! The card that shows the queue of uploads.

use leptos::prelude::*;
use porthole_protocol::counted;

use super::sending;
use super::transfers::{Job, State, Transfers};
use crate::ui::platform::js;
use crate::ui::platform::reactive::keep;
use crate::ui::widgets::icon::Icon;

const ACTIVE_ROWS: usize = 4;
/// Of those that wait for the user's word. More follow as these are settled.
const STOPPED_ROWS: usize = 500;

#[component]
pub fn Uploads(transfers: Transfers) -> impl IntoView {
    transfers.start_with(sending::start);
    // They would wait for the server for ever, and go on under the next sign-in.
    on_cleanup(move || _ = transfers.jobs.try_update(|jobs| jobs.iter_mut().for_each(Job::cancel)));
    keep(js::listen(&window(), "beforeunload", move |event: &web_sys::Event| {
        _ = transfers.is_busy().then(|| event.prevent_default())
    }));
    let count = move |test: fn(&Job) -> bool| {
        Memo::new(move |_| transfers.jobs.read().iter().filter(|job| test(job)).count())
    };
    let (all, existing, stopped) = (
        count(|_| true),
        count(|job| job.state == State::Exists),
        count(|job| matches!(job.state, State::Stopped(_))),
    );
    let shown = move || {
        let jobs = transfers.jobs.read();
        let among = |test: fn(&Job) -> bool| jobs.iter().filter(move |job| test(job));
        let active = among(|job| job.state == State::Sending).chain(among(|job| job.state == State::Waiting));
        let rows = active.take(ACTIVE_ROWS).chain(among(|job| !job.is_active()).take(STOPPED_ROWS));
        rows.map(|job| job.id).collect::<Vec<_>>()
    };
    let is_folded = RwSignal::new(false);
    let summary = move || {
        let part = |count: usize, words: &str| {
            if count > 0 && all.get() > 1 { format!(" · {count} {words}") } else { String::new() }
        };
        format!(
            "{} left{}{}",
            counted(all.get() as u64, "upload"),
            part(existing.get(), "there already"),
            part(stopped.get(), "stopped")
        )
    };
    let fold = move || {
        let (icon, label) =
            if is_folded.get() { (Icon::Down, "Unfold the uploads") } else { (Icon::Up, "Fold the uploads") };
        icon.button(label, move || is_folded.update(|it| *it = !*it))
    };
    let retry_all = move |exists: bool| {
        transfers.change(|jobs| {
            jobs.iter_mut()
                .filter(|job| !job.is_active() && (job.state == State::Exists) == exists)
                .for_each(Job::retry)
        });
    };
    let cancel_all = move |_| {
        transfers.change(|jobs| jobs.drain(..).for_each(|mut job| job.cancel()));
        transfers.settled.notify();
    };
    view! {
        <section class="uploads" aria-label="Uploads" hidden=move || all.get() == 0>
            <div class="upload upload-head">
                {fold}
                <strong class="item-text" role="status">{summary}</strong>
                <button class="button" hidden=move || existing.get() < 2 on:click=move |_| retry_all(true)>"Replace all"</button>
                <button class="button" hidden=move || stopped.get() < 2 on:click=move |_| retry_all(false)>"Retry all"</button>
                <button class="button" hidden=move || all.get() < 2 on:click=cancel_all>"Cancel all"</button>
            </div>
            <div class="upload-rows" hidden=is_folded><For each=shown key=|id| *id children=move |id| row(transfers, id) /></div>
        </section>
    }
}

fn row(transfers: Transfers, id: u32) -> impl IntoView {
    let job = move || {
        transfers
            .jobs
            .read()
            .iter()
            .find(|job| job.id == id)
            .map(|job| (job.state.clone(), job.percent, job.name.clone()))
    };
    let name = untrack(job).map(|(.., name)| name).unwrap_or_default();
    let (state, title) = (Memo::new(move |_| job().map(|(state, ..)| state)), StoredValue::new(name.clone()));
    let is_stalled = move || transfers.jobs.read().iter().any(|job| job.id == id && job.is_stalled);
    let stopped = move |why: String, verb: &'static str, dismissal: &str| {
        view! {
        <div class="item-text"><div class="file-name" title=title.get_value()>{title.get_value()}</div><div class="hint warn" role="alert">{why}</div></div>
        <button class="button" on:click=move |_| transfers.change_job(id, Job::retry)>{verb}</button>
        {Icon::Close.button(format!("{dismissal} {}", title.get_value()), move || transfers.remove(id))}
    }.into_any()
    };
    let content = move || {
        Some(match state.get()? {
            State::Exists => stopped("That name exists already.".to_owned(), "Replace", "Skip"),
            State::Stopped(why) => stopped(why, "Retry", "Dismiss"),
            State::Waiting | State::Sending => view! {
                <div class="item-text">
                    <div class="file-name">{name.clone()}</div>
                    <progress aria-label=name.clone() max="100" value=move || job().map(|(_, percent, _)| percent)></progress>
                    <div class="hint" role="status">{move || is_stalled().then_some("No connection. It will go on by itself.")}</div>
                </div>
                {Icon::Close.button(format!("Cancel {name}"), move || transfers.change_job(id, Job::cancel))}
            }
            .into_any(),
        })
    };
    view! { <div class="upload">{content}</div> }
}
