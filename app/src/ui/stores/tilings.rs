//! The layouts of several terminals. A terminal is in one at most, and a terminal in none has the window to itself.

use leptos::prelude::*;
use porthole_protocol::TerminalId;

use crate::terminals::tiling::Tiling;
use crate::ui::platform::reactive::publish;
use crate::ui::platform::storage::BrowserStorage;

const KEY: &str = "layouts";

#[derive(Clone, Copy)]
pub struct Tilings(RwSignal<Vec<Tiling>>);

impl Tilings {
    pub fn load() -> Self {
        let text =
            BrowserStorage::Tab.get(KEY).or_else(|| BrowserStorage::Browser.get(KEY)).unwrap_or_default();
        let mut words = text.split_whitespace();
        Self(RwSignal::new(std::iter::from_fn(|| Tiling::read(&mut words)).collect()))
    }

    pub fn of(self, id: &TerminalId) -> Option<Tiling> {
        self.0.read().iter().find(|tiling| tiling.has(id)).cloned()
    }

    fn change(self, change: &dyn Fn(&mut Vec<Tiling>)) {
        let Some(mut all) = self.0.try_get_untracked() else { return };
        change(&mut all);
        all.retain(|tiling| matches!(tiling, Tiling::Split { .. }));
        if all != *self.0.read_untracked() {
            let text: String = all.iter().map(|tiling| tiling.write() + " ").collect();
            BrowserStorage::Tab.set(KEY, &text);
            BrowserStorage::Browser.set(KEY, &text);
        }
        publish(self.0, all);
    }

    pub fn keep(self, stays: &dyn Fn(&TerminalId) -> bool) {
        self.change(&|all| *all = all.iter().filter_map(|tiling| tiling.keeping(stays)).collect());
    }

    /// `new` leaves the layout that it was in.
    pub fn split(self, old: &TerminalId, new: &TerminalId, is_down: bool) {
        self.keep(&|id| id != new);
        self.change(&|all| {
            if !all.iter().any(|tiling| tiling.has(old)) {
                all.push(Tiling::Pane(old.clone()));
            }
            all.iter_mut().for_each(|tiling| _ = tiling.split(old, new, is_down));
        });
    }

    /// In the layout that has `member`.
    pub fn move_divider(self, member: &TerminalId, index: usize, share: u32) {
        self.change(&|all| {
            all.iter_mut()
                .filter(|it| it.has(member))
                .for_each(|it| it.move_divider(&mut (index as isize), share))
        });
    }
}
