//! What a reload would cost at this moment.

use std::rc::Rc;

use leptos::prelude::*;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cost {
    Nothing,
    /// The user's place, such as a selection.
    Place,
    /// Something that they have typed or given.
    Work,
}

type Probe = Rc<dyn Fn() -> Cost>;

#[derive(Clone, Copy)]
pub struct ReloadCosts {
    probes: StoredValue<Vec<(u32, Probe)>, LocalStorage>,
    ids: StoredValue<u32>,
}

impl ReloadCosts {
    pub fn new() -> Self {
        Self { probes: StoredValue::new_local(Vec::new()), ids: StoredValue::new(0) }
    }

    /// Asks `probe` for as long as the current component lives.
    pub fn add(self, probe: impl Fn() -> Cost + 'static) {
        self.ids.update_value(|id| *id += 1);
        let id = self.ids.get_value();
        self.probes.update_value(|probes| probes.push((id, Rc::new(probe))));
        on_cleanup(move || _ = self.probes.try_update_value(|probes| probes.retain(|(each, _)| *each != id)));
    }

    pub fn cost(self) -> Cost {
        self.probes
            .with_value(|probes| probes.iter().map(|(_, probe)| probe()).max())
            .unwrap_or(Cost::Nothing)
    }
}
