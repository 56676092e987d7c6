//! A terminal's place in the page. It starts the session, and passes on to it what happens around it.

use std::rc::Rc;

use leptos::prelude::*;
use porthole_protocol::StatusState;
use porthole_protocol::TerminalId;
use porthole_protocol::socket::FromClient;

use super::answer::{self, Offer};
use super::banner::Banners;
use super::links::{self, LinkHint};
use super::paste::{Intake, Need};
use super::search::Search;
use super::session::Session;
use super::signals::Signals;
use super::{copy, drawing, keys, marks, touch};
use crate::flow::connection::Event;
use crate::flow::connection::Status;
use crate::terminals::tiling::{Area, WHOLE};
use crate::ui::platform::reactive::effect;
use crate::ui::platform::tab::random_id;
use crate::ui::stores::account::Account;
use crate::ui::stores::apps::Apps;
use crate::ui::stores::in_view::{InView, style_of};
use crate::ui::stores::keyboard::Keyboard;
use crate::ui::stores::layout::Layout;
use crate::ui::stores::panes::{PaneCommand, Panes};
use crate::ui::stores::preferences::Preferences;
use crate::ui::stores::presence::Presence;
use crate::ui::stores::reload_costs::{Cost, ReloadCosts};
use crate::ui::stores::terminals::Terminals;
use crate::ui::widgets::buttons::keep_focus;
use crate::ui::widgets::icon::Icon;

/// A hidden pane keeps its screen, and resumes when it is shown.
#[component]
pub fn Pane(id: TerminalId, on_need: Callback<Need>) -> impl IntoView {
    let (in_view, presence) = (expect_context::<InView>(), expect_context::<Presence>());
    let (layout, preferences) = (expect_context::<Layout>(), expect_context::<Preferences>());
    let (keyboard, is_guest) = (expect_context::<Keyboard>(), expect_context::<Account>().is_guest());
    let apps = expect_context::<Apps>();
    let intake = Intake { keyboard, may_upload: !is_guest, on_need };
    let (signals, pointed) = (Signals::new(expect_context::<Terminals>(), id.clone()), RwSignal::new(None));
    let key = StoredValue::new(id.clone());
    let area = Memo::new(move |_| in_view.area_of(&key.read_value()));
    let is_visible = Memo::new(move |_| area.read().is_some());
    let is_active = Memo::new(move |_| in_view.active.read().as_ref() == Some(&key.read_value()));

    let terminals = expect_context::<Terminals>();
    effect(move || {
        terminals
            .note_resuming(&key.read_value(), is_visible.get() && signals.status.get() == Status::Resuming)
    });
    on_cleanup(move || _ = key.try_get_value().map(|id| terminals.note_resuming(&id, false)));
    let slot = StoredValue::new_local(None::<Rc<Session>>);
    let session = move || slot.try_get_value().flatten();
    let start = move |host| {
        let started =
            Session::start(key.get_value(), host, signals, in_view, presence, keyboard, preferences);
        intake.attach(&started, in_view);
        copy::let_programs_copy(&started);
        keys::attach(&started, preferences);
        links::attach(&started, pointed, apps, (!is_guest).then(|| (key.get_value(), on_need)));
        marks::attach(&started);
        touch::attach(&started);
        slot.set_value(Some(started));
    };
    let host = NodeRef::<leptos::html::Div>::new();
    effect(move || {
        let Some(host) = host.get() else { return };
        let is_visible = is_visible.get();
        untrack(|| {
            if is_visible && session().is_none() {
                start(host.into());
            }
            session().inspect(|session| session.handle(Event::Shown(is_visible)));
        });
    });
    Effect::new(move |was_active: Option<bool>| {
        layout.focus_requests.track();
        let is_active = is_active.get() && host.get().is_some();
        // One that only takes the place of another must not run what is typed for a file or a field.
        if is_active && (was_active == Some(true) || !layout.is_editing()) {
            // After the effects that start the session and show the pane.
            queue_microtask(move || _ = session().map(|session| session.xterm.focus()));
        }
        is_active
    });
    effect(move || {
        in_view.is_covered();
        session().inspect(|session| session.tell_visibility());
    });
    effect(move || {
        presence.active_at.track();
        session().inspect(|session| session.handle(Event::Attended));
    });
    let offer = Memo::new(move |_| {
        let terminal =
            signals.terminal.get().filter(|_| !is_guest && is_visible.get() && signals.has_drawn.get())?;
        terminals.me_in(&terminal.id).filter(|me| me.role != porthole_protocol::Role::Watcher)?;
        let question = terminal.activity.status.filter(|it| it.state == StatusState::Blocked);
        question.map(|it| Offer::Question(it.since, it.kind)).or(terminal.private.rerun.map(Offer::Rerun))
    });
    effect(move || {
        preferences.applied.track();
        session().inspect(|session| session.apply_theme());
    });
    effect(move || {
        signals.rights.track();
        session().inspect(|session| session.scale());
    });
    drawing::follow(preferences, move || signals.has_drawn.get().then(session).flatten());

    let command = move |command| _ = session().map(|session| obey(session, command, intake, is_guest));
    expect_context::<ReloadCosts>()
        .add(move || session().map_or(Cost::Nothing, |session| session.cost_of_reload()));
    expect_context::<Panes>().serve(id, command);
    let from_banner = move |event| _ = session().map(|session| act(&session, event));
    let is_searching = Memo::new(move |_| signals.searching.get());
    let touch_menu = move || {
        let button = move |label: &'static str, which: fn() -> PaneCommand| {
            view! { <button class="button" on:mousedown=keep_focus on:click=move |_| command(which())>{label}</button> }
        };
        signals.touch_menu.get().then(|| view! {
            <div class="touch-menu" role="toolbar" aria-label="Selection">
                {button("Copy", || PaneCommand::Copy)}
                {button("Paste", || PaneCommand::PasteClipboard)}
                {button("Select all", || PaneCommand::SelectAll)}
                {Icon::Close.button("Clear the selection", move || _ = session().as_deref().map(copy::clear_selection))}
            </div>
        })
    };
    let side = move || match area.get() {
        None => "none",
        Some(WHOLE) => "whole",
        Some(Area { left: 0, .. }) => "left",
        Some(_) => "right",
    };
    let is_tiled =
        Memo::new(move |_| !layout.is_narrow.get() && in_view.tilings.of(&key.read_value()).is_some());
    let head = move || is_tiled.get().then(|| pane_head(key.get_value()));
    let activate = move |_| {
        if !is_active.get_untracked() {
            in_view.activate(key.get_value());
        }
    };

    view! {
        <section class="pane" class:active=is_active data-side=side style=move || area.get().map(style_of).unwrap_or_default() on:focusin=activate>
            {head}
            {move || is_searching.get().then(session).flatten().map(|session| view! { <Search session /> })}
            {touch_menu}
            <Banners
                signals
                control=move |message| from_banner(Event::Control(message))
                discard=move || from_banner(Event::Discard(random_id()))
            />
            <div class="pane-screen">
                <div class="pane-host" node_ref=host data-testid=move || is_visible.get().then_some("terminal")></div>
                <LinkHint id=key pointed on_need />
            </div>
            {move || offer.get().map(|offer| answer::card((slot, offer)))}
        </section>
    }
}

/// Of a pane in a layout.
fn pane_head(id: TerminalId) -> AnyView {
    let (in_view, terminals, id) =
        (expect_context::<InView>(), expect_context::<Terminals>(), StoredValue::new(id));
    let button = move |icon: Icon, label: &str, action: fn(InView, &TerminalId)| {
        icon.button(label, move || {
            in_view.select(id.get_value());
            action(in_view, &id.read_value());
        })
    };
    view! {
        <div class="pane-head" on:mousedown=keep_focus>
            <span on:click=move |_| in_view.select(id.get_value())>{move || terminals.full_name(&id.read_value())}</span>
            {(!expect_context::<Account>().is_guest()).then(|| [
                button(Icon::Split, "Split right", |in_view, _| in_view.split(false, None)),
                button(Icon::SplitDown, "Split down", |in_view, _| in_view.split(true, None)),
            ])}
            {move || button(Icon::Zoom, if in_view.is_zoomed.get() { "Unzoom" } else { "Zoom" }, |in_view, _| in_view.is_zoomed.update(|it| *it = !*it))}
            {button(Icon::Minus, "Take out of the layout", InView::remove_pane)}
        </div>
    }
    .into_any()
}

fn obey(session: Rc<Session>, command: PaneCommand, intake: Intake, is_guest: bool) {
    match command {
        PaneCommand::Search => session.signals.searching.set(true),
        PaneCommand::Reveal { query, line } => {
            session.signals.sought.set(Some((query, line)));
            session.signals.searching.set(true);
        }
        PaneCommand::Copy => copy::copy(&session),
        PaneCommand::JumpToPrompt { is_back } => {
            session.xterm.focus();
            marks::jump(&session, is_back);
        }
        PaneCommand::CopyOutput(notices) => {
            session.xterm.focus();
            if !marks::copy_output(&session) {
                notices
                    .show("There is no output to copy. It takes a command of bash, zsh or fish that is still in the history.".to_owned());
            }
        }
        PaneCommand::SelectAll => session.xterm.select_all(),
        PaneCommand::PasteClipboard => intake.paste_from_clipboard(session),
        PaneCommand::Paste(paste) => intake.paste(&session, paste),
        PaneCommand::PasteUnasked(paste) => intake.paste_unasked(&session, paste),
        PaneCommand::Insert(text) => {
            session.typing.settle();
            session.xterm.paste(&text);
        }
        PaneCommand::Press(key, modifiers) => keys::press(&session, key, modifiers),
        PaneCommand::GiveUpControl => act(&session, Event::Control(FromClient::ReleaseLock)),
        PaneCommand::SeekControl if is_guest => act(&session, Event::Control(FromClient::RequestLock)),
        PaneCommand::SeekControl => act(&session, Event::Control(FromClient::AcquireLock { force: true })),
    }
}

/// Something that the user does with a button, after which they go on typing.
fn act(session: &Session, event: Event) {
    session.handle(event);
    session.xterm.focus();
}
