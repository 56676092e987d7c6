//! What the hub keeps of each machine through a restart. None of it is terminal text, and none of it lets anyone in.

use std::collections::HashMap;

use anyhow::{Result, ensure};
use porthole_protocol::{Capability, ErrorCode, TerminalId, Timestamp};
use porthole_system::store::{StateFile, Store, Table};
use serde::{Deserialize, Serialize};

use super::records::{Machine, no_such_machine};

pub const FILE: StateFile = StateFile { name: "machines-seen.json", repair: "delete it" };

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct LastSeen {
    pub at: Option<Timestamp>,
    pub version: String,
    pub allows: Vec<String>,
    /// Of its own page.
    pub port: Option<u16>,
    /// For each terminal, the number of the call that made its latest notice.
    pub calls: HashMap<TerminalId, u64>,
}

impl LastSeen {
    pub fn allows(&self, capability: Capability) -> bool {
        self.allows.iter().any(|it| it == capability.name())
    }
}

/// By the machines' ids.
pub fn load(store: &Store) -> HashMap<String, LastSeen> {
    store.read_json(FILE).ok().flatten().unwrap_or_default()
}

/// Refuses early what the machine would refuse at each request. Gives its name as it is stored.
pub fn check_app(store: &Store, name: &str, port: u16) -> Result<String> {
    let all = Table::<Machine>::new(store).read()?;
    let machine =
        all.into_iter().find(|it| it.name.eq_ignore_ascii_case(name.trim())).ok_or_else(no_such_machine)?;
    if let Some(seen) = load(store).get(&machine.id).filter(|it| it.at.is_some()) {
        let closed = format!(
            "The machine {} does not allow apps:use. Have it leave, and join with that.",
            machine.name
        );
        ensure!(seen.allows(Capability::AppsUse), ErrorCode::Forbidden.because(closed));
        ensure!(seen.port != Some(port), crate::apps::published::never_ourselves());
    }
    Ok(machine.name)
}
