//! The queue of uploads, and the card that shows it.

use std::rc::Rc;

use futures_util::FutureExt;
use futures_util::future::{AbortHandle, abortable};
use leptos::prelude::*;

use super::sources::{Content, Sources};
use super::upload;
use crate::protocol::{ErrorCode, FilePath, counted};
use crate::ui::browser::{js, keep};
use crate::ui::icon::Icon;
use crate::ui::workspace::Model;

/// Browsers open six connections to a host, and the page needs some.
const AT_ONCE: usize = 3;
const ROWS_SHOWN: usize = 4;

/// Is told where a file or a folder that the user gave has landed.
pub type Landed = Rc<dyn Fn(FilePath)>;

#[derive(Clone, PartialEq)]
enum State {
    Waiting,
    Sending,
    Exists,
    Stopped(String),
}

struct Job {
    id: u32,
    path: FilePath,
    content: Content,
    replace: bool,
    state: State,
    percent: u8,
    task: Option<AbortHandle>,
    landed: Option<Landed>,
}

impl Job {
    fn is_active(&self) -> bool {
        matches!(self.state, State::Waiting | State::Sending)
    }

    fn cancel(&mut self) {
        self.task.take().inspect(AbortHandle::abort);
        self.state = State::Stopped("Cancelled.".to_owned());
    }

    fn retry(&mut self) {
        (self.replace, self.state, self.percent) =
            (self.replace || self.state == State::Exists, State::Waiting, 0);
    }
}

#[derive(Clone, Copy)]
pub struct Transfers {
    /// One that is done leaves.
    jobs: RwSignal<Vec<Job>, LocalStorage>,
    ids: StoredValue<u32>,
    /// Fires when a job is done and none is left to run.
    pub settled: Trigger,
}

impl Transfers {
    pub fn new() -> Self {
        Self { jobs: RwSignal::new_local(Vec::new()), ids: StoredValue::new(0), settled: Trigger::new() }
    }

    pub async fn add(self, folder: FilePath, sources: Sources, landed: Option<Landed>) {
        let found = sources.read().await;
        self.change(|jobs| {
            for (path, content) in found {
                self.ids.update_value(|id| *id += 1);
                let (id, landed) =
                    (self.ids.get_value(), landed.clone().filter(|_| path.names().count() == 1));
                jobs.push(Job {
                    id,
                    path: folder.join(&path.0),
                    content,
                    replace: false,
                    state: State::Waiting,
                    percent: 0,
                    task: None,
                    landed,
                });
            }
        });
    }

    /// Changes the queue, and starts what may start.
    fn change(self, change: impl FnOnce(&mut Vec<Job>)) {
        self.jobs.try_update(|jobs| {
            change(jobs);
            let free = AT_ONCE.saturating_sub(jobs.iter().filter(|job| job.state == State::Sending).count());
            jobs.iter_mut()
                .filter(|job| job.state == State::Waiting)
                .take(free)
                .for_each(|job| self.start(job));
        });
    }

    fn change_job(self, id: u32, change: impl FnOnce(&mut Job)) {
        self.change(|jobs| _ = jobs.iter_mut().find(|job| job.id == id).map(change));
    }

    fn remove(self, id: u32) {
        self.change(|jobs| jobs.retain(|job| job.id != id));
    }

    fn start(self, job: &mut Job) {
        let (id, path, content, replace, landed) =
            (job.id, job.path.clone(), job.content.clone(), job.replace, job.landed.clone());
        let (work, task) = abortable(async move {
            match upload::send(&path, content, replace, move |percent| {
                self.change_job(id, |job| job.percent = percent)
            })
            .await
            {
                Ok(stored) => {
                    self.remove(id);
                    landed.inspect(|landed| landed(stored.absolute));
                }
                Err(error) if error.code == ErrorCode::Conflict && !replace => {
                    self.change_job(id, |job| job.state = State::Exists)
                }
                Err(error) => self.change_job(id, |job| job.state = State::Stopped(error.error)),
            }
            if !self.is_busy() {
                self.settled.notify();
            }
        });
        (job.state, job.task) = (State::Sending, Some(task));
        leptos::task::spawn_local(work.map(drop));
    }

    fn is_busy(self) -> bool {
        self.jobs.try_with_untracked(|jobs| jobs.iter().any(Job::is_active)) == Some(true)
    }
}

#[component]
pub fn Uploads() -> impl IntoView {
    let transfers = expect_context::<Model>().transfers;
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
                </div>
                {Icon::Close.button(format!("Cancel {name}"), move || transfers.change_job(id, Job::cancel))}
            }
            .into_any(),
        })
    };
    view! { <div class="upload">{content}</div> }
}
