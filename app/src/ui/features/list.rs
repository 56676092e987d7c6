//! The list of terminals: switch, rename, reorder and close, by mouse or keyboard.

mod heading;

use gloo_timers::callback::Timeout;
use leptos::ev::{DragEvent, KeyboardEvent};
use leptos::html::{Button, Input};
use leptos::prelude::*;
use porthole_protocol::OpenPort;
use porthole_protocol::StatusState;
use porthole_protocol::limits::LABEL_CHARS;
use porthole_protocol::{Role, Terminal, TerminalChange, TerminalId};
use wasm_bindgen::JsCast;

use crate::output::links::Local;
use crate::terminals::grouping::{self, Item, Section};
use crate::text::caseless;
use crate::ui::platform::js;
use crate::ui::platform::reactive::effect;
use crate::ui::platform::reactive::{keep, publish};
use crate::ui::platform::storage::BrowserStorage;
use crate::ui::stores::account::Account;
use crate::ui::stores::apps::Apps;
use crate::ui::stores::attention::Attention;
use crate::ui::stores::in_view::InView;
use crate::ui::stores::layout::Layout;
use crate::ui::stores::terminals::Terminals;
use crate::ui::widgets::icon::Icon;
use crate::ui::widgets::progress;
use crate::ui::widgets::viewers::Viewers;

/// After a key, the active row stays in its group for this long.
const TYPING_MS: u32 = 1500;

/// An arrow goes to the next row or heading.
fn step_focus(event: KeyboardEvent) {
    let side = match event.key().as_str() {
        "ArrowUp" => "previous",
        "ArrowDown" => "next",
        _ => return,
    };
    event.prevent_default();
    focus(js::get(&event, &format!("target.parentElement.{side}ElementSibling")).map(JsCast::unchecked_into));
}

fn focus(row: Option<web_sys::Element>) {
    let name = row.and_then(|row| row.query_selector(".row-name, .group-name").ok()?);
    name.map(|name| name.unchecked_into::<web_sys::HtmlElement>().focus());
}

pub fn focus_active_row() {
    focus(document().query_selector(".row.active").ok().flatten());
}

#[component]
pub fn List(
    /// The terminal whose name is being edited.
    edited: RwSignal<Option<TerminalId>>,
    /// The user wants this terminal closed.
    on_close: Callback<Terminal>,
    /// What goes below the terminals.
    children: Children,
) -> impl IntoView {
    let (terminals, in_view) = (expect_context::<Terminals>(), expect_context::<InView>());
    let may_edit = !expect_context::<Account>().is_guest();
    let dragged = RwSignal::new(None);
    let (waiting, is_pointed_at) = (expect_context::<Attention>().waiting, RwSignal::new(false));
    // Those that need the owner are at the top. No row moves from under the pointer, or while it is the active one.
    let raised = Memo::new(move |before: Option<&Vec<TerminalId>>| {
        let (mut now, active) = (waiting.get(), in_view.active.get());
        match before {
            Some(before) if is_pointed_at.get() => return before.clone(),
            Some(before) => {
                now.retain(|id| active.as_ref() != Some(id));
                now.extend(active.filter(|id| before.contains(id)));
            }
            None => is_pointed_at.track(),
        }
        now
    });
    let (is_typing, pause) = (RwSignal::new(false), StoredValue::new_local(None));
    keep(js::listen(&window(), "keydown", move |_: &KeyboardEvent| {
        publish(is_typing, true);
        pause.set_value(Some(Timeout::new(TYPING_MS, move || is_typing.set(false))));
    }));
    // The same for the groups. If a row were to change its group, or to get one, then all stay as they are.
    let placed = Memo::new(move |before: Option<&Vec<(TerminalId, Section)>>| {
        let (mut now, is_held) =
            (grouping::sections(&terminals.all.read()), is_pointed_at.get() | is_typing.get());
        for (id, section) in now.iter_mut().filter(|_| is_held) {
            let before = before.map_or(&[][..], Vec::as_slice);
            let mut beside = before.iter().filter(|(each, _)| each.machine() == id.machine()).peekable();
            let was_flat = beside.peek().is_some() && beside.all(|(_, it)| *it == Section::Other);
            *section = before
                .iter()
                .find(|(each, _)| each == id)
                .map(|it| it.1.clone())
                .or(was_flat.then_some(Section::Other))
                .unwrap_or(section.clone());
        }
        now
    });
    let folded = BrowserStorage::Browser.signal("private.folded");
    let items = move || {
        let machines = may_edit
            .then(String::new)
            .into_iter()
            .chain(terminals.machines.get().into_iter().map(|it| it.name));
        grouping::arrange(machines.collect(), &placed.read(), &raised.read(), &|machine, section| {
            heading::is_folded(folded, machine, section)
        })
    };
    let item = move |item| match item {
        Item::Row(id) => view! { <Row id may_edit dragged edited on_close /> }.into_any(),
        Item::Heading(machine, section) => heading::heading(machine, section, folded, step_focus),
    };
    let point = move |event: web_sys::PointerEvent| is_pointed_at.set(event.type_() == "pointerenter");
    view! {
        <nav class="list" aria-label="Terminals">
            <div class="list-head">
                <h2>"Terminals"</h2>
                {may_edit.then(|| Icon::Plus.button("New terminal", move || in_view.create(false)))}
            </div>
            <ul on:pointerenter=point on:pointerleave=point>
                <For each=items key=Clone::clone children=item />
            </ul>
            {children()}
        </nav>
    }
}

fn has_failed(exit_code: i32) -> bool {
    StatusState::after_exit(exit_code) == StatusState::Error
}

/// A button for each port that a program in the terminal listens on.
fn ports(id: TerminalId) -> impl IntoView {
    let apps = expect_context::<Apps>();
    let own = Memo::new(move |_| {
        apps.ports.read().iter().filter(|it| it.session_id == id).cloned().collect::<Vec<_>>()
    });
    let button = move |OpenPort { port, program, session_id }| {
        let open = move |_| {
            apps.publish((Local { port, path: "/".to_owned() }, session_id.machine().map(str::to_owned)))
        };
        let title = format!("{program} listens on port {port}. Open it behind your sign-in.");
        view! { <button aria-label=format!("Open port {port}") title=title on:click=open>{format!(":{port}")}</button> }
    };
    move || {
        Some(own.get())
            .filter(|own| !own.is_empty())
            .map(|own| view! { <span class="row-ports">{own.into_iter().map(button).collect_view()}</span> })
    }
}

/// The sign of how a terminal stands, with its name. A shell's own results are in the row's note.
fn mark(terminal: &Terminal) -> Option<(Icon, &'static str)> {
    let status = terminal.activity.status.as_ref();
    Some(match status.map(|it| (it.state, it.app.is_some() || it.message.is_some())) {
        _ if terminal.private.needs_you => (Icon::Bell, "Needs you"),
        Some((StatusState::Blocked, _)) => (Icon::Bell, "Blocked"),
        Some((StatusState::Working, _)) => (Icon::Busy, "Working"),
        Some((StatusState::Done, true)) => (Icon::Check, "Done"),
        Some((StatusState::Error, true)) => (Icon::Warning, "Failed"),
        _ => return None,
    })
}

#[component]
fn Row(
    id: TerminalId,
    may_edit: bool,
    dragged: RwSignal<Option<TerminalId>>,
    edited: RwSignal<Option<TerminalId>>,
    on_close: Callback<Terminal>,
) -> impl IntoView {
    let (terminals, in_view) = (expect_context::<Terminals>(), expect_context::<InView>());
    let layout = expect_context::<Layout>();
    let terminal = terminals.follow(id.clone());
    let id = StoredValue::new(id);
    let named = Memo::new(move |_| terminal.get().map(|terminal| terminal.label).unwrap_or_default());
    let label = move || named.get();
    let title = Memo::new(move |_| grouping::title(terminal.read().as_ref()?));
    let doing = move || {
        let Terminal { exit_code, activity, private, .. } = terminal.get()?;
        let alert = Some(activity.alert).filter(|alert| private.needs_you && !alert.is_empty());
        if let Some(message) = activity.status.and_then(|it| it.message).or(alert) {
            return Some(message);
        }
        // A command says more than its program's name.
        let is_running = activity.command_exit_code.is_none() && !activity.command.is_empty();
        Some(match (exit_code, if is_running { Some(activity.command.clone()) } else { activity.program }) {
            (Some(code), _) => format!("exit {code}"),
            (None, Some(program)) if activity.title.is_empty() => program,
            (None, Some(program)) if !caseless(&activity.title).contains(&caseless(&program)) => {
                format!("{program} · {}", activity.title)
            }
            (None, None) if activity.title.is_empty() => activity.command,
            (None, _) => activity.title,
        })
    };
    let last_code =
        move || terminal.read().as_ref().filter(|it| it.exit_code.is_none())?.activity.command_exit_code;
    let result =
        move || last_code().map(|code| if !has_failed(code) { "✓".to_owned() } else { format!("✗ {code}") });
    let mark = Memo::new(move |_| mark(terminal.read().as_ref()?));
    let icon = move || {
        match mark.get() {
        None => Icon::Prompt.view().into_any(),
        Some((icon, name)) => view! { <span class="row-mark" id=(icon == Icon::Bell).then(|| format!("mark-{}", id.get_value())) role="img" title=name aria-label=name>{icon.view()}</span> }.into_any(),
    }
    };
    let progress = Memo::new(move |_| terminal.read().as_ref()?.activity.progress);
    let opener = Memo::new(move |_| {
        Some(format!("Opened by: {}", terminal.read().as_ref()?.private.opened_by.as_ref()?))
    });
    let is_active = move || in_view.active.get() == Some(id.get_value());
    let position = move || terminals.position(&id.get_value()).unwrap_or_default();
    let move_to = move |id, position| {
        terminals.change(id, TerminalChange { position: Some(position), ..Default::default() })
    };
    let close = move || terminal.get_untracked().into_iter().for_each(|terminal| on_close.run(terminal));
    let outsiders = move || {
        terminal.get().map(|it| {
            terminals.others_in(&it).into_iter().filter(|it| may_edit && it.role != Role::Owner).collect()
        })
    };
    let (renaming, is_target) =
        (Memo::new(move |_| edited.get() == Some(id.get_value())), RwSignal::new(false));
    let rename = move || edited.set(may_edit.then(|| id.get_value()));

    // Moving an element takes the focus from it.
    let (name, moving_from) = (NodeRef::<Button>::new(), StoredValue::new(None));
    effect(move || {
        terminals.all.track();
        if moving_from.get_value().is_some_and(|from| from != position()) {
            moving_from.set_value(None);
            request_animation_frame(move || {
                drop(name.try_get_untracked().flatten().map(|name| name.focus()))
            });
        }
    });
    let key = move |event: KeyboardEvent| {
        match event.key().as_str() {
            key @ ("ArrowUp" | "ArrowDown") if event.alt_key() && may_edit => {
                moving_from.set_value(Some(position()));
                terminals.shift(id.get_value(), if key == "ArrowUp" { -1 } else { 1 });
            }
            "F2" => rename(),
            "Delete" if may_edit => close(),
            "Escape" => layout.focus_terminal(),
            _ => return step_focus(event),
        }
        event.prevent_default();
    };

    let drag_start = move |event: DragEvent| {
        // Firefox drags nothing that carries no data.
        event.data_transfer().map(|data| data.set_data("application/x-porthole-terminal", &id.get_value().0));
        dragged.set(Some(id.get_value()));
    };
    let drag_over = move |event: DragEvent| {
        if dragged.get_untracked().is_some_and(|dragged| dragged != id.get_value()) {
            event.prevent_default();
            is_target.set(true);
        }
    };
    let dropped = move |event: DragEvent| {
        event.prevent_default();
        is_target.set(false);
        dragged.get_untracked().into_iter().for_each(|dragged| move_to(dragged, position()));
    };

    view! {
        <li
            class="row"
            class:active=is_active
            class:waiting=move || terminal.read().as_ref().is_some_and(|it| it.private.needs_you)
            class:offline=move || terminals.is_offline(&id.read_value())
            class:target=is_target
            class:renaming=renaming
            draggable=move || (may_edit && !renaming.get()).to_string()
            on:dragstart=drag_start
            on:dragend=move |_| dragged.set(None)
            on:dragover=drag_over
            on:dragleave=move |_| is_target.set(false)
            on:drop=dropped
        >
            <button
                class="row-name"
                node_ref=name
                title=label
                aria-label=label
                aria-describedby=format!("title-{0} mark-{0} doing-{0}", id.get_value())
                aria-current=move || is_active().then_some("true")
                on:click=move |_| in_view.select(id.get_value())
                on:dblclick=move |_| rename()
                on:keydown=key
            >
                {icon}
                <span class="row-text">
                    <span class="row-names">
                        <span class="row-title" id=format!("title-{}", id.get_value())>{title}</span>
                        <span class="row-label">{label}</span>
                        {id.read_value().machine().map(|name| view! { <span class="row-machine">{name.to_owned()}</span> })}
                    </span>
                    <span class="row-note">
                        <span class="row-result" class:failed=move || last_code().is_some_and(has_failed)>{result}</span>
                        <span id=format!("doing-{}", id.get_value())>{move || doing().filter(|it| Some(it) != title.read().as_ref())}</span>
                    </span>
                </span>
            </button>
            {move || opener.get().map(|words| view! { <span class="row-opener" role="img" title=words.clone() aria-label=words>{Icon::Script.view()}</span> })}
            {move || progress.get().map(progress::bar)}
            {move || outsiders().map(|viewers| view! { <Viewers viewers /> })}
            <Show when=move || renaming.get()>
                <Rename id=id.get_value() label=untrack(label) edited />
            </Show>
            {may_edit.then(|| view! {
                <span class="row-actions" hidden=move || !terminals.are_managed_on(id.read_value().machine().unwrap_or_default())>
                    {move || Icon::Pencil.button(format!("Rename {}", label()), rename)}
                    {move || Icon::Close.button(format!("Close {}", label()), close)}
                </span>
            })}
            {ports(id.get_value())}
        </li>
    }
}

#[component]
fn Rename(id: TerminalId, label: String, edited: RwSignal<Option<TerminalId>>) -> impl IntoView {
    let (terminals, layout) = (expect_context::<Terminals>(), expect_context::<Layout>());
    let input = NodeRef::<Input>::new();
    input.on_load(|input| {
        let _ = input.focus();
        input.select();
    });
    let finish = move |typed: Option<String>| {
        // Removing the field blurs it, which must not save what Escape threw away.
        if edited.try_get_untracked().flatten().as_ref() == Some(&id) {
            edited.set(None);
            if let Some(typed) = typed.filter(|typed| !typed.trim().is_empty()) {
                terminals.change(id.clone(), TerminalChange { label: Some(typed), ..Default::default() });
            }
        }
    };
    let key = {
        let finish = finish.clone();
        move |event: KeyboardEvent| {
            match event.key().as_str() {
                "Enter" if !event.is_composing() => finish(Some(event_target_value(&event))),
                "Escape" => finish(None),
                _ => return,
            }
            event.prevent_default();
            layout.focus_requests.notify();
        }
    };
    view! {
        <input
            class="row-input"
            aria-label="Terminal name"
            maxlength=LABEL_CHARS
            value=label
            node_ref=input
            on:keydown=key
            on:blur=move |event| finish(Some(event_target_value(&event)))
        />
    }
}
