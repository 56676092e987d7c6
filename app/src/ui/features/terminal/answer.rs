//! What the owner can do with one tap: answer the question of a terminal that is blocked, or run again what a reboot has
//! cut short. An answer goes by HTTP, so that it takes no lock, is never predicted, and is checked as it is written.

use std::rc::Rc;
use std::time::Duration;

use leptos::prelude::*;
use porthole_protocol::{ApiResult, BlockKind, ClientId, Terminal, TerminalChange, Timestamp, TypeRequest};
use serde::Serialize;
use serde::de::IgnoredAny;

use super::session::Session;
use crate::api::http::{Method, fetch};
use crate::keys::{Key, Modifiers};
use crate::output::choices::{self, Choice};
use crate::output::marks::Mark;
use crate::ui::platform::js;
use crate::ui::platform::reactive::{keep, publish};
use crate::ui::platform::tab::tab_id;
use crate::ui::platform::time::now;
use crate::ui::stores::terminals::Terminals;
use crate::ui::widgets::buttons::keep_focus;
use crate::ui::widgets::icon::Icon;
use crate::ui::widgets::late::late;

/// After an answer, and after another question, the buttons rest for this long. A second tap was not meant for them.
const REST_TIME: Duration = Duration::from_secs(1);

pub type SessionSlot = StoredValue<Option<Rc<Session>>, LocalStorage>;

#[derive(Clone, PartialEq)]
pub enum Offer {
    /// The one that has been open since then.
    Question(Timestamp, Option<BlockKind>),
    Rerun(String),
}

late! {
    pub fn card(wanted: (SessionSlot, Offer)) -> AnyView {
        let Some(session) = wanted.0.try_get_value().flatten() else { return ().into_any() };
        match wanted.1 {
            Offer::Question(_, kind) => question(session, kind),
            Offer::Rerun(command) => rerun(&session, command),
        }
    }
}

/// The choices on the screen, and whether the question is in its lower half. What earlier commands printed is no menu.
fn read_screen(session: &Session) -> (Vec<Choice>, bool) {
    let (xterm, top) = (&session.xterm, js::number(&session.xterm, "buffer.active.baseY") as u32);
    let start = xterm.marks().iter().rfind(|it| it.1 == Mark::Output).map_or(top, |it| top.max(it.0 as u32));
    let (mut lines, mut rows) = (Vec::<String>::new(), Vec::new());
    for (row, line) in (start..top + xterm.get_rows()).filter_map(|row| Some((row, xterm.line(row)?))) {
        let text =
            js::call(&line, "translateToString", &[]).and_then(|it| it.as_string()).unwrap_or_default();
        match lines.last_mut().filter(|_| js::get(&line, "isWrapped").is_some_and(|it| it.is_truthy())) {
            Some(last) => *last += &text,
            None => {
                lines.push(text);
                rows.push(row - top);
            }
        }
    }
    let cursor = js::number(xterm, "buffer.active.cursorY") as u32;
    let (row, found) =
        choices::find(&lines).map_or((cursor, Vec::new()), |(index, found)| (rows[index], found));
    (found, row >= xterm.get_rows() / 2)
}

async fn post(terminal: &Terminal, route: &str, body: &impl Serialize) -> ApiResult<IgnoredAny> {
    fetch(Method::POST, &(crate::api::http::session_route(&terminal.id, "/") + route), Some(body)).await
}

fn question(session: Rc<Session>, kind: Option<BlockKind>) -> AnyView {
    let (signals, is_secret) = (session.signals, kind == Some(BlockKind::Auth));
    let (screen, problem) = (RwSignal::new(read_screen(&session)), RwSignal::new(None));
    let this = session.weak();
    // A program that redraws has no menu for a moment.
    let follow = move || {
        _ = this
            .upgrade()
            .map(|it| read_screen(&it))
            .filter(|it| !it.0.is_empty())
            .map(|it| publish(screen, it))
    };
    keep(session.xterm.subscribe("onWriteParsed", follow));
    let is_resting = RwSignal::new(now().since(signals.asked_at.get_value()) < REST_TIME);
    let rest = move || set_timeout(move || _ = is_resting.try_set(false), REST_TIME);
    is_resting.get_untracked().then(rest);
    on_cleanup(move || _ = signals.asked_at.try_set_value(now()));
    let send = move |data: String| {
        let Some(terminal) = signals.terminal.get_untracked().filter(|_| !is_resting.get_untracked()) else {
            return false;
        };
        let if_status = terminal.activity.status.as_ref().map(|it| it.serial);
        let request = TypeRequest {
            data,
            client_id: Some(tab_id()),
            if_status,
            secret: is_secret,
            enter_if_canonical: !is_secret,
            ..TypeRequest::default()
        };
        is_resting.set(true);
        leptos::task::spawn_local(async move {
            problem.try_set(post(&terminal, "input", &request).await.err().map(|error| error.error));
            rest();
        });
        true
    };
    let input = StoredValue::new_local(session.weak());
    let button = move |Choice { keys, label }| {
        let number = keys.starts_with(|c: char| c.is_ascii_digit()).then(|| format!("{keys}. "));
        let choose = move |_| {
            let modes = input.get_value().upgrade().map(|it| it.typing.input.modes()).unwrap_or_default();
            send(keys.chars().map(|key| Key::Character(key).tap(Modifiers::default(), modes)).collect());
        };
        view! { <button class="button" disabled=is_resting on:mousedown=keep_focus on:click=choose>{number} {label}</button> }
    };
    let is_another_typing = move || {
        signals.terminal.get().is_some_and(|it| it.lock.controller().is_some()) && !signals.rights.get().holds
    };
    let has_field = Memo::new(move |_| is_secret || screen.read().0.is_empty() && is_another_typing());
    // The kernel's name for it, as any program can claim to be any other.
    let asker =
        move || signals.terminal.get().and_then(|it| it.activity.program).unwrap_or("The shell".to_owned());
    view! {
        <Show when=move || has_field.get() || !screen.read().0.is_empty()>
            <div class="answer" class:high=move || screen.read().1 role="group" aria-label="Answer">
                <p>
                    <strong>{asker}</strong> {if is_secret { " asks for a password. " } else { " asks. " }}
                    <span>{move || signals.terminal.get()?.activity.status?.message}</span>
                </p>
                {move || match has_field.get() {
                    true => field(is_secret, asker, send),
                    false => view! { <div class="answer-choices">{screen.get().0.into_iter().map(button).collect_view()}</div> }.into_any(),
                }}
                {move || problem.get().map(|problem| view! { <p class="problem" role="alert">{problem}</p> })}
            </div>
        </Show>
    }
    .into_any()
}

/// It is no `type="password"`, into which a password manager would offer to put the password of this site.
fn field(
    is_secret: bool,
    asker: impl Fn() -> String + Send + 'static,
    send: impl Fn(String) -> bool + Copy + 'static,
) -> AnyView {
    let input = NodeRef::<leptos::html::Input>::new();
    let submit = move || {
        input
            .get_untracked()
            .filter(|it| send(it.value() + if is_secret { "\r" } else { "" }))
            .inspect(|it| it.set_value(""));
    };
    let label =
        move || if is_secret { format!("Password for {}", asker()) } else { "Your answer".to_owned() };
    view! {
        <div class="answer-field">
            <input class:hidden-text=is_secret aria-label=label node_ref=input enterkeyhint="send"
                autocomplete="off" autocapitalize="off" spellcheck="false" data-1p-ignore data-bwignore data-lpignore="true" data-form-type="other"
                on:keydown=move |event| if event.key() == "Enter" && !event.is_composing() { submit() }
                {leptos::attr::custom::custom_attribute("autocorrect", "off")} />
            <button class="button primary" on:mousedown=keep_focus on:click=move |_| submit()>"Send"</button>
        </div>
    }
    .into_any()
}

fn rerun(session: &Session, command: String) -> AnyView {
    #[derive(Serialize)]
    #[serde(rename_all = "camelCase")]
    struct Run {
        command: String,
        timeout_seconds: u8,
        client_id: ClientId,
    }

    let (signals, terminals, id) = (session.signals, expect_context::<Terminals>(), session.id.clone());
    let (shown, is_sent) = (command.clone(), RwSignal::new(false));
    let run = move |_| {
        let (Some(terminal), command) = (signals.terminal.get_untracked(), command.clone()) else { return };
        is_sent.set(true);
        leptos::task::spawn_local(async move {
            if let Err(error) =
                post(&terminal, "run", &Run { command, timeout_seconds: 0, client_id: tab_id() }).await
            {
                publish(signals.refusal, Some(error.error));
                is_sent.try_set(false);
            }
        });
    };
    let dismiss = move || {
        terminals.change(id.clone(), TerminalChange { dismiss_rerun: true, ..TerminalChange::default() })
    };
    let is_high = js::number(&session.xterm, "buffer.active.cursorY") as u32 >= session.xterm.get_rows() / 2;
    view! {
        <div class="answer" class:high=is_high role="group" aria-label="Run again">
            <p>"A reboot ended what ran here. To go on:"</p>
            <div class="answer-field">
                <code tabindex="0">{shown}</code>
                <button class="button primary" disabled=is_sent on:mousedown=keep_focus on:click=run>"Run again"</button>
                {Icon::Close.button("Dismiss the offer", dismiss)}
            </div>
        </div>
    }
    .into_any()
}
