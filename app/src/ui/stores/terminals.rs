//! The terminals, as the server last described them.

use std::time::Duration;

use leptos::prelude::*;
use porthole_protocol::TypeRequest;
use porthole_protocol::lock::REQUEST_LIFE;
use porthole_protocol::{
    ApiResult, Participant, ProcessInfo, Terminal, TerminalChange, TerminalId, Timestamp,
};
use porthole_protocol::{MachineInfo, Role};
use serde::de::IgnoredAny;

use super::notices::Notices;
use crate::api::http::session_route;
use crate::api::http::{Method, NO_BODY, fetch};
use crate::terminals::grouping::machine_of;
use crate::terminals::grouping::{in_order, title};
use crate::ui::platform::js;
use crate::ui::platform::tab::tab_id;
use crate::ui::platform::time::now;

/// The state of the socket that keeps the list current.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SyncState {
    Connecting,
    Up,
    Down,
}

#[derive(Clone, Copy)]
pub struct Terminals {
    notices: Notices,
    pub link: RwSignal<SyncState>,
    /// Those in view whose own socket is down.
    pub resuming: RwSignal<Vec<TerminalId>>,
    /// This server's own, and then each machine's.
    pub all: RwSignal<Vec<Terminal>>,
    pub machines: RwSignal<Vec<MachineInfo>>,
    /// How this tab appears in locks and among viewers.
    pub me: RwSignal<Option<Participant>>,
    /// How this guest's latest request for control ended, if not with control.
    pub refused_request: RwSignal<Option<&'static str>>,
    /// The server's clock less this browser's, in milliseconds.
    clock_offset: StoredValue<i64>,
}

/// This server's own has the empty name, and is shown by its address.
pub fn machine_name(name: &str) -> String {
    if name.is_empty() { js::text(&window(), "location.hostname") } else { name.to_owned() }
}

/// A guest is not told what it allows.
pub fn is_watch_only(machine: &MachineInfo) -> bool {
    !machine.allows.is_empty() && !machine.allows.iter().any(|it| it == "terminals:write")
}

impl Terminals {
    pub fn new(notices: Notices) -> Self {
        Self {
            notices,
            link: RwSignal::new(SyncState::Connecting),
            resuming: RwSignal::default(),
            all: RwSignal::default(),
            machines: RwSignal::default(),
            me: RwSignal::new(None),
            refused_request: RwSignal::new(None),
            clock_offset: StoredValue::new(0),
        }
    }

    pub fn note_resuming(self, id: &TerminalId, is_resuming: bool) {
        self.resuming.try_update(|ids| {
            ids.retain(|each| each != id);
            ids.extend(is_resuming.then(|| id.clone()));
        });
    }

    pub fn find(self, id: &TerminalId) -> Option<Terminal> {
        self.all.read().iter().find(|terminal| terminal.id == *id).cloned()
    }

    /// One terminal, which wakes its readers only when it has changed itself.
    pub fn follow(self, id: TerminalId) -> Memo<Option<Terminal>> {
        Memo::new(move |_| self.find(&id))
    }

    pub fn position(self, id: &TerminalId) -> Option<usize> {
        self.all.read_untracked().iter().position(|terminal| terminal.id == *id)
    }

    pub fn machine(self, name: &str) -> Option<MachineInfo> {
        self.machines.read().iter().find(|it| it.name == name).cloned()
    }

    fn allows(self, machine: &str, scope: &str) -> bool {
        self.machine(machine).is_none_or(|it| it.allows.iter().any(|it| it == scope))
    }

    /// Whether this machine lets terminals be opened, renamed and closed.
    pub fn are_managed_on(self, machine: &str) -> bool {
        self.allows(machine, "terminals:manage")
    }

    /// Whether this terminal's machine lets its files be read.
    pub fn has_files(self, id: &TerminalId) -> bool {
        self.allows(machine_of(id), "files:read")
    }

    pub fn is_offline(self, id: &TerminalId) -> bool {
        self.machine(machine_of(id)).is_some_and(|it| !it.online)
    }

    /// Its machine may let this tab only watch.
    pub fn me_in(self, id: &TerminalId) -> Option<Participant> {
        let (me, only_watches) =
            (self.me.get()?, self.machine(machine_of(id)).is_some_and(|it| is_watch_only(&it)));
        Some(Participant { role: if only_watches { Role::Watcher } else { me.role }, ..me })
    }

    /// For where it is not plain which machine a terminal is on.
    pub fn machine_shown(self, id: &TerminalId) -> Option<String> {
        (id.machine().is_some() || !self.machines.read().is_empty()).then(|| machine_name(machine_of(id)))
    }

    pub fn others_in(self, terminal: &Terminal) -> Vec<Participant> {
        let me = self.me_in(&terminal.id);
        terminal.viewers.iter().filter(|viewer| me.as_ref() != Some(viewer)).cloned().collect()
    }

    /// The names of those terminals that are still there.
    pub fn labels(self, ids: &[TerminalId]) -> String {
        let terminals = self.all.read_untracked();
        let labels: Vec<_> =
            terminals.iter().filter(|it| ids.contains(&it.id)).map(|it| it.label.as_str()).collect();
        if labels.is_empty() { "closed terminals".to_owned() } else { labels.join(", ") }
    }

    pub fn set_server_time(self, theirs: Timestamp) {
        self.clock_offset.set_value(theirs.0.wrapping_sub(now().0) as i64);
    }

    /// The clock of a request for control that expires at `until` by the server's time.
    pub fn time_to_answer(self, until: Timestamp) -> impl Fn() -> Duration + Send + use<> {
        let offset = self.clock_offset.get_value();
        // The offset is late by a message's way here, which must not show as one second too many.
        move || until.since(Timestamp(now().0.saturating_add_signed(offset))).min(REQUEST_LIFE)
    }

    pub async fn info(id: &TerminalId) -> ApiResult<ProcessInfo> {
        fetch(Method::GET, &session_route(id, "/info"), NO_BODY).await
    }

    /// With what it is shown by.
    pub fn name(self, id: &TerminalId) -> String {
        self.find(id)
            .map(|it| title(&it).map_or(it.label.clone(), |title| format!("{title} · {}", it.label)))
            .unwrap_or_default()
    }

    /// With its machine too.
    pub fn full_name(self, id: &TerminalId) -> String {
        self.machine_shown(id).map(|machine| machine + ": ").unwrap_or_default() + &self.name(id)
    }

    /// Pastes text such that none of it runs, or else says why it cannot.
    pub async fn paste(id: TerminalId, data: String) -> ApiResult<()> {
        let request = TypeRequest { data, client_id: Some(tab_id()), paste: true, ..TypeRequest::default() };
        fetch::<IgnoredAny>(Method::POST, &session_route(&id, "/input"), Some(&request)).await.map(drop)
    }

    /// Moves it past its neighbour in the list as that is shown.
    pub fn shift(self, id: TerminalId, by: isize) {
        let ids = in_order(&self.all.read_untracked());
        let neighbour =
            ids.iter().position(|each| *each == id).and_then(|index| ids.get(index.checked_add_signed(by)?));
        self.change(
            id,
            TerminalChange {
                position: neighbour.and_then(|it| self.position(it)),
                ..TerminalChange::default()
            },
        );
    }

    /// Its position is one in the whole list.
    pub fn change(self, id: TerminalId, mut change: TerminalChange) {
        let first = self.all.read_untracked().iter().position(|it| it.id.machine() == id.machine());
        change.position = change.position.map(|it| it.saturating_sub(first.unwrap_or(0)));
        self.notices.attempt(async move {
            fetch::<IgnoredAny>(Method::PATCH, &session_route(&id, ""), Some(&change)).await.map(drop)
        });
    }
}
