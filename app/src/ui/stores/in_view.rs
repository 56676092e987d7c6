//! Which terminals are in view, and which of them is the active one.

mod split;

use leptos::prelude::*;
use porthole_protocol::{Grid, NewTerminal, Terminal, TerminalId};
use serde::de::IgnoredAny;

use super::account::Account;
use super::layout::Layout;
use super::notices::Notices;
use super::terminals::Terminals;
use crate::api;
use crate::api::http::{Method, NO_BODY, fetch};
use crate::ui::platform::address::take_from_address;
use crate::ui::platform::reactive::effect;
use crate::ui::platform::storage::BrowserStorage;
use crate::ui::platform::tab::tab_id;
pub use split::Side;
use split::Split;

/// Terminals whose screens stay in the page for an instant switch; each holds its whole history.
const PANES_KEPT: usize = 10;
const ACTIVE_KEY: &str = "active";

#[derive(Clone, Copy)]
pub struct InView {
    account: Account,
    notices: Notices,
    terminals: Terminals,
    layout: Layout,
    /// The terminal that the user last picked, which the list may not have yet, or any more.
    chosen: RwSignal<Option<TerminalId>>,
    pub active: Memo<Option<TerminalId>>,
    /// The terminals that have a pane.
    pub shown: Memo<Vec<TerminalId>>,
    split: RwSignal<Option<Split>>,
    /// The split, while it can be shown.
    shown_split: Memo<Option<Split>>,
    pub opening: RwSignal<bool>,
    /// The size that a new terminal will most likely get.
    pub last_window: StoredValue<Option<Grid>>,
}

impl InView {
    /// Picks the terminal that this tab shows when it next has a stage.
    pub fn begin_with(id: TerminalId) {
        BrowserStorage::Tab.set(ACTIVE_KEY, &id.0);
    }

    pub fn load(account: Account, notices: Notices, terminals: Terminals, layout: Layout) -> Self {
        let remembered = take_from_address("?terminal=")
            .or_else(|| BrowserStorage::Tab.get(ACTIVE_KEY))
            .or_else(|| BrowserStorage::Browser.get(ACTIVE_KEY));
        let chosen = RwSignal::new(remembered.map(TerminalId));
        let ids = Memo::new(move |_| {
            terminals.all.read().iter().map(|terminal| terminal.id.clone()).collect::<Vec<_>>()
        });
        // When the active terminal goes, the one that takes its place in the list follows.
        let placed = Memo::new(move |before: Option<&Option<(usize, TerminalId)>>| {
            let (ids, before) = (ids.read(), before.and_then(Option::as_ref));
            let find = |id: &TerminalId| ids.iter().position(|each| each == id);
            let index = chosen.read().as_ref().and_then(find).or_else(|| find(&before?.1));
            let index = index.unwrap_or(before.map_or(0, |before| before.0)).min(ids.len().checked_sub(1)?);
            Some((index, ids[index].clone()))
        });
        let active = Memo::new(move |_| placed.get().map(|(_, id)| id));
        let split = Split::remembered();
        let shown_split = Memo::new(move |_| {
            split.get().filter(|it| {
                !layout.is_narrow.get()
                    && ids.read().contains(&it.other)
                    && active.read().as_ref() != Some(&it.other)
            })
        });
        let shown = Memo::new(move |before: Option<&Vec<TerminalId>>| {
            let mut shown = before.cloned().unwrap_or_default();
            ids.with(|ids| shown.retain(|id| ids.contains(id)));
            let visible = [active.get(), shown_split.get().map(|split| split.other)];
            for id in &visible {
                shown.extend(id.clone().filter(|id| !shown.contains(id)));
            }
            while shown.len() > PANES_KEPT
                && let Some(oldest) = shown.iter().position(|id| !visible.contains(&Some(id.clone())))
            {
                shown.remove(oldest);
            }
            shown
        });
        effect(move || {
            if let Some(id) = active.get() {
                BrowserStorage::Tab.set(ACTIVE_KEY, &id.0);
                BrowserStorage::Browser.set(ACTIVE_KEY, &id.0);
            }
        });

        let (opening, last_window) = (RwSignal::new(false), StoredValue::new(None));
        Self {
            account,
            notices,
            terminals,
            layout,
            chosen,
            active,
            shown,
            split,
            shown_split,
            opening,
            last_window,
        }
    }

    pub fn active_terminal(self) -> Option<Terminal> {
        self.terminals.find(&self.active.get()?)
    }

    pub fn select(self, id: TerminalId) {
        if !self.chosen.is_disposed() {
            self.activate(id);
            self.layout.focus_terminal();
        }
    }

    /// The same, but a field that has the focus keeps it.
    pub fn activate(self, id: TerminalId) {
        self.swap_if_beside(&id);
        self.chosen.set(Some(id));
    }

    /// Selects the terminal `steps` further down the list, around its end.
    pub fn cycle(self, steps: isize) {
        let Some(index) = self.active.get_untracked().and_then(|id| self.terminals.position(&id)) else {
            return;
        };
        let terminals = self.terminals.all.get_untracked();
        self.select(
            terminals[(index as isize + steps).rem_euclid(terminals.len() as isize) as usize].id.clone(),
        );
    }

    pub fn create(self, only_if_none: bool) {
        if self.account.is_guest() {
            return;
        }
        let grid = self.last_window.get_value();
        let (cols, rows) = (grid.map(|grid| grid.cols().into()), grid.map(|grid| grid.rows().into()));
        let (client_id, beside) = (Some(tab_id()), self.active.get_untracked());
        let new = NewTerminal { cols, rows, client_id, only_if_none, beside, ..NewTerminal::default() };
        self.opening.set(true);
        self.notices.attempt(async move {
            let created = api::terminals::create_terminal(new).await;
            self.opening.try_set(false);
            self.select(created?.id);
            Ok(())
        });
    }

    pub fn close(self, id: TerminalId) {
        self.notices.attempt(async move {
            fetch::<IgnoredAny>(Method::DELETE, &format!("/api/sessions/{id}"), NO_BODY).await?;
            self.layout.focus_requests.notify();
            Ok(())
        });
    }

    /// On a narrow screen the file panel lies over the terminals.
    pub fn is_covered(self) -> bool {
        self.layout.files_open.try_get() == Some(true) && self.layout.is_narrow.get()
    }

    /// `None` if the terminal is out of view.
    pub fn side_of(self, id: &TerminalId) -> Option<Side> {
        let is_active = self.active.read().as_ref() == Some(id);
        match self.shown_split.get() {
            None => is_active.then_some(Side::Whole),
            Some(split) if !is_active && split.other != *id => None,
            Some(split) => Some(if split.other_is_left == is_active { Side::Right } else { Side::Left }),
        }
    }

    /// Opens the next terminal on the right, or a new one if there is no other.
    pub fn toggle_split(self) {
        if self.opening.get_untracked() {
            return;
        }
        let is_split = self.shown_split.read_untracked().is_some();
        let Some(other) = self.active.get_untracked().filter(|_| !is_split) else {
            self.split.set(None);
            return self.layout.focus_terminal();
        };
        if self.terminals.all.read_untracked().len() > 1 {
            self.cycle(1)
        } else {
            self.create(false)
        }
        self.split.set(Some(Split { other, other_is_left: true }));
    }

    pub fn select_other_side(self) {
        self.shown_split.get_untracked().into_iter().for_each(|split| self.select(split.other));
    }

    /// Before `id` becomes the active terminal: if it is the other side, both stay where they are.
    fn swap_if_beside(self, id: &TerminalId) {
        if let Some((split, other)) = self
            .shown_split
            .get_untracked()
            .filter(|split| split.other == *id)
            .zip(self.active.get_untracked())
        {
            self.split.set(Some(Split { other, other_is_left: !split.other_is_left }));
        }
    }

    /// Before the list becomes `ids`: if one side goes, the other gets the whole window.
    pub fn keep_split_within(self, ids: &[TerminalId]) {
        let Some((split, active)) = self.shown_split.get_untracked().zip(self.active.get_untracked()) else {
            return;
        };
        if !ids.contains(&active) {
            self.chosen.set(Some(split.other.clone()));
        }
        if !ids.contains(&active) || !ids.contains(&split.other) {
            self.split.set(None);
        }
    }
}
