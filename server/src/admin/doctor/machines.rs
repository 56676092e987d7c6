//! Whether the links to this hub's machines, and to this machine's hub, are up.

use porthole_system::store::{Store, Table};

use super::{Finding, fault, warning};
use crate::control::Status;
use crate::hub::Joined;
use crate::machines::{Machine, describe};

pub fn examine(store: &Store, running: Option<&Status>) -> Vec<Finding> {
    let joined = match Table::<Machine>::new(store).read().and(Table::<Joined>::new(store).read()) {
        Ok(joined) => joined,
        Err(error) => return vec![error.into()],
    };
    let stopped =
        || Some(joined.first()?.state(Some("Porthole is not running; run `porthole start`".to_owned())));
    let hub = running.map_or_else(stopped, |status| status.hub.clone()).map(|state| {
        let text = format!("this machine is {state}");
        let (what, fix) = text
            .rsplit_once("; ")
            .unwrap_or((&text, "see that the hub runs, and that this machine can reach it"));
        if state.why_down.is_some() { fault(what, fix) } else { Finding::Fine(text) }
    });
    let machines = running.into_iter().flat_map(|status| &status.machines).map(|machine| {
        let what = format!("the machine {} is {}", machine.name, describe(machine));
        if machine.online && machine.problem.is_none() {
            Finding::Fine(what)
        } else {
            warning(what, "run `porthole doctor` there")
        }
    });
    hub.into_iter().chain(machines).collect()
}
