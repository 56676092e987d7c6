//! Carries out the jobs of the queue. Like the card that starts it, this code is fetched at first use.

use futures_util::FutureExt;
use futures_util::future::abortable;
use leptos::prelude::*;
use porthole_protocol::ErrorCode;

use super::transfers::{Job, State, Transfers};
use super::upload::{self, Progress};

pub fn start(transfers: Transfers, job: &mut Job) {
    let (id, path, content, replace, landed) =
        (job.id, job.path.clone(), job.content.clone(), job.replace, job.landed.clone());
    let options = if job.is_pasted {
        ",pasted"
    } else if replace {
        ",replace"
    } else {
        ""
    };
    let report = move |progress| {
        transfers.change_job(id, |job| match progress {
            Progress::Percent(percent) => job.percent = percent,
            Progress::Stalled(is_stalled) => job.is_stalled = is_stalled,
        })
    };
    let (work, task) = abortable(async move {
        match upload::send(&path, content, options, report).await {
            Ok(stored) => {
                transfers.remove(id);
                landed.inspect(|landed| landed(stored.absolute));
            }
            Err(error) if error.code == ErrorCode::Conflict && !replace => {
                transfers.change_job(id, |job| job.state = State::Exists)
            }
            Err(error) => transfers.change_job(id, |job| job.state = State::Stopped(error.error)),
        }
        if !transfers.is_busy() {
            transfers.settled.notify();
        }
    });
    (job.state, job.task) = (State::Sending, Some(task));
    leptos::task::spawn_local(work.map(drop));
}
