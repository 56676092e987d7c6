//! The hub's hold on a keeper: following its list, and going on with the next one.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use porthole_app::flow::lock::Event;
use porthole_app::protocol::Role;
use tokio::time::{Instant, sleep};

use super::{Hub, News};
use crate::config::Restore;
use crate::keeper::client::{Heard, Watch};
use crate::keeper::supervisor::{self, Attachment, Kind};
use crate::keeper::wire::Found;

/// Between tries to start a keeper. One that was told to stop is also left so long, as the machine may be going down.
const RESTART_PAUSE: Duration = Duration::from_secs(2);
/// A notice waits for the owner's first tab, and then this long for their others.
const NOTICE_LIFE: Duration = Duration::from_secs(10);

const RECOVERED: &str =
    "The keeper of the screens has restarted. Your shells are alive, but some output may be missing.";
const SHELLS_DIED: &str = "The process that held your shells has ended, and they ended with it. \
    New terminals work; keeper.log in the state folder may say what happened.";

/// Something for the owner to hear, whenever they come.
pub struct Notice {
    message: &'static str,
    first_told: Option<Instant>,
}

impl Hub {
    /// Takes on what a keeper has, and gives its watch.
    pub(super) fn take_on(&self, Attachment { watch, listing, kind, arrival }: Attachment) -> Watch {
        if let Kind::Outdated(why) = &kind {
            tracing::error!("the keeper could not be replaced: {why}");
        }
        let notice = {
            let mut state = self.state.lock();
            let had_shells = !state.rooms.is_empty();
            (state.keeper, state.listing.revision) = (kind, 0);
            let notice = match arrival.found {
                Found::Shells => Some(RECOVERED),
                Found::Checkpoints if had_shells => Some(SHELLS_DIED),
                Found::Nothing if had_shells && listing.terminals.is_empty() => Some(SHELLS_DIED),
                Found::Checkpoints | Found::Nothing => None,
            };
            state.notice = notice.map(|message| Notice { message, first_told: None });
            notice
        };
        self.adopt(listing);
        if arrival.found == Found::Checkpoints {
            self.take_back_from_guests();
        }
        if let Some(memo) = arrival.memo {
            self.resume_locks(&memo);
        }
        if let Some(message) = notice {
            tracing::error!("{message}");
            let _ = self.news.send(News::Notice);
        }
        watch
    }

    /// An approval was for the shell that has gone.
    fn take_back_from_guests(&self) {
        for terminal in self.list() {
            if let Some(guest) = terminal.lock.holder().filter(|who| who.role == Role::Guest) {
                self.step_everywhere(Event::Release(guest));
            }
        }
    }

    /// Mirrors the keeper's list. It replaces a keeper that dies.
    pub(super) async fn follow(self: Arc<Self>, mut watch: Watch) {
        loop {
            loop {
                match watch.next().await {
                    Heard::Listing(listing) => self.adopt(listing),
                    Heard::Stopping => break sleep(RESTART_PAUSE).await,
                    Heard::Gone => break,
                }
            }
            drop(watch);
            let attachment = loop {
                let restore = self.state.lock().restore;
                let integrates = self.state.lock().shell_integration;
                match supervisor::attach(&self.store, restore, integrates).await {
                    Ok(attachment) => break attachment,
                    Err(error) => tracing::error!("{error:#}"),
                }
                sleep(RESTART_PAUSE).await;
            };
            *self.shaping.lock().await = self.line();
            watch = self.take_on(attachment);
        }
    }

    /// Why the keeper is not this program, if it is not.
    pub fn keeper_note(&self) -> Option<String> {
        match &self.state.lock().keeper {
            Kind::Current => None,
            Kind::Outdated(why) => Some(format!(
                "The old keeper carries on with your shells, as a new one could not take over: {why}. \
                 `porthole restart` tries again."
            )),
        }
    }

    /// The notice that one of the owner's tabs is to be shown now.
    pub fn notice(&self) -> Option<&'static str> {
        let mut state = self.state.lock();
        let notice = state.notice.as_mut()?;
        (notice.first_told.get_or_insert_with(Instant::now).elapsed() < NOTICE_LIFE).then_some(notice.message)
    }

    /// Returns when the disk has only what `restore` allows.
    pub async fn set_restore(&self, restore: Restore) -> Result<()> {
        if self.state.lock().restore != restore {
            supervisor::set_restore(&self.store, restore).await?;
            self.state.lock().restore = restore;
        }
        Ok(())
    }
}
