//! After an upgrade the server no longer has this page's code, so the tab reloads at a moment when that costs nothing.

use std::cell::Cell;
use std::rc::Rc;

use gloo_events::EventListener;
use gloo_timers::callback::Interval;
use leptos::prelude::*;
use porthole_protocol::ErrorCode;
use porthole_protocol::Timestamp;

use super::context::{Context, Prompt};
use crate::ui::features::files::noted_place;
use crate::ui::features::settings::Section;
use crate::ui::platform::address::site_version;
use crate::ui::platform::js;
use crate::ui::platform::reactive::publish;
use crate::ui::platform::storage::BrowserStorage;
use crate::ui::platform::time::now;
use crate::ui::stores::reload_costs::Cost;
use crate::ui::stores::terminals::SyncState;
use crate::ui::widgets::late;

const CHECK_MS: u32 = 200;
/// A key that is pressed during the reload would be lost, so the user must have paused for this long.
const QUIET_MS: u64 = 5000;
/// The version that the tab last reloaded for. Should a cache give it the old page again, it does not try for ever.
const TRIED_KEY: &str = "reloaded-for";
/// The panel to open after the reload.
const PANEL_KEY: &str = "reopen";

pub struct UpgradeReload {
    context: Context,
    /// Set while the server's version is not ours.
    waiting: Cell<Option<Waiting>>,
}

struct Waiting {
    _checks: Interval,
    _listeners: Vec<EventListener>,
}

impl UpgradeReload {
    pub fn new(context: Context) -> Self {
        Self { context, waiting: Cell::default() }
    }

    pub fn server_has(&self, version: String) {
        let is_other = site_version().is_some_and(|own| own != version) && !version.is_empty();
        if !is_other {
            BrowserStorage::Tab.set(TRIED_KEY, "");
        }
        let is_due = is_other && BrowserStorage::Tab.get(TRIED_KEY).as_ref() != Some(&version);
        self.waiting.set(is_due.then(|| wait(self.context, version)));
    }

    /// Once the list is there, as some panels begin with the active terminal.
    pub fn reopen_panel(&self) {
        let (context, panel) = (&self.context, BrowserStorage::Tab.get(PANEL_KEY).unwrap_or_default());
        BrowserStorage::Tab.set(PANEL_KEY, "");
        noted_place().into_iter().for_each(|spot| context.show_file(spot));
        let prompt = match panel.as_str() {
            "display" => Some(Prompt::Settings(Section::Display)),
            "activity" => Some(Prompt::Settings(Section::Activity)),
            "settings" => Some(Prompt::Settings(Section::SignIn)),
            "apps" => Some(Prompt::Apps),
            "share" => Some(Prompt::Share),
            "info" => context.in_view.active.get_untracked().map(Prompt::Info),
            "changes" => return publish(context.layout.changes_open, true),
            "files" => return publish(context.layout.files_open, true),
            _ => None,
        };
        prompt.into_iter().for_each(|prompt| context.open(prompt));
    }
}

fn wait(context: Context, version: String) -> Waiting {
    // When the user last did something; `None` while an input method composes.
    let touched = Rc::new(Cell::new(Some(now())));
    let listen = |name: &'static str| {
        let touched = touched.clone();
        js::listen(&window(), name, move |event: &web_sys::Event| {
            let is_composing = js::get(event, "isComposing").is_some_and(|it| it.is_truthy());
            touched.set((!is_composing).then(now));
        })
    };
    let events = ["keydown", "input", "pointerdown", "wheel", "compositionend"];
    let (listeners, mut has_begun) = (events.into_iter().map(listen).collect(), false);
    let check = move || {
        if late::has_failed() && context.transfers.give_up_unstarted() {
            let why =
                "Nothing was uploaded, as Porthole has been upgraded. Dismiss this to reload, and try again.";
            context.notices.attempt(async move { Err(ErrorCode::Conflict.because(why)) });
        }
        if !has_begun && touched.get().is_some_and(|touched| is_time(&context, touched)) {
            has_begun = true;
            BrowserStorage::Tab.set(TRIED_KEY, &version);
            BrowserStorage::Tab.set(PANEL_KEY, open_panel(&context));
            context.presence.keep_through_reload();
            let _ = window().location().reload();
        }
    };
    Waiting { _checks: Interval::new(CHECK_MS, check), _listeners: listeners }
}

fn open_panel(context: &Context) -> &'static str {
    match context.prompt.get_untracked() {
        Some(Prompt::Settings(Section::Display)) => "display",
        Some(Prompt::Settings(Section::Activity)) => "activity",
        Some(Prompt::Settings(_)) => "settings",
        Some(Prompt::Apps) => "apps",
        Some(Prompt::Share) => "share",
        Some(Prompt::Info(_)) => "info",
        _ if context.layout.changes_open.get_untracked() => "changes",
        _ if context.layout.files_open.get_untracked() => "files",
        _ => "",
    }
}

fn is_time(context: &Context, touched: Timestamp) -> bool {
    // One that has stopped waits for the user's word, on its card or else on the notice.
    let is_shown = context.transfers.can_start() || context.notices.latest.read_untracked().is_some();
    let has_uploads = context.transfers.is_busy() || !context.transfers.is_empty() && is_shown;
    let has_work = context.reload_costs.cost() == Cost::Work
        || has_uploads
        || context.keyboard.is_composing.get_untracked()
            && context.keyboard.has_draft(|id| context.in_view.active.get_untracked().as_ref() == Some(id))
        || context.renaming.read_untracked().is_some();
    if has_work || context.terminals.link.get_untracked() != SyncState::Up {
        return false;
    }
    // The user is waiting for a panel that only the new page can show.
    if late::has_failed() && !open_panel(context).is_empty() {
        return true;
    }
    // A dialog may show a secret for the only time.
    let is_in_use = document().query_selector("dialog[open], input:focus").is_ok_and(|it| it.is_some());
    let is_quiet = document().hidden() || now().0.abs_diff(touched.0) >= QUIET_MS;
    is_quiet && !is_in_use && context.reload_costs.cost() == Cost::Nothing
}
