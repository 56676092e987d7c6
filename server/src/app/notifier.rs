//! Decides what is worth a notice, and hands it to everyone who wants it. Each delivery is a task of its own.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use crate::notices::burst::Burst;
use crate::terminals;
use anyhow::{Context, Result};
use porthole_keeper::Call;
use porthole_protocol::lock::{REQUEST_LIFE, RequestState};
use porthole_protocol::{Notice, Participant, Role, Terminal, TerminalId};
use porthole_protocol::{StatusState, Timestamp};
use porthole_system::clock::{self, days};
use tokio::task::block_in_place;
use url::Url;

use crate::app::{App, LOCAL_DEVICE};
use crate::notices::delivery::{Delivery, DeliveryError};
use crate::notices::subscriptions::Subscription;
use crate::notices::vapid::Vapid;
use crate::notices::{push, webhook};
use crate::terminals::News;
use crate::terminals::Waiting;
use crate::terminals::projects::project_of;

/// How long a push service keeps a call for a device that is off.
const CALL_LIFE: Duration = days(1);

/// A notice before it has the address by which its reader reaches us.
#[derive(Clone)]
pub struct Message {
    pub title: String,
    pub body: String,
    pub terminal: Option<TerminalId>,
    /// After this it is no news.
    pub life: Duration,
    /// It is no notice, and takes the terminal's last one back.
    pub settled: bool,
}

/// What has been sent of one terminal's calls.
#[derive(Default)]
struct Sent {
    burst: Burst,
    answers: u64,
    /// The program that called last.
    program: Option<String>,
    /// A device may still show a notice.
    is_on_show: bool,
}

impl Message {
    fn of(terminal: &TerminalId, title: String, body: String, life: Duration) -> Self {
        Self { title, body, terminal: Some(terminal.clone()), life, settled: false }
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
            settled: self.settled,
        })
    }
}

/// Only the owner's page shows a request for control.
fn is_shown_requests(who: &Participant) -> bool {
    who.role == Role::Owner && who.device != LOCAL_DEVICE
}

/// As in "shop · claude-code". The project is looked up now, as the list may not have it yet.
fn title_of(terminal: &Terminal, program: Option<&String>) -> String {
    let project = block_in_place(|| project_of(terminal.private.cwd.as_deref()?.as_ref()));
    let place = project.map_or_else(|| terminal.label.clone(), |project| project.name);
    let title = program.map_or_else(|| place.clone(), |program| format!("{place} · {program}"));
    title.replace(char::is_control, " ")
}

/// What is said of a call that has no text.
fn plain_call(call: &Call) -> String {
    let who = call.program.as_deref().unwrap_or("The terminal");
    match call.state {
        Some(StatusState::Done) => format!("{who} has finished, and needs you."),
        Some(StatusState::Error) => format!("{who} has failed, and needs you."),
        _ => format!("{who} needs you."),
    }
}

impl Sent {
    /// The body of the notice that is due.
    fn next(&mut self, waiting: &Waiting, now: Timestamp) -> Option<String> {
        // A new question after an answer is no part of a burst.
        if std::mem::replace(&mut self.answers, waiting.answers) != waiting.answers || waiting.is_silenced {
            self.burst = Burst::default();
        }
        match &waiting.calls {
            _ if waiting.is_silenced => None,
            _ if waiting.is_settled => {
                self.burst.drop_folded();
                None
            }
            Some((count, call)) => {
                self.program.clone_from(&call.program);
                self.burst.called(*count, &call.text, plain_call(call), now)
            }
            None => self.burst.tick(now),
        }
    }
}

pub async fn run(app: Arc<App>) {
    let (mut changes, mut news) = (app.terminals.changes(), app.terminals.news());
    let mut known = HashMap::<TerminalId, Sent>::new();
    loop {
        let (all, now) = (app.terminals.take_calls(), clock::now());
        let mut gone = std::mem::take(&mut known);
        for waiting in all {
            let mut sent = gone.remove(&waiting.id).unwrap_or_default();
            if let Some((body, terminal)) =
                sent.next(&waiting, now).and_then(|body| Some((body, app.terminals.get(&waiting.id).ok()?)))
            {
                let title = title_of(&terminal, sent.program.as_ref());
                call(
                    &app,
                    terminals::SentCall { terminal: terminal.id, title, body, number: waiting.number },
                );
                sent.is_on_show = true;
            } else if waiting.is_settled && std::mem::take(&mut sent.is_on_show) {
                take_back(&app, &waiting.id);
            }
            known.insert(waiting.id, sent);
        }
        gone.iter().filter(|(_, sent)| sent.is_on_show).for_each(|(id, _)| take_back(&app, id));
        let next = known.values().filter_map(|sent| sent.burst.deadline()).min();
        tokio::select! {
            _ = tokio::time::timeout(next.map_or(Duration::MAX, |at| at.since(now)), changes.changed()) => {}
            Ok(news) = news.recv() => if let News::Request(id, RequestState::Opened, request) = news
                && let Some(terminal) = app.terminal(&id)
                && !app.terminals.is_looked_at_by(&id, is_shown_requests)
            {
                announce(&app, &Message::of(&id, terminal.label, format!("{} asks for control.", request.guest.name), REQUEST_LIFE));
            },
        }
    }
}

pub(super) fn call(app: &Arc<App>, notice: terminals::SentCall) {
    announce(app, &Message::of(&notice.terminal, notice.title.clone(), notice.body.clone(), CALL_LIFE));
    app.terminals.announce(News::Call(notice));
}

/// For a hub that may have missed them.
pub fn unanswered(app: &App) -> Vec<terminals::SentCall> {
    let notice = |(terminal, number, call): (TerminalId, u64, Call)| {
        let title = title_of(&app.terminals.get(&terminal).ok()?, call.program.as_ref());
        let body = if call.text.is_empty() { plain_call(&call) } else { call.text };
        Some(terminals::SentCall { terminal, title, body, number })
    };
    app.terminals.unanswered_calls().into_iter().filter_map(notice).collect()
}

/// Has the devices whose page is closed take a terminal's notice away.
pub(super) fn take_back(app: &Arc<App>, terminal: &TerminalId) {
    let message = Message {
        settled: true,
        ..Message::of(terminal, "Porthole".to_owned(), "Answered.".to_owned(), CALL_LIFE)
    };
    for subscription in app.subscribers().into_iter().filter(Subscription::takes_quiet_messages) {
        tokio::spawn(deliver(app.clone(), subscription, message.clone()));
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
