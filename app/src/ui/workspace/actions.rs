//! Every action, for the palette, and the shortcuts of some.
//!
//! A shortcut is a Ctrl+Shift chord. A terminal cannot tell those from Ctrl alone, so no program binds them.

use gloo_events::EventListener;
use leptos::prelude::*;
use web_sys::KeyboardEvent;

use super::{Model, Prompt, list};
use crate::protocol::{Terminal, TerminalChange};
use crate::ui::browser::{js, runs_on};
use crate::ui::settings::Section;
use crate::ui::terminal::{Session, font_size};

#[derive(Clone, Copy)]
pub enum Keys {
    None,
    /// With Ctrl and Shift: the physical key as `KeyboardEvent.code`, and its label.
    Chord(&'static str, &'static str),
    /// What the browser or the list handles by itself.
    Other(&'static str),
}

#[derive(Clone, Copy, PartialEq)]
pub enum For {
    All,
    Owner,
    /// Where there is room for two terminals.
    Wide,
}

pub struct Action {
    pub name: &'static str,
    pub keys: Keys,
    who: For,
    pub run: fn(Model),
}

const fn action(name: &'static str, keys: Keys, who: For, run: fn(Model)) -> Action {
    Action { name, keys, who, run }
}

#[rustfmt::skip]
const ACTIONS: &[Action] = {
    use {For::*, Keys::*};
    &[
        action("New terminal", Chord("Enter", "Enter"), Owner, |model| model.create(false)),
        action("Search", Chord("KeyF", "F"), All, search),
        action("Files", Chord("KeyE", "E"), Owner, toggle_files),
        action("Copy", Chord("KeyC", "C"), All, |model| _ = model.session().map(|it| it.copy())),
        action("Paste", Other("Ctrl Shift V"), All, |model| _ = model.session().map(Session::paste_from_clipboard)),
        action("Select all", None, All, |model| _ = model.session().map(|it| it.select_all())),
        action("Share", None, Owner, |model| model.prompt.set(Some(Prompt::Share))),
        action("Settings", None, Owner, |model| model.prompt.set(Some(Prompt::Settings(Section::SignIn)))),
        action("Display settings", None, All, |model| model.prompt.set(Some(Prompt::Settings(Section::Display)))),
        action("Terminal info", None, Owner, |model| model.prompt.set(model.active.get_untracked().map(Prompt::Info))),
        action("Next terminal", Chord("Period", "."), All, |model| model.cycle(1)),
        action("Previous terminal", Chord("Comma", ","), All, |model| model.cycle(-1)),
        action("Split or unsplit", Chord("Backslash", "\\"), Wide, Model::toggle_split),
        action("Go to the other side", Chord("KeyO", "O"), Wide, Model::select_other_side),
        action("Go to the list", Chord("KeyL", "L"), All, focus_list),
        action("Show or hide the list", None, All, Model::toggle_list),
        action("Rename terminal", Other("List: F2"), Owner, rename),
        action("Move terminal up", Other("List: Alt ↑"), Owner, |model| shift(model, -1)),
        action("Move terminal down", Other("List: Alt ↓"), Owner, |model| shift(model, 1)),
        action("Close terminal", Other("List: Delete"), Owner, |model| _ = active(model).map(|it| model.request_close(it))),
        action("Take or ask for control", None, All, |model| _ = model.session().map(|it| it.seek_control())),
        action("Compose text", None, All, toggle_compose),
        action("Show or hide the key bar", None, All, |model| model.look.key_bar.set(!untrack(|| model.look.key_bar.is_on()))),
        action("Larger text", None, All, |model| model.look.font_size.set((font_size() as u8 + 1).to_string())),
        action("Smaller text", None, All, |model| model.look.font_size.set((font_size() as u8 - 1).to_string())),
        action("Commands", Chord("KeyP", "P"), All, |model| model.prompt.set(Some(Prompt::Palette))),
        action("Sign out", None, All, Model::sign_out),
    ]
};

pub fn available(model: Model) -> impl Iterator<Item = &'static Action> {
    ACTIONS.iter().filter(move |action| match action.who {
        For::All => true,
        For::Owner => !model.is_guest,
        For::Wide => !model.is_narrow.get_untracked(),
    })
}

impl Action {
    /// Its keys as this platform has them, with spaces between.
    pub fn shortcut(&self) -> String {
        match self.keys {
            Keys::Chord(_, key @ ("C" | "F")) if runs_on("Mac") => format!("⌘ {key}"),
            Keys::Other("Ctrl Shift V") if runs_on("Mac") => "⌘ V".to_owned(),
            Keys::Chord(_, key) => format!("Ctrl Shift {key}"),
            Keys::Other(keys) => keys.to_owned(),
            Keys::None => String::new(),
        }
    }
}

fn active(model: Model) -> Option<Terminal> {
    untrack(|| model.active_terminal())
}

pub fn search(model: Model) {
    model.session().inspect(|session| session.open_search());
}

pub fn toggle_files(model: Model) {
    model.files_open.update(|open| *open = !*open);
    if !model.files_open.get_untracked() {
        model.focus_terminal();
    }
}

pub fn toggle_compose(model: Model) {
    model.draft.update(|draft| *draft = draft.is_none().then(String::new));
    if model.draft.read_untracked().is_none() {
        model.focus_terminal();
    }
}

fn focus_list(model: Model) {
    model.list_open.set(true);
    let index = model.active.get_untracked().and_then(|id| model.position(&id)).unwrap_or_default();
    queue_microtask(move || list::focus_row(index));
}

fn rename(model: Model) {
    model.list_open.set(true);
    model.renaming.set(model.active.get_untracked());
}

fn shift(model: Model, by: isize) {
    if let Some(Terminal { id, .. }) = active(model) {
        let position = model.position(&id).map(|position| position.saturating_add_signed(by));
        model.change(id, TerminalChange { position, ..TerminalChange::default() });
    }
}

pub fn listen(model: Model) -> EventListener {
    js::listen(&window(), "keydown", move |event: &KeyboardEvent| {
        let code = match (
            event.ctrl_key(),
            event.shift_key(),
            event.alt_key(),
            event.meta_key(),
            js::text(event, "code"),
        ) {
            // Firefox keeps Ctrl+Shift+P for itself.
            (true, true, false, false, code) if code == "KeyH" => "KeyP".to_owned(),
            (true, true, false, false, code) => code,
            (false, false, false, true, code) if code == "KeyF" && runs_on("Mac") => code,
            _ => return,
        };
        if let Some(action) =
            available(model).find(|action| matches!(action.keys, Keys::Chord(key, _) if key == code))
        {
            js::consume(event);
            if !event.repeat() && document().query_selector("dialog[open]").ok().flatten().is_none() {
                (action.run)(model);
            }
        }
    })
}
