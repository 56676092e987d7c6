//! The data of recent pictures. Cells carry an id; what is behind the ids has a fixed budget.

use std::collections::HashSet;
use std::sync::Arc;

use super::{BRIEF_BYTES, CELL, Format, Pixels};
use crate::Extent;

/// What a snapshot holds of the pictures before the newest: a hundred plots, or half a minute at 1 Mbit/s.
const BUDGET_BYTES: usize = 4 << 20;
/// A sweep looks at every cell of the screens, so it waits for this much to be added.
const SWEEP_BYTES: usize = 2 << 20;
/// What the smallest picture counts for, which bounds their number.
const LEAST_BYTES: usize = 2 << 10;

#[derive(Clone)]
pub struct Picture {
    pub id: u32,
    /// Its number in the snapshot that brought it.
    pub name: Option<u64>,
    pub format: Format,
    pub shown: Pixels,
    pub data: Arc<str>,
}

impl Picture {
    fn cost(&self) -> usize {
        self.data.len().max(LEAST_BYTES)
    }
}

#[derive(Clone, Default)]
pub struct Store {
    /// Oldest first.
    pictures: Vec<Picture>,
    last_id: u32,
    unswept_bytes: usize,
}

impl Store {
    pub fn is_empty(&self) -> bool {
        self.pictures.is_empty()
    }

    pub fn add(&mut self, name: Option<u64>, format: Format, shown: Pixels, data: &str) -> Option<u32> {
        self.last_id = self.last_id.checked_add(1)?;
        // A snapshot's OSC cannot carry the controls that sixel data may have and ignores.
        let picture = Picture { id: self.last_id, name, format, shown, data: printable(data) };
        self.unswept_bytes += picture.cost();
        self.pictures.push(picture);
        Some(self.last_id)
    }

    pub fn named(&self, name: u64) -> Option<u32> {
        self.pictures.iter().rfind(|picture| picture.name == Some(name)).map(|picture| picture.id)
    }

    /// How many columns a picture takes, if its data is still kept.
    pub fn cols_of(&self, id: u32) -> Option<usize> {
        let index = self.pictures.binary_search_by_key(&id, |picture| picture.id).ok()?;
        Some(self.pictures[index].shown.width.div_ceil(CELL.width) as usize)
    }

    pub fn memory_bytes(&self) -> usize {
        self.pictures.iter().map(Picture::cost).sum()
    }

    /// Those of `placed` that a snapshot has room for, newest first, and whether it leaves any out.
    pub fn recent(&self, placed: &HashSet<u32>, extent: Extent) -> (Vec<&Picture>, bool) {
        let mut newest_first = self.pictures.iter().rev().filter(|it| placed.contains(&it.id)).peekable();
        let mut room = match extent {
            Extent::Screen => BRIEF_BYTES,
            Extent::WithHistory => BUDGET_BYTES + newest_first.peek().map_or(0, |newest| newest.cost()),
        };
        let (kept, left_out): (Vec<_>, Vec<_>) =
            newest_first.partition(|it| room.checked_sub(it.cost()).map(|left| room = left).is_some());
        (kept, !left_out.is_empty())
    }

    pub fn needs_sweep(&self) -> bool {
        self.unswept_bytes >= SWEEP_BYTES
    }

    /// Keeps only the recent ones of `placed`.
    pub fn sweep(&mut self, placed: &HashSet<u32>) {
        self.pictures = self.recent(placed, Extent::WithHistory).0.into_iter().rev().cloned().collect();
        self.unswept_bytes = 0;
    }
}

fn printable(data: &str) -> Arc<str> {
    data.replace(|c: char| !c.is_ascii_graphic(), "").into()
}
