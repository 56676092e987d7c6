//! Follows a machine's `/sync`, for the hub's list and the owner's notices.

use std::convert::Infallible;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use futures_util::StreamExt;
use porthole_protocol::limits::{LABEL_CHARS, SILENCE, SYNC_FRAME_BYTES};
use porthole_protocol::lock::{Request, RequestState};
use porthole_protocol::sync::SyncEvent;
use porthole_protocol::{Capability, TerminalId};
use porthole_system::clock;
use tokio::task::block_in_place;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;

use super::{App, LOCAL_DEVICE, notifier};
use crate::machine_link::messages::{CALLER_HEADER, CallerKind, HubCaller, LAPSE_ROUTE, as_header};
use crate::machines::lane::Lane;
use crate::machines::listing::plain_text;
use crate::machines::{Machine, State};
use crate::terminals::{News, SentCall};

/// A machine that sends without end is read no faster than an event in this long, or that for each 4 KiB of it.
const EVENT_COST: Duration = Duration::from_millis(2);
/// It may be this far ahead of that pace.
const EVENT_BURST: Duration = Duration::from_secs(1);
const TEXT_CHARS: usize = 600;
/// How old "last seen" may be after a crash of the hub.
const SAVE_INTERVAL: Duration = Duration::from_secs(5 * 60);
const SAVE_PAUSE: Duration = Duration::from_secs(1);

impl App {
    pub fn save_machines(&self) {
        let _ = block_in_place(|| self.machines.save(&self.store.writer()?));
    }

    pub async fn keep_machines_saved(self: Arc<Self>) {
        loop {
            let is_due = timeout(SAVE_INTERVAL, self.machines.unsaved.notified()).await.is_ok();
            if is_due || self.machines.list().iter().any(|it| it.online) {
                self.save_machines();
            }
            sleep(SAVE_PAUSE).await;
        }
    }
}

pub async fn follow(app: &Arc<App>, machine: &Machine, lane: &Lane) -> Result<Infallible> {
    app.machines.unsaved.notify_one();
    if !app.machines.change(machine, |state| state.seen.allows(Capability::TerminalsRead)) {
        app.machines.change(machine, |state| (state.is_online, state.listing) = (true, Default::default()));
        return std::future::pending().await;
    }
    let (id, name, can) =
        ("hub".to_owned(), "The hub".to_owned(), Capability::ALL.map(|it| it.name().to_owned()).into());
    let owner = HubCaller { kind: CallerKind::Owner, id, name, can, terminals: None, widened_at: None };
    let mut request = "ws://localhost/sync?calls=true".into_client_request()?;
    request.headers_mut().insert(CALLER_HEADER, as_header(&owner));
    let config =
        WebSocketConfig::default().read_buffer_size(4 << 10).max_message_size(Some(SYNC_FRAME_BYTES));
    let opening = tokio_tungstenite::client_async_with_config(
        request,
        lane.to_api(true)?,
        Some(config.max_frame_size(Some(SYNC_FRAME_BYTES))),
    );
    let (mut socket, _) = timeout(SILENCE, opening)
        .await
        .ok()
        .and_then(Result::ok)
        .context("it does not list its terminals")?;
    let (mut watch, mut paid_until) =
        (Watch { app, name: &machine.name, requests: Vec::new() }, Instant::now());
    let mut rights = app.rights.changes();
    loop {
        evict_the_revoked(app, machine, lane).await?;
        let next = tokio::select! {
            Ok(()) = rights.changed() => continue,
            next = timeout(SILENCE, socket.next()) => next.ok().flatten().and_then(Result::ok),
        };
        let bytes = next.context("its list of terminals has broken off")?.into_data();
        // A later release may have other events.
        if let Ok(event) = serde_json::from_slice(&bytes) {
            let effects = app.machines.change(machine, |state| {
                if lane.ended.is_cancelled() { Ok(Vec::new()) } else { watch.take(state, event) }
            })?;
            effects.into_iter().for_each(|effect| effect.carry_out(app));
        }
        paid_until = paid_until.max(Instant::now()) + EVENT_COST * (1 + (bytes.len() >> 12) as u32);
        if paid_until > Instant::now() + EVENT_BURST {
            sleep_until(paid_until - EVENT_BURST).await;
        }
    }
}

/// A lock, a request for one and queued input outlast their socket, and only the hub knows whose rights have ended.
async fn evict_the_revoked(app: &App, machine: &Machine, lane: &Lane) -> Result<()> {
    let has_ended = |id: &String| {
        let is_unchecked = id == LOCAL_DEVICE || app.settings().auth_disabled && id.parse::<IpAddr>().is_ok();
        !is_unchecked && !app.grants.is_live(id, clock::now())
    };
    for id in app.machines.claimants(machine).into_iter().filter(has_ended) {
        app.machines.change(machine, |state| state.listing.claimants.retain(|it| *it != id));
        let name = "The hub".to_owned();
        let caller = HubCaller {
            kind: CallerKind::Command,
            id,
            name,
            can: Vec::new(),
            terminals: None,
            widened_at: None,
        };
        let request = hyper::Request::delete(LAPSE_ROUTE).body(Default::default())?;
        drop(timeout(SILENCE, lane.send(&caller, request)).await.ok().context("it does not answer")??);
    }
    Ok(())
}

/// What follows from an event, once the machine's state is no longer locked.
enum Effect {
    Call(SentCall),
    TakeBack(TerminalId),
    Announce(News),
    TellPages(SyncEvent),
}

impl Effect {
    fn carry_out(self, app: &Arc<App>) {
        match self {
            Self::Call(notice) => {
                notifier::call(app, notice);
                app.machines.unsaved.notify_one();
            }
            Self::TakeBack(id) => notifier::take_back(app, &id),
            Self::Announce(news) => app.terminals.announce(news),
            Self::TellPages(event) => drop(app.machines.events.send(event)),
        }
    }
}

struct Watch<'a> {
    app: &'a App,
    name: &'a str,
    /// The guests' requests for control that have been announced, and have not ended.
    requests: Vec<(TerminalId, Request)>,
}

impl Watch<'_> {
    fn take(&mut self, state: &mut State, event: SyncEvent) -> Result<Vec<Effect>> {
        let name = self.name;
        let effect = match event {
            SyncEvent::Terminal { terminal } => {
                let may_ask = |guest: &str, id: &TerminalId| {
                    let (links, now) = (self.app.grants.links.all(), clock::now());
                    links.iter().any(|it| {
                        it.id == guest
                            && !it.watch_only
                            && it.session_ids.contains(id)
                            && it.end(now).is_none()
                    })
                };
                state.listing.describe(name, *terminal, may_ask).map(|()| None)?
            }
            SyncEvent::Terminals { ids } => {
                state.listing.place(name, &ids)?;
                state.seen.calls.retain(|id, _| state.listing.terminals.iter().any(|it| it.id == *id));
                state.is_online = true;
                None
            }
            SyncEvent::Apps { ports, .. } => {
                state.listing.set_ports(name, ports);
                None
            }
            SyncEvent::Call { session_id, title, body, number } => {
                let terminal = TerminalId::on(name, &session_id);
                // Each new link is told again of the calls that stand.
                let is_new = state.listing.terminals.iter().any(|it| it.id == terminal)
                    && state.seen.calls.insert(terminal.clone(), number) != Some(number);
                (is_new && state.may_disturb()).then(|| {
                    state.on_show.insert(terminal.clone());
                    let title = format!("{name} · {}", plain_text(&title, 2 * LABEL_CHARS));
                    Effect::Call(SentCall { terminal, title, body: plain_text(&body, TEXT_CHARS), number })
                })
            }
            SyncEvent::ShowFile { path, line, column, .. } => state.may_disturb().then(|| {
                Effect::TellPages(SyncEvent::ShowFile { path, line, column, machine: Some(name.to_owned()) })
            }),
            SyncEvent::Notice { message } => state.may_disturb().then(|| {
                Effect::TellPages(SyncEvent::Notice {
                    message: format!("{name}: {}", plain_text(&message, TEXT_CHARS)),
                })
            }),
            SyncEvent::LockRequest { request_id, session_id, .. } => {
                self.open_request(state, &session_id, &request_id)
            }
            SyncEvent::LockRequestApproved { request_id } => {
                self.end_request(&request_id, RequestState::Approved)
            }
            SyncEvent::LockRequestDenied { request_id } => {
                self.end_request(&request_id, RequestState::Denied)
            }
            SyncEvent::LockRequestExpired { request_id } => {
                self.end_request(&request_id, RequestState::Expired)
            }
            SyncEvent::LockRequestWithdrawn { request_id } => {
                self.end_request(&request_id, RequestState::Withdrawn)
            }
            SyncEvent::Hello { .. }
            | SyncEvent::Keeper { .. }
            | SyncEvent::Certificate { .. }
            | SyncEvent::Machines { .. }
            | SyncEvent::Error { .. }
            | SyncEvent::Pong => None,
        };
        let is_settled =
            |id: &TerminalId| !state.listing.terminals.iter().any(|it| it.id == *id && it.private.needs_you);
        Ok(effect.into_iter().chain(state.on_show.extract_if(is_settled).map(Effect::TakeBack)).collect())
    }

    fn open_request(&mut self, state: &mut State, terminal: &TerminalId, id: &str) -> Option<Effect> {
        let (terminal, id) = (TerminalId::on(self.name, terminal), format!("{}.{id}", self.name));
        let lock = &state.listing.terminals.iter().find(|it| it.id == terminal)?.lock;
        let request = lock.requests.iter().find(|it| it.id == id)?.clone();
        // A guest has one at a time.
        self.requests.retain(|(_, other)| other.guest.device != request.guest.device);
        self.requests.push((terminal.clone(), request.clone()));
        state.may_disturb().then_some(Effect::Announce(News::Request(
            terminal,
            RequestState::Opened,
            request,
        )))
    }

    fn end_request(&mut self, id: &str, fate: RequestState) -> Option<Effect> {
        let id = format!("{}.{id}", self.name);
        let (terminal, request) = self.requests.remove(self.requests.iter().position(|(_, it)| it.id == id)?);
        Some(Effect::Announce(News::Request(terminal, fate, request)))
    }
}
