//! Every action, for the palette, and the shortcuts of some.
//!
//! A shortcut is a Ctrl+Shift chord. A terminal cannot tell those from Ctrl alone, so no program binds them.

use gloo_events::EventListener;
use leptos::prelude::*;
use porthole_protocol::{Terminal, TerminalChange};
use web_sys::KeyboardEvent;

use super::context::{Context, Prompt};
use crate::keys::shortcut;
use crate::ui::features::list;
use crate::ui::features::palette::Entry;
use crate::ui::features::palette::Extra;
use crate::ui::features::settings::Section;
use crate::ui::platform::device::runs_on;
use crate::ui::platform::js;
use crate::ui::platform::keyboard::{platform, with_stroke};
use crate::ui::platform::tokens::font_size;
use crate::ui::stores::panes::PaneCommand;

#[derive(Clone, Copy)]
enum Keys {
    None,
    /// With Ctrl and Shift: the key's `KeyboardEvent.code` in the US layout, and its label. It follows other layouts.
    Chord(&'static str, &'static str),
    /// What the browser or the list handles by itself.
    Other(&'static str),
}

#[derive(Clone, Copy, PartialEq)]
enum For {
    All,
    Owner,
    /// Where there is room for two terminals.
    Wide,
    WideOwner,
}

struct Action {
    name: &'static str,
    keys: Keys,
    who: For,
    run: fn(&Context),
}

const fn action(name: &'static str, keys: Keys, who: For, run: fn(&Context)) -> Action {
    Action { name, keys, who, run }
}

#[rustfmt::skip]
const ACTIONS: &[Action] = {
    use {For::*, Keys::*};
    &[
        action("New terminal", Chord("Enter", "Enter"), Owner, |context| context.in_view.create(false)),
        action("Search", Chord("KeyF", "F"), All, |context| context.panes.tell_active(PaneCommand::Search)),
        action("Files", Chord("KeyE", "E"), Owner, |context| context.layout.toggle_files()),
        action("Changes", Chord("KeyD", "D"), Owner, |context| context.layout.toggle_changes()),
    action("Copy", Chord("KeyC", "C"), All, |context| context.panes.tell_active(PaneCommand::Copy)),
        action("Paste", Other("Ctrl Shift V"), All, |context| context.panes.tell_active(PaneCommand::PasteClipboard)),
        action("Select all", None, All, |context| context.panes.tell_active(PaneCommand::SelectAll)),
        action("Previous prompt", Chord("KeyK", "K"), All, |context| context.panes.tell_active(PaneCommand::JumpToPrompt { is_back: true })),
        action("Next prompt", Chord("KeyJ", "J"), All, |context| context.panes.tell_active(PaneCommand::JumpToPrompt { is_back: false })),
        action("Copy command output", None, All, |context| context.panes.tell_active(PaneCommand::CopyOutput(context.notices))),
        action("Share", None, Owner, |context| context.open(Prompt::Share)),
        action("Apps", None, Owner, |context| context.open(Prompt::Apps)),
        action("Settings", None, Owner, |context| context.open(Prompt::Settings(Section::SignIn))),
        action("Machines", None, Owner, |context| context.open(Prompt::Settings(Section::Machines))),
    action("Sign in a phone", None, Owner, |context| context.open(Prompt::Settings(Section::Devices))),
        action("Display settings", None, All, |context| context.open(Prompt::Settings(Section::Display))),
        action("Terminal info", None, Owner, |context| context.prompt.set(context.in_view.active.get_untracked().map(Prompt::Info))),
        action("Next terminal", Chord("Period", "."), All, |context| context.in_view.cycle(1)),
        action("Previous terminal", Chord("Comma", ","), All, |context| context.in_view.cycle(-1)),
        action("Next that needs you", Chord("KeyG", "G"), Owner, go_to_waiting),
        action("Split or unsplit", Chord("Backslash", "\\"), Wide, |context| context.in_view.toggle_split()),
        action("Split right", Chord("KeyS", "S"), WideOwner, |context| context.in_view.split(false, Option::None)),
    action("Split down", Chord("KeyX", "X"), WideOwner, |context| context.in_view.split(true, Option::None)),
    action("Zoom the pane", Chord("KeyZ", "Z"), Wide, |context| context.in_view.is_zoomed.update(|it| *it = !*it)),
    action("Next pane", Chord("KeyO", "O"), Wide, |context| context.in_view.cycle_panes(1)),
    action("Previous pane", Chord("KeyY", "Y"), Wide, |context| context.in_view.cycle_panes(-1)),
    action("Take the pane out of its layout", None, Wide, |context| _ = active(context).map(|it| context.in_view.remove_pane(&it.id))),
        action("Go to the list", Chord("KeyL", "L"), All, focus_list),
        action("Show or hide the list", None, All, |context| context.layout.toggle_list()),
        action("Rename terminal", Other("List: F2"), Owner, rename),
        action("Mute or unmute terminal", None, Owner, toggle_mute),
        action("Move terminal up", Other("List: Alt ↑"), Owner, |context| shift(context, -1)),
        action("Move terminal down", Other("List: Alt ↓"), Owner, |context| shift(context, 1)),
        action("Close terminal", Other("List: Delete"), Owner, |context| _ = active(context).map(|it| context.request_close(it))),
        action("Take or ask for control", None, All, |context| context.panes.tell_active(PaneCommand::SeekControl)),
        action("Give up control", None, All, |context| context.panes.tell_active(PaneCommand::GiveUpControl)),
    action("Compose text", None, All, |context| context.keyboard.toggle_compose()),
        action("Show or hide the key bar", None, All, |context| context.preferences.key_bar.set(!untrack(|| context.preferences.key_bar.is_on()))),
        action("Larger text", None, All, |context| context.preferences.font_size.set((font_size() as u8 + 1).to_string())),
        action("Smaller text", None, All, |context| context.preferences.font_size.set((font_size() as u8 - 1).to_string())),
        action("Screen reader mode", Chord("KeyA", "A"), All, toggle_screen_reader),
        action("Commands", Chord("KeyP", "P"), All, |context| context.open(Prompt::Palette)),
        action("Sign out", None, All, Context::sign_out),
    ]
};

/// What people also call the actions whose names have the first word.
const OTHER_WORDS: [(&str, &str); 17] = [
    ("Machines", "hub join host computer"),
    ("New", "open create shell tab"),
    ("Search", "find grep"),
    ("Files", "explorer browse upload download editor"),
    ("Changes", "git diff review status"),
    ("Share", "guest invite link"),
    ("Apps", "port preview server"),
    ("Settings", "preferences options password passkey token"),
    ("Display", "theme dark light colour color font appearance notifications notices"),
    ("text", "font size zoom bigger"),
    ("Split", "pane layout vertical horizontal"),
    ("Zoom", "maximise maximize fullscreen"),
    ("list", "sidebar"),
    ("Close", "kill delete remove"),
    ("control", "lock release"),
    ("Sign out", "log logout"),
    ("phone", "pair qr"),
];

fn available(context: &Context) -> impl Iterator<Item = &'static Action> {
    ACTIONS.iter().filter(move |action| match action.who {
        For::All => true,
        For::Owner => !context.account.is_guest(),
        For::WideOwner => !context.layout.is_narrow.get_untracked() && !context.account.is_guest(),
        For::Wide => !context.layout.is_narrow.get_untracked(),
    })
}

/// Every action that this user has, and every terminal.
pub fn palette_entries(context: Context) -> Vec<Entry> {
    let actions = available(&context).map(|action| {
        let words = OTHER_WORDS
            .iter()
            .filter(|(word, _)| action.name.contains(word))
            .map(|(_, words)| format!("{words} "))
            .collect();
        Entry {
            words,
            shortcut: action.shortcut(),
            ..Entry::new(action.name.to_owned(), move || (action.run)(&context))
        }
    });
    let terminals = context.terminals.all.get_untracked().into_iter().map(
        |Terminal { id, label, activity, private, .. }| {
            let (project, app) = (private.project.map(|it| it.name), activity.status.and_then(|it| it.app));
            let facts = [
                untrack(|| context.terminals.machine_shown(&id)),
                project,
                app.or(activity.program.clone()),
                Some(activity.title).filter(|it| !it.is_empty()),
            ];
            let is_apart = !context.layout.is_narrow.get_untracked()
                && untrack(|| context.in_view.area_of(&id)).is_none();
            let beside = |label, is_down| {
                let id = id.clone();
                is_apart.then(|| Extra::new(label, move || context.in_view.split(is_down, Some(id.clone()))))
            };
            Entry {
                detail: facts.into_iter().flatten().collect::<Vec<_>>().join(" · "),
                words: format!(
                    "{} {}",
                    activity.program.unwrap_or_default(),
                    private.cwd.unwrap_or_default().rsplit('/').next().unwrap_or_default()
                ),
                extras: beside("Beside", false).into_iter().chain(beside("Below", true)).collect(),
                ..Entry::new(format!("Go to {label}"), move || context.in_view.select(id.clone()))
            }
        },
    );
    actions.chain(terminals).collect()
}

impl Action {
    /// Its keys as this platform has them, with spaces between.
    fn shortcut(&self) -> String {
        match self.keys {
            Keys::Chord(_, key @ ("C" | "F")) if runs_on("Mac") => format!("⌘ {key}"),
            Keys::Other("Ctrl Shift V") if runs_on("Mac") => "⌘ V".to_owned(),
            Keys::Chord(_, key) => format!("Ctrl Shift {key}"),
            Keys::Other(keys) => keys.to_owned(),
            Keys::None => String::new(),
        }
    }
}

fn active(context: &Context) -> Option<Terminal> {
    untrack(|| context.in_view.active_terminal())
}

fn go_to_waiting(context: &Context) {
    match context.attention.next() {
        Some(id) => context.in_view.select(id),
        None => context.notices.show("No terminal needs you.".to_owned()),
    }
}

fn focus_list(context: &Context) {
    context.layout.list_open.set(true);
    queue_microtask(list::focus_active_row);
}

fn toggle_screen_reader(context: &Context) {
    let is_on = !untrack(|| context.preferences.screen_reader.is_on());
    context.preferences.screen_reader.set(is_on);
    context.notices.show(format!("Screen reader mode is {}.", if is_on { "on" } else { "off" }));
}

fn rename(context: &Context) {
    context.layout.list_open.set(true);
    context.renaming.set(context.in_view.active.get_untracked());
}

fn toggle_mute(context: &Context) {
    if let Some(Terminal { id, muted, .. }) = active(context) {
        context.terminals.change(id, TerminalChange { muted: Some(!muted), ..TerminalChange::default() });
    }
}

fn shift(context: &Context, by: isize) {
    if let Some(Terminal { id, .. }) = active(context) {
        context.terminals.shift(id, by);
    }
}

pub fn listen(context: Context) -> EventListener {
    js::listen(&window(), "keydown", move |event: &KeyboardEvent| {
        let Some(code) = with_stroke(event, |stroke| shortcut(&stroke, platform())) else { return };
        // Firefox keeps Ctrl+Shift+P for itself.
        let code = if code == "KeyH" { "KeyP" } else { &code };
        if let Some(action) =
            available(&context).find(|action| matches!(action.keys, Keys::Chord(key, _) if key == code))
        {
            js::consume(event);
            if !event.repeat() && document().query_selector("dialog[open]").ok().flatten().is_none() {
                (action.run)(&context);
            }
        }
    })
}
