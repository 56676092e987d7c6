//! What the workspace knows, and what the user can do to it.

use std::rc::{Rc, Weak};

use gloo_net::http::Method;
use gloo_timers::callback::Interval;
use leptos::prelude::*;
use serde::de::IgnoredAny;

use super::attention::Attention;
use super::split::Split;
use crate::api;
use crate::flow::lock::REQUEST_LIFE;
use crate::logic::keys::Modifiers;
use crate::protocol::{
    ApiResult, ErrorCode, Grid, GuestEnd, NewTerminal, Participant, ProcessInfo, Terminal, TerminalChange,
    TerminalId, Timestamp,
};
use crate::ui::Account;
use crate::ui::browser::{Memory, NO_BODY, fetch, keep, media, now, tab_id};
use crate::ui::files::Transfers;
use crate::ui::look::Look;
use crate::ui::settings::Section;
use crate::ui::terminal::{Paste, Session};

/// Terminals whose screens stay in the page for an instant switch; each holds its whole history.
const PANES_KEPT: usize = 10;
const ACTIVE_KEY: &str = "active";
const LIST_KEY: &str = "list";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Link {
    Connecting,
    Up,
    Down,
}

#[derive(Clone, PartialEq)]
pub enum Prompt {
    Close { id: TerminalId, label: String, running: String },
    Info(TerminalId),
    Palette,
    Paste(Paste),
    Settings(Section),
    Share,
}

#[derive(Clone, Copy)]
pub struct Model {
    pub account: Account,
    pub is_guest: bool,
    /// The server's clock less this browser's, in milliseconds.
    pub clock_offset: StoredValue<i64>,
    /// How this guest's latest request for control ended, if not with control.
    pub refused_request: RwSignal<Option<&'static str>>,
    pub link: RwSignal<Link>,
    pub me: RwSignal<Option<Participant>>,
    pub terminals: RwSignal<Vec<Terminal>>,
    /// The terminal that the user last picked, which the list may not have yet, or any more.
    chosen: RwSignal<Option<TerminalId>>,
    pub active: Memo<Option<TerminalId>>,
    /// The terminals that have a pane.
    pub shown: Memo<Vec<TerminalId>>,
    pub opening: RwSignal<bool>,
    pub list_open: RwSignal<bool>,
    pub prompt: RwSignal<Option<Prompt>>,
    pub notice: RwSignal<Option<String>>,
    pub focus_requests: Trigger,
    pub look: Look,
    pub attention: Attention,
    pub transfers: Transfers,
    pub files_open: RwSignal<bool>,
    /// The terminal whose name is being edited in the list.
    pub renaming: RwSignal<Option<TerminalId>>,
    /// The text in the compose box, while that is open.
    pub draft: RwSignal<Option<String>>,
    pub modifiers: RwSignal<Modifiers>,
    pub(super) split: RwSignal<Option<Split>>,
    /// The split, while it can be shown.
    pub(super) shown_split: Memo<Option<Split>>,
    pub sessions: StoredValue<Vec<Weak<Session>>, LocalStorage>,
    pub is_narrow: Signal<bool>,
    /// The size that a new terminal will most likely get.
    pub last_window: StoredValue<Option<Grid>>,
}

impl Model {
    pub fn new(is_guest: bool) -> Self {
        let terminals = RwSignal::new(Vec::<Terminal>::new());
        let remembered = Memory::Tab.get(ACTIVE_KEY).or_else(|| Memory::Browser.get(ACTIVE_KEY));
        let chosen = RwSignal::new(remembered.map(TerminalId));
        let ids = Memo::new(move |_| {
            terminals.read().iter().map(|terminal| terminal.id.clone()).collect::<Vec<_>>()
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
        // The same width as in the style sheet, where the list becomes a drawer.
        let (is_narrow, split) = (media("(max-width: 720px)"), Split::remembered());
        let shown_split = Memo::new(move |_| {
            split.get().filter(|it| {
                !is_narrow.get()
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
        Effect::new(move || {
            if let Some(id) = active.get() {
                Memory::Tab.set(ACTIVE_KEY, &id.0);
                Memory::Browser.set(ACTIVE_KEY, &id.0);
            }
        });

        let list_wanted =
            move || !is_narrow.get() && Memory::Browser.get(LIST_KEY).as_deref() != Some("closed");
        let list_open = RwSignal::new(untrack(list_wanted));
        Effect::watch(list_wanted, move |&open, _, _| list_open.set(open), false);
        Self {
            account: expect_context(),
            is_guest,
            clock_offset: StoredValue::new(0),
            refused_request: RwSignal::new(None),
            link: RwSignal::new(Link::Connecting),
            me: RwSignal::new(None),
            terminals,
            chosen,
            active,
            shown,
            opening: RwSignal::new(false),
            list_open,
            prompt: RwSignal::new(None),
            notice: RwSignal::new(None),
            focus_requests: Trigger::new(),
            look: Look::load(),
            attention: Attention::load(),
            transfers: Transfers::new(),
            files_open: RwSignal::new(false),
            renaming: RwSignal::new(None),
            draft: RwSignal::new(None),
            modifiers: RwSignal::default(),
            split,
            shown_split,
            sessions: StoredValue::new_local(Vec::new()),
            is_narrow,
            last_window: StoredValue::new(None),
        }
    }

    pub fn terminal(self, id: TerminalId) -> Memo<Option<Terminal>> {
        Memo::new(move |_| self.terminals.read().iter().find(|terminal| terminal.id == id).cloned())
    }

    pub fn active_terminal(self) -> Option<Terminal> {
        let active = self.active.get()?;
        self.terminals.read().iter().find(|terminal| terminal.id == active).cloned()
    }

    /// The active terminal's xterm.js and socket.
    pub fn session(self) -> Option<Rc<Session>> {
        let active = self.active.get_untracked()?;
        self.sessions.read_value().iter().filter_map(Weak::upgrade).rfind(|session| session.id == active)
    }

    pub async fn info(self, id: &TerminalId) -> ApiResult<ProcessInfo> {
        fetch(Method::GET, &format!("/api/sessions/{id}/info"), NO_BODY).await
    }

    pub fn position(self, id: &TerminalId) -> Option<usize> {
        self.terminals.read_untracked().iter().position(|terminal| terminal.id == *id)
    }

    pub fn others_in(self, terminal: &Terminal) -> Vec<Participant> {
        terminal.viewers.iter().filter(|viewer| self.me.read().as_ref() != Some(viewer)).cloned().collect()
    }

    /// The names of those terminals that are still there.
    pub fn labels(self, ids: &[TerminalId]) -> String {
        let terminals = self.terminals.read_untracked();
        let labels: Vec<_> =
            terminals.iter().filter(|it| ids.contains(&it.id)).map(|it| it.label.as_str()).collect();
        if labels.is_empty() { "closed terminals".to_owned() } else { labels.join(", ") }
    }

    /// The seconds until a request expires by the server's clock, for as long as the current component lives.
    pub fn countdown(self, until: Timestamp) -> impl Fn() -> String + Send + use<> {
        let (tick, offset) = (Trigger::new(), self.clock_offset.get_value());
        keep(Interval::new(250, move || tick.notify()));
        move || {
            tick.track();
            // The offset is late by a message's way here, which must not show as one second too many.
            let left = until.since(Timestamp(now().0.saturating_add_signed(offset))).min(REQUEST_LIFE);
            format!("{} s", left.as_millis().div_ceil(1000))
        }
    }

    /// Runs a request, and shows its failure.
    pub fn attempt(self, request: impl Future<Output = ApiResult<()>> + 'static) {
        leptos::task::spawn_local(async move {
            match request.await {
                Ok(()) => {}
                Err(error) if error.code == ErrorCode::Unauthorized => self.account.refresh().await,
                Err(error) => drop(self.notice.try_set(Some(error.error))),
            }
        });
    }

    pub fn toggle_list(self) {
        self.list_open.update(|open| *open = !*open);
        if !self.is_narrow.get_untracked() {
            Memory::Browser.set(LIST_KEY, if self.list_open.get_untracked() { "open" } else { "closed" });
        }
    }

    pub fn select(self, id: TerminalId) {
        if !self.chosen.is_disposed() {
            self.swap_if_beside(&id);
            self.chosen.set(Some(id));
            self.focus_terminal();
        }
    }

    pub fn focus_terminal(self) {
        if self.is_narrow.get_untracked() {
            self.list_open.set(false);
            self.files_open.set(false);
        }
        self.focus_requests.notify();
    }

    /// Selects the terminal `steps` further down the list, around its end.
    pub fn cycle(self, steps: isize) {
        let Some(index) = self.active.get_untracked().and_then(|id| self.position(&id)) else { return };
        let terminals = self.terminals.get_untracked();
        self.select(
            terminals[(index as isize + steps).rem_euclid(terminals.len() as isize) as usize].id.clone(),
        );
    }

    pub fn create(self, only_if_none: bool) {
        if self.is_guest {
            return;
        }
        let grid = self.last_window.get_value();
        let (cols, rows) = (grid.map(|grid| grid.cols().into()), grid.map(|grid| grid.rows().into()));
        let new = NewTerminal { label: None, cols, rows, client_id: Some(tab_id()), only_if_none };
        self.opening.set(true);
        self.attempt(async move {
            let created = api::terminals::create_terminal(new).await;
            self.opening.try_set(false);
            self.select(created?.id);
            Ok(())
        });
    }

    pub fn change(self, id: TerminalId, change: TerminalChange) {
        self.attempt(async move {
            fetch::<IgnoredAny>(Method::PATCH, &format!("/api/sessions/{id}"), Some(&change)).await.map(drop)
        });
    }

    /// Closes a terminal, after asking if that would end a program.
    pub fn request_close(self, Terminal { id, label, .. }: Terminal) {
        self.attempt(async move {
            match self.info(&id).await?.running {
                Some(running) => drop(self.prompt.try_set(Some(Prompt::Close { id, label, running }))),
                None => self.close(id),
            }
            Ok(())
        });
    }

    pub fn close(self, id: TerminalId) {
        self.attempt(async move {
            fetch::<IgnoredAny>(Method::DELETE, &format!("/api/sessions/{id}"), NO_BODY).await?;
            self.focus_requests.notify();
            Ok(())
        });
    }

    pub fn sign_out(self) {
        self.attempt(async move {
            let status = api::auth::sign_out().await?;
            self.account.guest_ended.set(self.is_guest.then_some(GuestEnd::Left));
            self.account.status.set(status);
            self.account.message.set(None);
            Ok(())
        });
    }
}
