//! The hub that this machine has joined: what it may do here, and how the link to it stands.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::Result;
use parking_lot::Mutex;
use porthole_protocol::{Capability, Timestamp};
use porthole_system::store::{Entry, StateFile, Store, Table, Writer};
use serde::{Deserialize, Serialize};

use crate::auth::enrolled::Enrolment;
use crate::auth::expiring::Expiring;
use crate::auth::grants::view_starts::ViewStarts;
use crate::auth::secret::Fingerprint;
use crate::machine_link::messages::HubCaller;
use crate::net::proxy::Proxy;

/// More than a hub has tokens and guests.
const MOST_CALLERS: usize = 250;
/// The same request of the same caller is in the audit log once in this long.
const AUDIT_INTERVAL: Duration = Duration::from_secs(10 * 60);

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Joined {
    /// Its name is this machine's, at the hub.
    #[serde(flatten)]
    pub enrolment: Enrolment,
    /// The most that anyone may do through the hub.
    pub allows: BTreeSet<Capability>,
    /// As the environment of `join` had it, for a server whose own names none.
    pub proxy: Option<Proxy>,
}

impl Entry for Joined {
    const FILE: StateFile = StateFile { name: "hub.json", repair: "delete it, and join again" };

    fn key(&self) -> String {
        Fingerprint::of(&self.enrolment.token).as_key()
    }
}

/// Where the output stood when a guest or a token of the hub's first came here.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct KnownCaller {
    id: String,
    widened_at: Option<Timestamp>,
    view_starts: ViewStarts,
}

impl Entry for KnownCaller {
    const FILE: StateFile = StateFile { name: "hub-callers.json", repair: "delete it" };

    fn key(&self) -> String {
        self.id.clone()
    }
}

/// For `status` and `doctor`.
#[derive(Clone, Serialize, Deserialize)]
pub struct LinkState {
    pub url: String,
    pub name: String,
    pub allows: Vec<String>,
    /// `None` while the link is up.
    pub why_down: Option<String>,
}

/// Follows "it is".
impl std::fmt::Display for LinkState {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { url, name, allows, why_down } = self;
        match why_down {
            None => write!(f, "linked to the hub at {url} as {name}, and allows it {}", allows.join(",")),
            Some(why) => write!(f, "not linked to the hub at {url}: {}", why.trim_end_matches('.')),
        }
    }
}

pub const CONNECTING: &str = "it is connecting";

pub struct Hub {
    /// It has one entry at most.
    pub joined: Table<Joined>,
    callers: Table<KnownCaller>,
    pub why_down: Mutex<Option<String>>,
    pub audited: Expiring<()>,
}

impl Joined {
    pub fn allowed_names(&self) -> Vec<String> {
        self.allows.iter().map(|it| it.name().to_owned()).collect()
    }

    pub fn state(&self, why_down: Option<String>) -> LinkState {
        let Enrolment { url, name, .. } = self.enrolment.clone();
        LinkState { url, name, allows: self.allowed_names(), why_down }
    }
}

impl Hub {
    pub fn new(store: &Store) -> Self {
        Self {
            joined: Table::new(store),
            callers: Table::new(store),
            why_down: Some(CONNECTING.to_owned()).into(),
            audited: Expiring::new(AUDIT_INTERVAL),
        }
    }

    pub fn stands(&self, joined: &Joined) -> bool {
        self.joined.all().first() == Some(joined)
    }

    pub fn state(&self) -> Option<LinkState> {
        Some(self.joined.all().first()?.state(self.why_down.lock().clone()))
    }

    pub fn view_starts(&self, caller: &HubCaller) -> Option<ViewStarts> {
        let all = self.callers.all();
        all.iter()
            .find(|it| (&it.id, it.widened_at) == (&caller.id, caller.widened_at))
            .map(|it| it.view_starts.clone())
    }

    /// One that is forgotten only starts later.
    pub fn note_view_starts(
        &self,
        writer: &Writer,
        caller: &HubCaller,
        view_starts: ViewStarts,
    ) -> Result<()> {
        if self.view_starts(caller).is_some() {
            return Ok(());
        }
        self.callers.update(writer, |all| {
            all.retain(|it| it.id != caller.id);
            all.drain(..all.len().saturating_sub(MOST_CALLERS));
            all.push(KnownCaller { id: caller.id.clone(), widened_at: caller.widened_at, view_starts });
            Ok(())
        })
    }
}
