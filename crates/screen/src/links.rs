//! The targets of OSC 8 links. Cells carry an id; the table behind the ids has a fixed budget.

use std::num::NonZeroU32;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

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
    scratch: String,
}

impl Links {
    /// The id of a link, the same each time it is drawn. `None` if it is too long to keep.
    pub fn open(&mut self, name: Option<&str>, uri: &str) -> Option<LinkId> {
        let parts: &[&str] = match name {
            // Whitespace that ends the parameters is dropped when they are read back.
            Some(name) if name.ends_with(char::is_whitespace) => &["id=", name, ":;", uri],
            Some(name) => &["id=", name, ";", uri],
            None => &[";", uri],
        };
        if parts.iter().map(|it| it.len()).sum::<usize>() > MAX_LINK_BYTES {
            return None;
        }
        let payload = &mut self.scratch;
        payload.clear();
        payload.extend(parts.iter().copied());
        self.clock += 1;
        if let Some(&id) = self.ids.get(payload.as_str()) {
            self.entries.get_mut(&id)?.last_opened = self.clock;
            return Some(id);
        }
        self.last_id = self.last_id.checked_add(1)?;
        let id = LinkId::new(self.last_id)?;
        let payload = Arc::<str>::from(payload.as_str());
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
        let age = |id, entry: &Entry| u64::from(visible.contains(id)) << 63 | entry.last_opened;
        let mut order: Vec<_> = self.entries.iter().map(|(id, entry)| (age(id, entry), *id)).collect();
        let mut rest = &mut order[..];
        // Only about a quarter go, so only those are put in order.
        while !rest.is_empty() {
            let last = rest.len() / 4;
            rest.select_nth_unstable_by_key(last, |it| it.0);
            let oldest;
            (oldest, rest) = rest.split_at_mut(last + 1);
            oldest.sort_unstable_by_key(|it| it.0);
            for (_, id) in oldest {
                if self.bytes <= BUDGET_BYTES / 4 * 3 {
                    return;
                }
                if let Some(entry) = self.entries.remove(id) {
                    self.bytes -= entry.payload.len() + ENTRY_BYTES;
                    self.ids.remove(&entry.payload);
                }
            }
        }
    }
}
