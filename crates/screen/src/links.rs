//! The targets of OSC 8 links. Cells carry an id; the table behind the ids has a fixed budget.

use std::collections::{HashMap, HashSet};
use std::num::NonZeroU32;
use std::sync::Arc;

pub type LinkId = NonZeroU32;

/// Twice what browsers and other terminals promise to handle.
const MAX_LINK_BYTES: usize = 4096;
/// Room for some 15,000 distinct file links.
const BUDGET_BYTES: usize = 2 << 20;
/// What an entry costs in the two maps, beside its text.
const ENTRY_BYTES: usize = 80;

#[derive(Clone)]
struct Entry {
    /// The OSC 8 payload: `id=name;uri`, or `;uri`.
    payload: Arc<str>,
    last_opened: u64,
}

#[derive(Clone, Default)]
pub struct Links {
    entries: HashMap<LinkId, Entry>,
    ids: HashMap<Arc<str>, LinkId>,
    bytes: usize,
    last_id: u32,
    clock: u64,
}

impl Links {
    /// The id of a link, the same each time it is drawn. `None` if it is too long to keep.
    pub fn open(&mut self, name: Option<&str>, uri: &str) -> Option<LinkId> {
        let payload = match name {
            // Whitespace that ends the parameters is dropped when they are read back.
            Some(name) if name.ends_with(char::is_whitespace) => format!("id={name}:;{uri}"),
            Some(name) => format!("id={name};{uri}"),
            None => format!(";{uri}"),
        };
        if payload.len() > MAX_LINK_BYTES {
            return None;
        }
        self.clock += 1;
        if let Some(&id) = self.ids.get(payload.as_str()) {
            self.entries.get_mut(&id)?.last_opened = self.clock;
            return Some(id);
        }
        self.last_id = self.last_id.checked_add(1)?;
        let id = LinkId::new(self.last_id)?;
        let payload = Arc::<str>::from(payload);
        self.bytes += payload.len() + ENTRY_BYTES;
        self.ids.insert(Arc::clone(&payload), id);
        self.entries.insert(id, Entry { payload, last_opened: self.clock });
        Some(id)
    }

    pub fn payload(&self, id: LinkId) -> Option<&str> {
        self.entries.get(&id).map(|entry| &*entry.payload)
    }

    pub fn is_over_budget(&self) -> bool {
        self.bytes > BUDGET_BYTES
    }

    /// Frees a quarter of the budget: oldest first, and those in `visible` last.
    pub fn evict(&mut self, visible: &HashSet<LinkId>) {
        let mut order: Vec<_> =
            self.entries.iter().map(|(&id, entry)| (visible.contains(&id), entry.last_opened, id)).collect();
        order.sort_unstable();
        for (_, _, id) in order {
            if self.bytes <= BUDGET_BYTES / 4 * 3 {
                break;
            }
            if let Some(entry) = self.entries.remove(&id) {
                self.bytes -= entry.payload.len() + ENTRY_BYTES;
                self.ids.remove(&entry.payload);
            }
        }
    }
}
