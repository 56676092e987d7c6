//! A caller on a machine, for whom its hub speaks. The hub says who that is, and the machine's own limit decides.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use axum::http::HeaderMap;
use porthole_protocol::{Capability, Role, TerminalId, checked_label};
use porthole_system::clock;
use tokio::task::block_in_place;

use crate::app::App;
use crate::auth::audit::Actor;
use crate::auth::grants::view_starts::{Start, ViewStarts};
use crate::hub::Joined;
use crate::machine_link::messages::{CALLER_HEADER, CallerKind, DEVICE_PREFIX, HubCaller, from_header};
use porthole_protocol::Outcome;

const ID_BYTES: usize = 64;
const DETAIL_CHARS: usize = 300;

pub struct ThroughHub {
    pub joined: Arc<Joined>,
    pub said: HubCaller,
    /// Its id here.
    pub device: String,
    can: BTreeSet<Capability>,
    view_starts: OnceLock<ViewStarts>,
}

impl ThroughHub {
    pub fn of(joined: &Arc<Joined>, headers: &HeaderMap) -> Option<Self> {
        let mut said =
            from_header::<HubCaller>(headers.get(CALLER_HEADER)?).filter(|it| it.id.len() <= ID_BYTES)?;
        said.name = checked_label(&said.name).ok()?;
        let can = joined
            .allows
            .iter()
            .copied()
            .filter(|it| said.can.iter().any(|name| name == it.name()))
            .collect();
        let device = format!("{DEVICE_PREFIX}{}", said.id);
        Some(Self { joined: joined.clone(), said, device, can, view_starts: OnceLock::new() })
    }

    pub fn is_guest(&self) -> bool {
        matches!(self.said.kind, CallerKind::Guest | CallerKind::Watcher)
    }

    /// The owner, in a page or by a command.
    pub fn is_in_person(&self) -> bool {
        matches!(self.said.kind, CallerKind::Owner | CallerKind::Command)
    }

    pub fn can(&self, capability: Capability) -> bool {
        !self.is_guest() && self.can.contains(&capability)
    }

    pub fn role(&self) -> Role {
        match self.said.kind {
            CallerKind::Guest if self.joined.allows.contains(&Capability::TerminalsWrite) => Role::Guest,
            _ if !self.can(Capability::TerminalsWrite) => Role::Watcher,
            _ if self.is_in_person() => Role::Owner,
            _ => Role::Script,
        }
    }

    pub fn may_see(&self, terminal: &TerminalId) -> bool {
        terminal.machine().is_none()
            && self.said.terminals.as_ref().map_or(!self.is_guest(), |ids| ids.contains(terminal))
    }

    pub fn start_of(&self, terminal: &TerminalId) -> Option<Start> {
        if self.is_in_person() { Some(Start::default()) } else { self.view_starts.get()?.start_of(terminal) }
    }

    /// Of the query only the paths of files go in, as the rest may be terminal text.
    pub fn audit<B>(&self, app: &App, request: &axum::http::Request<B>, is_admitted: bool) {
        let pairs = request.uri().query().unwrap_or_default().split('&');
        let files: String = pairs
            .filter(|it| it.starts_with("path=") || it.starts_with("to="))
            .map(|it| format!(" {it}"))
            .collect();
        let what = format!("{} {}{files}", request.method(), request.uri().path());
        audit(
            app,
            Some(&self.said.name),
            if is_admitted { Outcome::Success } else { Outcome::Blocked },
            &what,
        );
    }

    /// Its first request here is later than its grant on the hub, so that errs on the safe side.
    pub async fn find_view_starts(&self, app: &App) {
        if self.is_in_person() {
            return;
        }
        if app.hub.view_starts(&self.said).is_none()
            && let Ok(starts) = app.terminals.starts().await
        {
            let starts = ViewStarts::noted(&starts, |id| self.may_see(id));
            let _ = block_in_place(|| {
                app.hub.note_view_starts(&app.store.writer()?.lenient(), &self.said, starts)
            });
        }
        app.hub.view_starts(&self.said).map(|starts| self.view_starts.set(starts));
    }
}

/// Puts what the hub does here into this machine's own log.
pub fn audit(app: &App, who: Option<&str>, outcome: Outcome, what: &str) {
    let (what, now) = (what.chars().take(DETAIL_CHARS).collect::<String>(), clock::now());
    let key = format!("{who:?} {outcome:?} {what}");
    if app.hub.audited.get(&key, now).is_none() {
        app.hub.audited.insert(key, (), now);
        let actor = Actor { address: "hub".to_owned(), browser: who.map(str::to_owned) };
        block_in_place(|| actor.record(&app.store, "hub-request", outcome, Some(what)));
    }
}
