//! Which terminals are in view, where, and which of them is the active one.

use leptos::prelude::*;
use porthole_protocol::{Grid, NewTerminal, Terminal, TerminalId};
use serde::de::IgnoredAny;

use super::account::Account;
use super::layout::Layout;
use super::notices::Notices;
use super::terminals::Terminals;
use super::tilings::Tilings;
use crate::api::http::session_route;
use crate::api::http::{Method, NO_BODY, fetch};
use crate::files::host_file::route_on;
use crate::terminals::grouping;
use crate::terminals::tiling::{Area, Arranged, MOST_PANES, Tiling};
use crate::ui::platform::address::take_from_address;
use crate::ui::platform::reactive::{effect, publish};
use crate::ui::platform::storage::BrowserStorage;
use crate::ui::platform::tab::tab_id;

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
    /// The name of the active terminal, which has gone by itself. With machines none takes its place, as the next keys
    /// would go to another computer.
    pub lost: RwSignal<Option<String>>,
    closing: StoredValue<Option<TerminalId>>,
    pub active: Memo<Option<TerminalId>>,
    /// The terminals that have a pane.
    pub shown: Memo<Vec<TerminalId>>,
    pub tilings: Tilings,
    /// The active terminal has the window to itself for now.
    pub is_zoomed: RwSignal<bool>,
    /// The panes that are in view, and the dividers between them.
    pub arranged: Memo<Arranged>,
    pub opening: RwSignal<bool>,
    /// The size that a new terminal will most likely get.
    pub last_window: StoredValue<Option<Grid>>,
}

/// For an element that lies there in the stage.
pub fn style_of(Area { left, top, width, height }: Area) -> String {
    let share = |thousandths: u32| format!("{}.{}%", thousandths / 10, thousandths % 10);
    format!("--left:{};--top:{};--width:{};--height:{}", share(left), share(top), share(width), share(height))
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
        let (lost, closing) = (RwSignal::new(None), StoredValue::new(None));
        let active = Memo::new(move |_| placed.get().map(|(_, id)| id).filter(|_| lost.read().is_none()));
        let (tilings, is_zoomed) = (Tilings::load(), RwSignal::new(false));
        let arranged = Memo::new(move |_| {
            let Some(id) = active.get() else { return Default::default() };
            let tiling = tilings.of(&id).filter(|_| !is_zoomed.get() && !layout.is_narrow.get());
            tiling
                .and_then(|it| it.keeping(&|id| ids.read().contains(id)))
                .unwrap_or(Tiling::Pane(id))
                .lay_out()
        });
        let shown = Memo::new(move |before: Option<&Vec<TerminalId>>| {
            let mut shown = before.cloned().unwrap_or_default();
            ids.with(|ids| shown.retain(|id| ids.contains(id)));
            let visible: Vec<_> = arranged.read().0.iter().map(|(id, _)| id.clone()).collect();
            for id in &visible {
                shown.extend((!shown.contains(id)).then(|| id.clone()));
            }
            while shown.len() > PANES_KEPT
                && let Some(oldest) = shown.iter().position(|id| !visible.contains(id))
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
            lost,
            closing,
            active,
            shown,
            tilings,
            is_zoomed,
            arranged,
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
        if self.active.read_untracked().as_ref() != Some(&id) {
            publish(self.is_zoomed, false);
        }
        self.chosen.set(Some(id));
        publish(self.lost, None);
    }

    /// Selects the terminal `steps` further down the list, around its end.
    pub fn cycle(self, steps: isize) {
        self.step_among(grouping::in_order(&self.terminals.all.read_untracked()), steps);
    }

    /// The same among the panes of its layout.
    pub fn cycle_panes(self, steps: isize) {
        self.step_among(self.layout_members(), steps);
    }

    fn step_among(self, ids: Vec<TerminalId>, steps: isize) {
        if let Some(index) = ids.iter().position(|id| Some(id) == self.active.read_untracked().as_ref()) {
            self.select(ids[(index as isize + steps).rem_euclid(ids.len() as isize) as usize].clone());
        }
    }

    /// Of the active terminal's layout. It is empty if that is in none.
    pub fn layout_members(self) -> Vec<TerminalId> {
        let panes =
            untrack(|| self.tilings.of(&self.active.get()?)).map(|it| it.lay_out().0).unwrap_or_default();
        panes.into_iter().map(|(id, _)| id).filter(|id| self.terminals.position(id).is_some()).collect()
    }

    pub fn create(self, only_if_none: bool) {
        self.open(NewTerminal { only_if_none, ..NewTerminal::default() }, None, None);
    }

    pub fn create_in(self, machine: &str, folder: String) {
        self.open(NewTerminal { cwd: Some(folder), ..NewTerminal::default() }, Some(machine), None);
    }

    /// With `split`, it shares the active terminal's place: below it if that is true, and else on its right. Without
    /// a `machine` it is on the active terminal's.
    fn open(self, new: NewTerminal, machine: Option<&str>, split: Option<bool>) {
        if self.account.is_guest() {
            return;
        }
        let grid = self.last_window.get_value();
        let (cols, rows) = (grid.map(|grid| grid.cols().into()), grid.map(|grid| grid.rows().into()));
        let (client_id, beside) = (Some(tab_id()), self.active.get_untracked());
        let machine = machine
            .or(beside.as_ref().map(grouping::machine_of))
            .filter(|it| !it.is_empty())
            .map(str::to_owned);
        let new = NewTerminal {
            cols,
            rows,
            client_id,
            beside: beside.as_ref().map(|id| TerminalId(id.parts().1.to_owned())),
            ..new
        };
        self.opening.set(true);
        self.notices.attempt(async move {
            let created =
                fetch::<Terminal>(Method::POST, &route_on(machine.as_deref(), "/api/sessions"), Some(&new))
                    .await;
            self.opening.try_set(false);
            let id = created?.id;
            let id = machine.map_or(id.clone(), |machine| TerminalId::on(&machine, &id));
            beside.zip(split).into_iter().for_each(|(old, is_down)| self.tilings.split(&old, &id, is_down));
            self.select(id);
            Ok(())
        });
    }

    pub fn close(self, id: TerminalId) {
        self.closing.set_value(Some(id.clone()));
        self.notices.attempt(async move {
            fetch::<IgnoredAny>(Method::DELETE, &session_route(&id, ""), NO_BODY).await?;
            self.layout.focus_requests.notify();
            Ok(())
        });
    }

    /// The changes lie over the terminals, and so does the file panel on a narrow screen.
    pub fn is_covered(self) -> bool {
        self.layout.changes_open.try_get() == Some(true)
            || self.layout.files_open.try_get() == Some(true) && self.layout.is_narrow.get()
    }

    /// `None` if the terminal is out of view.
    pub fn area_of(self, id: &TerminalId) -> Option<Area> {
        self.arranged.read().0.iter().find(|(each, _)| each == id).map(|(_, area)| *area)
    }

    /// Shares the active terminal's place with another, or with a new one.
    pub fn split(self, is_down: bool, with: Option<TerminalId>) {
        match self.active.get_untracked().zip(with) {
            _ if self.layout_members().len() >= MOST_PANES => {
                self.notices.show(format!("A layout has {MOST_PANES} panes at most."))
            }
            Some((old, new)) if old != new => {
                self.tilings.split(&old, &new, is_down);
                self.select(new);
            }
            None if !self.opening.get_untracked() => self.open(NewTerminal::default(), None, Some(is_down)),
            _ => {}
        }
    }

    /// Ends the layout. Without one, shows the next terminal that is in none on the right, or else a new one.
    pub fn toggle_split(self) {
        let members = self.layout_members();
        if members.len() > 1 {
            self.tilings.keep(&|id| !members.contains(id));
            return self.layout.focus_terminal();
        }
        let mut ids = grouping::in_order(&self.terminals.all.read_untracked());
        let own = ids.iter().position(|id| Some(id) == self.active.read_untracked().as_ref());
        ids.rotate_left(own.unwrap_or(0));
        self.split(false, ids.into_iter().skip(1).find(|id| untrack(|| self.tilings.of(id)).is_none()));
    }

    /// Takes a terminal out of its layout, which stays in view. It goes on running.
    pub fn remove_pane(self, id: &TerminalId) {
        self.leave(&|each| each != id);
        self.layout.focus_terminal();
    }

    /// Before the list becomes `ids`.
    pub fn keep_layouts_within(self, ids: &[TerminalId]) {
        let gone = self
            .active
            .get_untracked()
            .filter(|id| !ids.contains(id) && self.closing.read_value().as_ref() != Some(id));
        let lost = gone
            .filter(|id| ids.iter().any(|other| other.machine() != id.machine()))
            .map(|id| self.terminals.full_name(&id));
        self.leave(&|id| {
            ids.contains(id)
                || self.terminals.is_offline(id)
                || self.terminals.position(id).is_none() && Some(id) == self.chosen.read_untracked().as_ref()
        });
        if lost.is_some() {
            self.lost.set(lost);
        }
    }

    fn leave(self, stays: &dyn Fn(&TerminalId) -> bool) {
        if self.active.get_untracked().is_some_and(|id| !stays(&id)) {
            self.layout_members().into_iter().rfind(stays).into_iter().for_each(|id| self.activate(id));
        }
        self.tilings.keep(stays);
    }
}
