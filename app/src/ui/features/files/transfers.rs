//! The queue of uploads.

use std::rc::Rc;

use futures_util::future::AbortHandle;
use leptos::prelude::*;
use porthole_protocol::FilePath;

use crate::files::host_file::HostFile;
use crate::ui::platform::sources::{Content, Sources};

/// Browsers open six connections to a host, and the page needs some.
const AT_ONCE: usize = 3;

/// Is told where a file or a folder that the user gave has landed.
pub type Landed = Rc<dyn Fn(FilePath)>;

type Starter = fn(Transfers, &mut Job);

#[derive(Clone, PartialEq)]
pub enum State {
    Waiting,
    Sending,
    Exists,
    Stopped(String),
}

pub struct Job {
    pub id: u32,
    pub path: HostFile,
    /// Its path within what the user gave.
    pub name: String,
    pub content: Content,
    pub replace: bool,
    /// Its path is in the private folder for pasted files.
    pub is_pasted: bool,
    pub state: State,
    pub percent: u8,
    pub task: Option<AbortHandle>,
    /// It waits for the server to be reachable again.
    pub is_stalled: bool,
    pub landed: Option<Landed>,
}

impl Job {
    pub fn is_active(&self) -> bool {
        matches!(self.state, State::Waiting | State::Sending)
    }

    pub fn cancel(&mut self) {
        self.task.take().inspect(AbortHandle::abort);
        self.state = State::Stopped("Cancelled.".to_owned());
    }

    pub fn retry(&mut self) {
        self.is_stalled = false;
        (self.replace, self.state, self.percent) =
            (self.replace || self.state == State::Exists, State::Waiting, 0);
    }
}

#[derive(Clone, Copy)]
pub struct Transfers {
    /// One that is done leaves.
    pub(super) jobs: RwSignal<Vec<Job>, LocalStorage>,
    ids: StoredValue<u32>,
    /// What starts a job. It comes with the card, so that the first load has the code of neither.
    starter: StoredValue<Option<Starter>>,
    /// Set at each try to fetch the card.
    pub is_wanted: RwSignal<bool>,
    /// Fires when a job is done and none is left to run.
    pub settled: Trigger,
}

impl Transfers {
    pub fn new() -> Self {
        Self {
            jobs: RwSignal::new_local(Vec::new()),
            ids: StoredValue::new(0),
            starter: StoredValue::new(None),
            is_wanted: RwSignal::new(false),
            settled: Trigger::new(),
        }
    }

    pub async fn add(self, folder: HostFile, sources: Sources, landed: Option<Landed>) {
        self.add_to(folder, false, sources, landed).await;
    }

    /// With `is_pasted`, `folder` is below its machine's private one for pasted files.
    pub async fn add_to(self, folder: HostFile, is_pasted: bool, sources: Sources, landed: Option<Landed>) {
        let found = if is_pasted { sources.stamped() } else { sources }.read().await;
        if !self.can_start() {
            self.is_wanted.try_set(true);
        }
        self.change(|jobs| {
            for (path, content) in found {
                self.ids.update_value(|id| *id += 1);
                let (id, landed) =
                    (self.ids.get_value(), landed.clone().filter(|_| path.names().count() == 1));
                jobs.push(Job {
                    id,
                    path: folder.join(&path.0),
                    name: path.text(),
                    content,
                    replace: false,
                    is_pasted,
                    state: State::Waiting,
                    percent: 0,
                    task: None,
                    is_stalled: false,
                    landed,
                });
            }
        });
    }

    /// Whether none is under way, and none waits for the user's word.
    pub fn is_empty(self) -> bool {
        self.jobs.with_untracked(Vec::is_empty)
    }

    pub fn can_start(self) -> bool {
        self.starter.try_get_value().flatten().is_some()
    }

    /// For when the code that starts jobs cannot be had: cancels those that wait for it. True if there were any.
    pub fn give_up_unstarted(self) -> bool {
        let has_some = !self.can_start() && self.is_busy();
        if has_some {
            self.is_wanted.set(false);
            self.change(|jobs| jobs.iter_mut().for_each(Job::cancel));
        }
        has_some
    }

    pub(super) fn start_with(self, starter: Starter) {
        self.starter.set_value(Some(starter));
        self.change(|_| {});
    }

    /// Changes the queue, and starts what may start.
    pub(super) fn change(self, change: impl FnOnce(&mut Vec<Job>)) {
        self.jobs.try_update(|jobs| {
            change(jobs);
            let Some(start) = self.starter.get_value() else { return };
            let free = AT_ONCE.saturating_sub(jobs.iter().filter(|job| job.state == State::Sending).count());
            jobs.iter_mut()
                .filter(|job| job.state == State::Waiting)
                .take(free)
                .for_each(|job| start(self, job));
        });
    }

    pub(super) fn change_job(self, id: u32, change: impl FnOnce(&mut Job)) {
        self.change(|jobs| _ = jobs.iter_mut().find(|job| job.id == id).map(change));
    }

    pub(super) fn remove(self, id: u32) {
        self.change(|jobs| jobs.retain(|job| job.id != id));
    }

    pub fn is_busy(self) -> bool {
        self.jobs.try_with_untracked(|jobs| jobs.iter().any(Job::is_active)) == Some(true)
    }
}
