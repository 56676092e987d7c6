//! Follows the keeper's list, goes on with the next keeper when one ends, and tells it the settings.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use porthole_keeper::Recovered;
use porthole_keeper::Settings;
use porthole_keeper::supervisor::{self, Attachment};
use porthole_keeper::{Watch, WatchEvent};
use porthole_protocol::Role;
use porthole_protocol::lock::Event;
use tokio::time::{Instant, sleep};

use super::{News, Terminals};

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

impl Terminals {
    /// Takes on what a keeper has, and gives its watch.
    pub(super) fn take_on(
        &self,
        Attachment { watch, listing, why_outdated, report: arrival }: Attachment,
    ) -> Watch {
        if let Some(why) = &why_outdated {
            tracing::error!("the keeper could not be replaced: {why}");
        }
        let notice = {
            let mut state = self.state.lock();
            let had_shells = !state.viewers.is_empty();
            (state.why_outdated, state.listing.revision) = (why_outdated, 0);
            let notice = match arrival.found {
                Recovered::Shells => Some(RECOVERED),
                Recovered::Checkpoints if had_shells => Some(SHELLS_DIED),
                Recovered::Nothing if had_shells && listing.terminals.is_empty() => Some(SHELLS_DIED),
                Recovered::Checkpoints | Recovered::Nothing => None,
            };
            state.notice = notice.map(|message| Notice { message, first_told: None });
            notice
        };
        self.adopt(listing);
        if arrival.found == Recovered::Checkpoints {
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

    /// The owner approved a guest for the shell that has gone, and not for the new one.
    fn take_back_from_guests(&self) {
        for terminal in self.list() {
            if let Some(guest) = terminal.lock.controller().filter(|who| who.role == Role::Guest) {
                self.step_everywhere(Event::Release(guest));
            }
        }
    }

    /// Mirrors the keeper's list. It replaces a keeper that dies.
    pub(super) async fn follow(self: Arc<Self>, mut watch: Watch) {
        loop {
            loop {
                match watch.next().await {
                    WatchEvent::Listing(listing) => self.adopt(listing),
                    WatchEvent::Stopping => break sleep(RESTART_PAUSE).await,
                    WatchEvent::Gone => break,
                }
            }
            drop(watch);
            tracing::debug!("the keeper has gone, and another is sought");
            let attachment = loop {
                let settings = self.state.lock().settings.clone();
                match supervisor::attach(&self.store, &settings).await {
                    Ok(attachment) => break attachment,
                    Err(error) => tracing::error!("{error:#}"),
                }
                sleep(RESTART_PAUSE).await;
            };
            *self.shaping.lock().await = self.keeper();
            watch = self.take_on(attachment);
        }
    }

    /// Why the keeper is not this program, if it is not.
    pub fn keeper_note(&self) -> Option<String> {
        self.state.lock().why_outdated.as_ref().map(|why| {
            format!(
                "The old keeper carries on with your shells, as a new one could not take over: {why}. \
                 `porthole restart` tries again."
            )
        })
    }

    /// The notice that one of the owner's tabs is to be shown now.
    pub fn notice(&self) -> Option<&'static str> {
        let mut state = self.state.lock();
        let notice = state.notice.as_mut()?;
        (notice.first_told.get_or_insert_with(Instant::now).elapsed() < NOTICE_LIFE).then_some(notice.message)
    }

    /// Returns when the keeper follows them, and the disk has only what they allow.
    pub async fn configure(&self, settings: Settings) -> Result<()> {
        self.state.lock().settings.shell_integration = settings.shell_integration;
        if self.state.lock().settings != settings {
            supervisor::configure(&self.store, &settings).await?;
            self.state.lock().settings = settings;
        }
        Ok(())
    }
}
