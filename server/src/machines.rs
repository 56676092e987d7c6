//! The hub's picture of the machines that have joined it: their links, and their terminals as they last described them.

pub mod lane;
pub mod last_seen;
pub mod listing;
pub mod records;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use parking_lot::Mutex;
use porthole_protocol::sync::SyncEvent;
use porthole_protocol::{ApiResult, ErrorCode, MachineInfo, OpenPort, Terminal, TerminalId, Timestamp};
use porthole_system::clock;
use porthole_system::store::{Store, Table, Writer};
use tokio::sync::{Notify, broadcast, watch};

use crate::machine_link::Traffic;
use crate::machine_link::messages::Hello;
use lane::{Lane, offline};
use last_seen::LastSeen;
use listing::{Listing, plain_text};
pub use records::Machine;

/// A machine may disturb the owner once for each terminal at a time, and then once in this long.
const NOTICE_INTERVAL: Duration = Duration::from_secs(5);
const NOTICE_BURST: u32 = porthole_protocol::limits::TERMINALS as u32;

pub struct Machines {
    pub records: Table<Machine>,
    /// By id.
    states: Mutex<HashMap<String, State>>,
    changes: watch::Sender<()>,
    /// For the owner's pages.
    pub events: broadcast::Sender<SyncEvent>,
    /// Something for [`Self::save`] has changed.
    pub unsaved: Notify,
}

#[derive(Default)]
pub struct State {
    live: Option<Arc<Lane>>,
    bulk: Option<Arc<Lane>>,
    /// It has listed its terminals over the present link.
    pub is_online: bool,
    pub seen: LastSeen,
    pub listing: Listing,
    pub problem: Option<String>,
    /// The terminals of which a device may still show a notice.
    pub on_show: HashSet<TerminalId>,
    /// When it will have its whole burst of notices again.
    rested_at: Option<Instant>,
}

impl State {
    pub fn may_disturb(&mut self) -> bool {
        let now = Instant::now();
        let rested_at = self.rested_at.map_or(now, |at| at.max(now)) + NOTICE_INTERVAL;
        (rested_at <= now + NOTICE_INTERVAL * NOTICE_BURST)
            .then(|| self.rested_at = Some(rested_at))
            .is_some()
    }

    fn end_link(&mut self) {
        self.live.take().into_iter().chain(self.bulk.take()).for_each(|lane| lane.ended.cancel());
        (self.is_online, self.seen.at) = (false, Some(clock::now()));
        self.listing.go_offline();
    }

    fn last_seen(&self) -> Option<Timestamp> {
        self.live.as_ref().map(|_| clock::now()).or(self.seen.at)
    }
}

/// Follows "it is".
pub fn describe(MachineInfo { online, last_seen, allows, version, problem, .. }: &MachineInfo) -> String {
    let state = match last_seen {
        _ if *online => format!("online, has Porthole {version}, and allows {}", allows.join(",")),
        Some(at) => format!("offline, and was last seen {}", clock::to_minute(*at)),
        None => "offline, and has never been linked".to_owned(),
    };
    state + &problem.as_ref().map(|why| format!(" ({})", why.trim_end_matches('.'))).unwrap_or_default()
}

impl Machines {
    pub fn new(store: &Store) -> Self {
        let states =
            last_seen::load(store).into_iter().map(|(id, seen)| (id, State { seen, ..State::default() }));
        Self {
            records: Table::new(store),
            states: Mutex::new(states.collect()),
            changes: watch::Sender::default(),
            events: broadcast::Sender::new(16),
            unsaved: Notify::new(),
        }
    }

    pub fn named(&self, name: &str) -> Option<Machine> {
        self.records.all().iter().find(|it| it.name.eq_ignore_ascii_case(name.trim())).cloned()
    }

    pub fn stands(&self, machine: &Machine) -> bool {
        self.records.all().iter().any(|it| it.id == machine.id)
    }

    /// Wakes whenever a machine's link or its terminals may have changed.
    pub fn changes(&self) -> watch::Receiver<()> {
        self.changes.subscribe()
    }

    pub fn change<T>(&self, machine: &Machine, change: impl FnOnce(&mut State) -> T) -> T {
        let outcome = change(self.states.lock().entry(machine.id.clone()).or_default());
        self.changes.send_replace(());
        outcome
    }

    /// In the order in which they joined.
    fn each<T, I: IntoIterator<Item = T>>(&self, pick: impl Fn(&Machine, &State) -> I) -> Vec<T> {
        let (records, mut states) = (self.records.all(), self.states.lock());
        records
            .iter()
            .flat_map(|machine| pick(machine, states.entry(machine.id.clone()).or_default()))
            .collect()
    }

    pub fn list(&self) -> Vec<MachineInfo> {
        self.each(|machine, state| {
            [MachineInfo {
                name: machine.name.clone(),
                online: state.is_online,
                last_seen: state.last_seen(),
                allows: state.seen.allows.clone(),
                version: state.seen.version.clone(),
                problem: state.problem.clone(),
            }]
        })
    }

    pub fn terminals(&self) -> Vec<Terminal> {
        self.each(|_, state| state.listing.terminals.clone())
    }

    pub fn terminal(&self, id: &TerminalId) -> Option<Terminal> {
        let machine = self.named(id.machine()?)?;
        self.states.lock().get(&machine.id)?.listing.terminals.iter().find(|it| it.id == *id).cloned()
    }

    pub fn claimants(&self, machine: &Machine) -> Vec<String> {
        self.states.lock().get(&machine.id).map(|it| it.listing.claimants.clone()).unwrap_or_default()
    }

    pub fn ports(&self) -> Vec<OpenPort> {
        self.each(|_, state| state.listing.ports.clone())
    }

    /// Bulk traffic takes the live lane until its own is there.
    pub fn lane(&self, machine: &Machine, traffic: Traffic) -> ApiResult<Arc<Lane>> {
        let states = self.states.lock();
        let lane = states
            .get(&machine.id)
            .and_then(|it| it.bulk.as_ref().filter(|_| traffic == Traffic::Bulk).or(it.live.as_ref()));
        lane.cloned().ok_or_else(|| offline(&machine.name))
    }

    /// Makes it the machine's. While the link before still answers, it is refused, so two copies never take turns.
    pub async fn admit(&self, machine: &Machine, lane: &Arc<Lane>) -> ApiResult<()> {
        let Hello { traffic, run, replaces, version, allows, port, .. } = &lane.hello;
        let twice = || {
            ErrorCode::Conflict.because(
                "Another copy of this machine is linked already. Stop one; for a new machine, delete its hub.json and join.",
            )
        };
        if *traffic == Traffic::Bulk {
            return self.change(machine, |state| {
                state
                    .live
                    .as_ref()
                    .filter(|live| live.hello.run == *run)
                    .ok_or_else(|| offline(&machine.name))?;
                state.bulk.replace(lane.clone()).inspect(|old| old.ended.cancel());
                Ok(())
            });
        }
        let old = self.lane(machine, Traffic::Live).ok();
        if let Some(old) = old.as_ref().filter(|old| replaces.as_ref() != Some(&old.hello.id))
            && old.ended.run_until_cancelled(old.bytes.answers()).await == Some(true)
        {
            return Err(twice());
        }
        self.change(machine, |state| {
            if state.live.as_ref().is_some_and(|live| old.is_none_or(|old| !Arc::ptr_eq(live, &old))) {
                return Err(twice());
            }
            state.end_link();
            (state.live, state.problem) = (Some(lane.clone()), None);
            state.seen.allows = allows.iter().map(|it| plain_text(it, 40)).collect();
            (state.seen.version, state.seen.port) = (plain_text(version, 40), *port);
            Ok(())
        })
    }

    pub fn release(&self, machine: &Machine, lane: &Arc<Lane>, why: String) {
        lane.ended.cancel();
        self.change(machine, |state| {
            state.bulk.take_if(|bulk| Arc::ptr_eq(bulk, lane));
            if state.live.as_ref().is_some_and(|live| Arc::ptr_eq(live, lane)) {
                state.end_link();
                state.problem = Some(why);
                self.unsaved.notify_one();
            }
        });
    }

    /// It also forgets those that have been removed.
    pub fn save(&self, writer: &Writer) -> Result<()> {
        let records = self.records.read()?;
        let all: HashMap<_, _> = {
            let mut states = self.states.lock();
            states.retain(|id, _| records.iter().any(|it| it.id == *id));
            states
                .iter()
                .map(|(id, state)| (id.clone(), LastSeen { at: state.last_seen(), ..state.seen.clone() }))
                .collect()
        };
        if all.is_empty() && !writer.path(last_seen::FILE.name).exists() {
            return Ok(());
        }
        writer.write_json(last_seen::FILE, &all)
    }
}
