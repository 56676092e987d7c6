//! After an upgrade the server no longer has this page's code, so the tab reloads at a moment when that costs nothing.

use std::cell::Cell;
use std::rc::Rc;

use gloo_events::EventListener;
use gloo_timers::callback::Interval;
use leptos::prelude::*;

use super::desk::{Desk, Prompt};
use crate::protocol::Timestamp;
use crate::ui::features::files::{noted_place, send_plainly};
use crate::ui::features::settings::Section;
use crate::ui::platform::address::site_version;
use crate::ui::platform::js;
use crate::ui::platform::memory::Memory;
use crate::ui::platform::reactive::publish;
use crate::ui::platform::time::now;
use crate::ui::stores::holds::Cost;
use crate::ui::stores::terminals::Link;
use crate::ui::widgets::late;

const LOOK_MS: u32 = 200;
/// A key that is pressed during the reload would be lost, so the user must have paused for this long.
const QUIET_MS: u64 = 5000;
/// The version that the tab last reloaded for. Should a cache give it the old page again, it does not try for ever.
const TRIED_KEY: &str = "reloaded-for";
/// The panel to open after the reload.
const PANEL_KEY: &str = "reopen";

pub struct Renewal {
    desk: Desk,
    /// Set while the server's version is not ours.
    waiting: Cell<Option<Waiting>>,
}

struct Waiting {
    _looks: Interval,
    _listeners: Vec<EventListener>,
}

impl Renewal {
    pub fn new(desk: Desk) -> Self {
        Self { desk, waiting: Cell::default() }
    }

    pub fn server_has(&self, version: String) {
        let is_other = site_version().is_some_and(|own| own != version) && !version.is_empty();
        if !is_other {
            Memory::Tab.set(TRIED_KEY, "");
        }
        let is_due = is_other && Memory::Tab.get(TRIED_KEY).as_ref() != Some(&version);
        self.waiting.set(is_due.then(|| wait(self.desk, version)));
    }

    /// Once the list is there, as some panels begin with the active terminal.
    pub fn reopen_panel(&self) {
        let (desk, panel) = (&self.desk, Memory::Tab.get(PANEL_KEY).unwrap_or_default());
        Memory::Tab.set(PANEL_KEY, "");
        noted_place().into_iter().for_each(|spot| desk.show_file(spot));
        let prompt = match panel.as_str() {
            "display" => Some(Prompt::Settings(Section::Display)),
            "activity" => Some(Prompt::Settings(Section::Activity)),
            "settings" => Some(Prompt::Settings(Section::SignIn)),
            "apps" => Some(Prompt::Apps),
            "share" => Some(Prompt::Share),
            "info" => desk.stage.active.get_untracked().map(Prompt::Info),
            "files" => return publish(desk.layout.files_open, true),
            _ => None,
        };
        prompt.into_iter().for_each(|prompt| desk.open(prompt));
    }
}

fn wait(desk: Desk, version: String) -> Waiting {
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
    let look = move || {
        if late::has_failed() {
            send_plainly(desk.transfers, desk.notices);
        }
        if !has_begun && touched.get().is_some_and(|touched| is_time(&desk, touched)) {
            has_begun = true;
            Memory::Tab.set(TRIED_KEY, &version);
            Memory::Tab.set(PANEL_KEY, open_panel(&desk));
            let _ = window().location().reload();
        }
    };
    Waiting { _looks: Interval::new(LOOK_MS, look), _listeners: listeners }
}

fn open_panel(desk: &Desk) -> &'static str {
    match desk.prompt.get_untracked() {
        Some(Prompt::Settings(Section::Display)) => "display",
        Some(Prompt::Settings(Section::Activity)) => "activity",
        Some(Prompt::Settings(_)) => "settings",
        Some(Prompt::Apps) => "apps",
        Some(Prompt::Share) => "share",
        Some(Prompt::Info(_)) => "info",
        _ if desk.layout.files_open.get_untracked() => "files",
        _ => "",
    }
}

fn is_time(desk: &Desk, touched: Timestamp) -> bool {
    // One that has stopped waits for the user's word, on its card or else on the notice.
    let is_shown = desk.transfers.can_start() || desk.notices.latest.read_untracked().is_some();
    let has_uploads = desk.transfers.is_busy() || !desk.transfers.is_empty() && is_shown;
    let has_work = desk.holds.cost() == Cost::Work
        || has_uploads
        || desk.keyboard.has_draft()
        || desk.renaming.read_untracked().is_some();
    if has_work || desk.terminals.link.get_untracked() != Link::Up {
        return false;
    }
    // The user is waiting for a panel that only the new page can show.
    if late::has_failed() && !open_panel(desk).is_empty() {
        return true;
    }
    // A dialog may show a secret for the only time.
    let is_in_use = document().query_selector("dialog[open], input:focus").is_ok_and(|it| it.is_some());
    let is_quiet = document().hidden() || now().0.abs_diff(touched.0) >= QUIET_MS;
    is_quiet && !is_in_use && desk.holds.cost() == Cost::Nothing
}
