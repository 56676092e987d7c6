//! `/sync`: tells a tab how the terminals differ from what it last heard.

use std::collections::HashSet;
use std::convert::Infallible;
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, LazyLock};

use axum::Extension;
use axum::extract::Query;
use axum::extract::ws::{Message, WebSocketUpgrade};
use axum::response::Response;
use porthole_protocol::lock::{Request, RequestState};
use porthole_protocol::socket::FromClient;
use porthole_protocol::sync::SyncEvent;
use porthole_protocol::{Capability, MachineInfo};
use porthole_protocol::{ClientId, OpenPort, Participant, Terminal, TerminalId, limits};
use porthole_system::clock;
use serde::Deserialize;

use super::socket::{self, End, Receiver, Sender, SocketHandler};
use crate::app::notifier;
use crate::http::identity::call::Call;
use crate::http::transport::extract::Checked;
use crate::http::transport::failure::Failure;
use crate::site;
use crate::terminals::News;
use crate::terminals::SentCall;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Options {
    client_id: Option<ClientId>,
    /// Asks for [`SyncEvent::Call`] and [`SyncEvent::ShowFile`].
    #[serde(default)]
    calls: bool,
    /// Asks for the machines, and for their terminals among this host's.
    #[serde(default)]
    machines: bool,
}

pub async fn open(
    Extension(call): Extension<Arc<Call>>,
    Checked(Query(options)): Checked<Query<Options>>,
    Checked(upgrade): Checked<WebSocketUpgrade>,
) -> Result<Response, Failure> {
    let you = call.participant(options.client_id)?;
    Ok(socket::accept(
        call.clone(),
        upgrade,
        limits::SYNC_FRAME_BYTES,
        None,
        Follower { call, you, wants_calls: options.calls, wants_machines: options.machines },
    )?)
}

struct Follower {
    call: Arc<Call>,
    you: Participant,
    wants_calls: bool,
    wants_machines: bool,
}

impl SocketHandler for Follower {
    async fn run(self, sender: &Sender, receiver: &mut Receiver) -> End {
        let Err(end) = tokio::select! {
            biased;
            end = self.report(sender) => end,
            end = listen(sender, receiver) => end,
        };
        end
    }
}

impl Follower {
    async fn report(&self, sender: &Sender) -> Result<Infallible, End> {
        let app = &self.call.app;
        let (mut changes, mut news) = (app.terminals.changes(), app.terminals.news());
        let (caller, mut machines) = (&self.call.caller, app.machines.changes());
        let is_called = caller.is_any_owner() && self.wants_calls;
        let mut files =
            (is_called && caller.can(Capability::FilesRead)).then(|| app.files_to_show.subscribe());
        let mut from_machines =
            (caller.is_owner() && self.wants_machines).then(|| app.machines.events.subscribe());
        sender
            .json(&SyncEvent::Hello {
                you: self.you.clone(),
                now: clock::now(),
                site: site::VERSION.to_owned(),
                restarted_at: app.terminals.restarted_at(),
            })
            .await?;
        let mut rights = app.rights.changes();
        let mut ports =
            (caller.is_any_owner() && caller.can(Capability::AppsUse)).then(|| app.terminals.open_ports());
        let mut told_machines = Vec::new();
        // As a tab takes them to be until it is told.
        let mut facts = [
            SyncEvent::Keeper { note: None },
            SyncEvent::Certificate { note: None },
            SyncEvent::Apps { apps: Vec::new(), ports: Vec::new() },
        ];
        let (mut told, mut heard) = (None::<Told>, Vec::new());
        loop {
            // News is told after the list as it stands by then, as a hub takes none of what it has not seen listed.
            heard.extend(std::iter::from_fn(|| news.try_recv().ok()));
            // First, so that a tab knows whose terminals are missing only because it is offline.
            if let Some(machines) = Some(self.machines()).filter(|it| *it != told_machines) {
                told_machines.clone_from(&machines);
                sender.json(&SyncEvent::Machines { machines }).await?;
            }
            let terminals =
                caller.view(if self.wants_machines { app.all_terminals() } else { app.terminals.list() });
            let waiting = |it: &Terminal| {
                it.lock
                    .requests
                    .iter()
                    .map(|request| News::Request(it.id.clone(), RequestState::Opened, request.clone()))
                    .collect::<Vec<_>>()
            };
            let missed = terminals
                .iter()
                .filter(|_| told.is_none())
                .flat_map(waiting)
                .chain(told.is_none().then_some(News::Notice))
                .chain(
                    (told.is_none() && !caller.is_owner() && is_called)
                        .then(|| notifier::unanswered(app))
                        .into_iter()
                        .flatten()
                        .map(News::Call),
                )
                .chain(heard.drain(..))
                .filter_map(|news| self.event_for(news));
            let (missed, now): (Vec<_>, Told) = (missed.collect(), terminals.iter().map(digest).collect());
            // A tab that stops reading must not hold on to a whole list.
            drop(terminals);
            told = Some(self.tell_differences(sender, told, now).await?);
            for event in missed {
                sender.json(&event).await?;
            }
            let mut open = ports.as_mut().map(|ports| ports.borrow_and_update().clone()).unwrap_or_default();
            open.extend(
                (caller.is_owner() && self.wants_machines)
                    .then(|| app.machines.ports())
                    .into_iter()
                    .flatten(),
            );
            for (told, fact) in facts.iter_mut().zip(self.facts(open)).filter(|(told, fact)| *told != fact) {
                sender.json(&fact).await?;
                *told = fact;
            }
            tokio::select! {
                biased;
                _ = changes.changed() => {}
                _ = rights.changed() => {}
                _ = machines.changed(), if self.wants_machines => {}
                Some(Ok(event)) = async { Some(from_machines.as_mut()?.recv().await) } => sender.json(&event).await?,
                Some(_) = async { Some(ports.as_mut()?.changed().await) } => {}
                Some(file) = async { Some(files.as_mut()?.recv().await) } => {
                    if let Ok((path, line, column)) = file {
                        sender.json(&SyncEvent::ShowFile { path, line, column, machine: None }).await?;
                    }
                }
                news = news.recv() => heard.extend(news.ok()),
            }
        }
    }

    /// Gives what the tab has been told then. A terminal may have changed again by the time that its turn comes.
    async fn tell_differences(&self, sender: &Sender, before: Option<Told>, now: Told) -> Result<Told, End> {
        let (known, mut told): (HashSet<_>, _) = (before.iter().flatten().collect(), Told::new());
        for entry in now {
            if known.contains(&entry) {
                told.push(entry);
            } else if let Some(terminal) =
                self.call.caller.view(self.call.app.terminal(&entry.0).into_iter().collect()).pop()
            {
                told.push(digest(&terminal));
                sender.json(&SyncEvent::Terminal { terminal: terminal.into() }).await?;
            }
        }
        let ids = |list: &Told| list.iter().map(|(id, _)| id.clone()).collect::<Vec<_>>();
        if before.as_ref().map(ids) != Some(ids(&told)) {
            sender.json(&SyncEvent::Terminals { ids: ids(&told) }).await?;
        }
        Ok(told)
    }

    /// Only the owner learns more of one than that it is there. One that is online has no time, which would always change.
    fn machines(&self) -> Vec<MachineInfo> {
        let (caller, all) = (&self.call.caller, self.wants_machines.then(|| self.call.app.machines.list()));
        let limited = |it: MachineInfo| match caller.is_owner() {
            true => MachineInfo { last_seen: it.last_seen.filter(|_| !it.online), ..it },
            false => MachineInfo { name: it.name, online: it.online, ..MachineInfo::default() },
        };
        all.into_iter().flatten().filter(|it| caller.may_reach(&it.name)).map(limited).collect()
    }

    /// How things stand, apart from the terminals.
    fn facts(&self, ports: Vec<OpenPort>) -> [SyncEvent; 3] {
        let (app, is_owner) = (&self.call.app, self.call.caller.is_owner());
        let troubles = if is_owner { app.certificate_troubles() } else { Vec::new() };
        [
            SyncEvent::Keeper { note: app.terminals.keeper_note().filter(|_| is_owner) },
            SyncEvent::Certificate { note: troubles.into_iter().next() },
            SyncEvent::Apps { apps: self.call.apps(), ports },
        ]
    }

    /// News is for the owner, and for the guest whom it is about.
    fn event_for(&self, news: News) -> Option<SyncEvent> {
        let is_owner = self.call.caller.is_any_owner();
        match news {
            News::Call(SentCall { terminal, .. }) | News::Request(terminal, ..)
                if terminal.machine().is_some()
                    && !(self.wants_machines && self.call.caller.may_see(&terminal)) =>
            {
                None
            }
            News::Notice if is_owner => {
                Some(SyncEvent::Notice { message: self.call.app.terminals.notice()?.to_owned() })
            }
            News::Call(SentCall { terminal, title, body, number }) if is_owner && self.wants_calls => {
                Some(SyncEvent::Call { session_id: terminal, title, body, number })
            }
            News::Notice | News::Call(..) => None,
            News::Request(session_id, fate, Request { id: request_id, guest, until }) => {
                (is_owner || guest.device == self.you.device).then_some(match fate {
                    RequestState::Opened => SyncEvent::LockRequest {
                        request_id,
                        session_id,
                        guest_name: guest.name,
                        expires_at: until,
                    },
                    RequestState::Approved => SyncEvent::LockRequestApproved { request_id },
                    RequestState::Denied => SyncEvent::LockRequestDenied { request_id },
                    RequestState::Expired => SyncEvent::LockRequestExpired { request_id },
                    RequestState::Withdrawn => SyncEvent::LockRequestWithdrawn { request_id },
                })
            }
        }
    }
}

/// The terminals as a tab knows them, in order, each with a hash of all that was said of it.
type Told = Vec<(TerminalId, u64)>;

fn digest(terminal: &Terminal) -> (TerminalId, u64) {
    static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::new);
    (terminal.id.clone(), HASHER.hash_one(terminal))
}

async fn listen(sender: &Sender, receiver: &mut Receiver) -> Result<Infallible, End> {
    loop {
        let answer = match receiver.next().await? {
            Message::Text(text) if matches!(serde_json::from_str(&text), Ok(FromClient::Ping)) => {
                SyncEvent::Pong
            }
            Message::Text(_) | Message::Binary(_) => {
                SyncEvent::Error { error: "This socket takes only `ping`.".to_owned() }
            }
            _ => continue,
        };
        sender.json(&answer).await?;
    }
}
