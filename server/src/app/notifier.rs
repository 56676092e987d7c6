//! Decides what is worth a notice, and hands it to everyone who wants it. Each delivery is a task of its own.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use porthole_app::flow::burst::Burst;
use porthole_protocol::lock::{REQUEST_LIFE, RequestState};
use porthole_protocol::{Notice, Participant, Role, Terminal, TerminalId};
use porthole_system::clock::{self, days};
use tokio::task::block_in_place;
use url::Url;

use crate::app::{App, LOCAL_DEVICE};
use crate::notices::delivery::{Delivery, DeliveryError};
use crate::notices::subscriptions::Subscription;
use crate::notices::vapid::Vapid;
use crate::notices::{push, webhook};
use crate::terminals::News;

/// A notice before it has the address by which its reader reaches us.
#[derive(Clone)]
pub struct Message {
    pub title: String,
    pub body: String,
    pub terminal: Option<TerminalId>,
    /// After this it is no news.
    pub life: Duration,
}

impl Message {
    fn of(terminal: &Terminal, body: String, life: Duration) -> Self {
        Self { title: terminal.label.clone(), body, terminal: Some(terminal.id.clone()), life }
    }

    fn at(&self, site: &str) -> Result<Notice> {
        let mut url = Url::parse(site)?;
        if let Some(id) = &self.terminal {
            url.query_pairs_mut().append_pair("terminal", &id.0);
        }
        Ok(Notice {
            title: self.title.clone(),
            body: self.body.clone(),
            session_id: self.terminal.clone(),
            url: url.into(),
        })
    }
}

/// A token could be theirs at a command line. A guest must not keep a notice from them.
fn may_be_the_owner(who: &Participant) -> bool {
    matches!(who.role, Role::Owner | Role::Script)
}

/// Only the owner's page shows a request for control.
fn is_shown_requests(who: &Participant) -> bool {
    who.role == Role::Owner && who.device != LOCAL_DEVICE
}

pub async fn run(app: Arc<App>) {
    let (mut changes, mut news) = (app.terminals.changes(), app.terminals.news());
    let start = |terminal: Terminal| (terminal.id, (terminal.activity.alerts, Burst::default()));
    let mut known: HashMap<_, _> = app.terminals.list().into_iter().map(start).collect();
    loop {
        let (terminals, now) = (app.terminals.list(), clock::now());
        known.retain(|id, _| terminals.iter().any(|terminal| terminal.id == *id));
        for terminal in &terminals {
            let (alerts, burst) = known.entry(terminal.id.clone()).or_default();
            let count =
                terminal.activity.alerts.saturating_sub(std::mem::replace(alerts, terminal.activity.alerts));
            let body = match count {
                _ if terminal.muted || app.terminals.is_looked_at(&terminal.id, may_be_the_owner) => {
                    *burst = Burst::default();
                    None
                }
                0 => burst.tick(now),
                _ => burst.called(count, &terminal.activity.alert, now),
            };
            body.into_iter().for_each(|body| announce(&app, &Message::of(terminal, body, days(1))));
        }
        let next = known.values().filter_map(|(_, burst)| burst.deadline()).min();
        tokio::select! {
            _ = tokio::time::timeout(next.map_or(Duration::MAX, |at| at.since(now)), changes.changed()) => {}
            Ok(news) = news.recv() => if let News::Request(id, RequestState::Opened, request) = news
                && let Ok(terminal) = app.terminals.get(&id)
                && !app.terminals.is_looked_at(&id, is_shown_requests)
            {
                announce(&app, &Message::of(&terminal, format!("{} asks for control.", request.guest.name), REQUEST_LIFE));
            },
        }
    }
}

fn announce(app: &Arc<App>, message: &Message) {
    let settings = app.settings();
    for subscription in app.subscribers() {
        tokio::spawn(deliver(app.clone(), subscription, message.clone()));
    }
    if let Some(url) = &settings.notify_url {
        let (delivery, end) = (
            message.at(&settings.url()).and_then(|notice| webhook::delivery(url, &notice)),
            clock::now() + message.life,
        );
        let (app, url) = (app.clone(), url.clone());
        tokio::spawn(async move {
            let is_wanted = || clock::now() < end && app.settings().notify_url.as_ref() == Some(&url);
            if let Err(error) = async { delivery.map_err(unsendable)?.send(is_wanted).await }.await {
                tracing::warn!("a notice did not reach NOTIFY_URL: {}", error.why());
            }
        });
    }
}

fn unsendable(why: anyhow::Error) -> DeliveryError {
    DeliveryError::Refused(format!("{why:#}"))
}

pub fn delivery(app: &App, to: &Subscription, message: &Message) -> Result<Delivery, DeliveryError> {
    let make = || {
        let key = Vapid::load(&app.store)?.context("the push key is gone")?;
        let site = app.settings().public_url.as_ref().map_or(to.site.clone(), Url::to_string);
        push::delivery(to, &key, &message.at(&site)?, message.life, clock::now())
    };
    block_in_place(make).map_err(unsendable)
}

async fn deliver(app: Arc<App>, to: Subscription, message: Message) {
    let end = clock::now() + message.life;
    let is_wanted = || {
        clock::now() < end && app.subscribers().iter().any(|it| it.browser.endpoint == to.browser.endpoint)
    };
    if let Err(error) = async { delivery(&app, &to, &message)?.send(is_wanted).await }.await {
        note_failure(&app, &to, &error);
    }
}

/// An endpoint's path lets anyone send to that browser, so it stays out of the log.
pub fn note_failure(app: &App, to: &Subscription, error: &DeliveryError) {
    let service = to.endpoint().map(|url| url.origin().ascii_serialization()).unwrap_or_default();
    tracing::warn!("a notice did not reach the push service {service}: {}", error.why());
    if matches!(error, DeliveryError::Gone) {
        let _ = app.writing(|writer| {
            app.subscriptions.revoke(writer, |it| it.browser.endpoint == to.browser.endpoint)
        });
    }
}
