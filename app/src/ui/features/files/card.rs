//! The card that shows the queue of uploads.

use leptos::prelude::*;
use porthole_protocol::{FilePath, counted};

use super::sending;
use super::transfers::{Job, State, Transfers};
use crate::ui::platform::js;
use crate::ui::platform::reactive::keep;
use crate::ui::widgets::icon::Icon;

const ROWS_SHOWN: usize = 4;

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
        let (running, others) = (
            jobs.iter().filter(|job| job.state == State::Sending),
            jobs.iter().filter(|job| job.state != State::Sending),
        );
        running.chain(others).take(ROWS_SHOWN).map(|job| job.id).collect::<Vec<_>>()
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
            <div class="upload" hidden=move || all.get() < 2>
                <strong class="item-text" role="status">{move || format!("{} left", counted(all.get() as u64, "upload"))}</strong>
                <button class="button" hidden=move || existing.get() < 2 on:click=move |_| retry_all(true)>"Replace all"</button>
                <button class="button" hidden=move || stopped.get() < 2 on:click=move |_| retry_all(false)>"Retry all"</button>
                <button class="button" on:click=cancel_all>"Cancel all"</button>
            </div>
            <For each=shown key=|id| *id children=move |id| row(transfers, id) />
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
            .map(|job| (job.state.clone(), job.percent, job.path.clone()))
    };
    let name = untrack(job)
        .and_then(|(.., path)| Some(FilePath(path.names().next_back()?.to_vec()).text()))
        .unwrap_or_default();
    let (state, title) = (Memo::new(move |_| job().map(|(state, ..)| state)), StoredValue::new(name.clone()));
    let is_stalled = move || transfers.jobs.read().iter().any(|job| job.id == id && job.is_stalled);
    let stopped = move |why: String, verb: &'static str, dismissal: &str| {
        view! {
        <div class="item-text"><div class="file-name">{title.get_value()}</div><div class="hint warn" role="alert">{why}</div></div>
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
