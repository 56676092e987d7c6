//! What a terminal has to say besides its screen.

use leptos::prelude::*;
use porthole_protocol::lock::{Event, Refusal};
use porthole_protocol::socket::FromClient;
use porthole_protocol::{Participant, Timestamp, counted};

use super::signals::Signals;
use crate::flow::connection::Status;
use crate::ui::platform::socket::Socket;
use crate::ui::stores::account::Account;
use crate::ui::stores::in_view::InView;
use crate::ui::stores::terminals::Terminals;
use crate::ui::widgets::buttons::CopyButton;
use crate::ui::widgets::countdown::countdown;
use crate::ui::widgets::icon::Icon;

/// The one thing that matters most at the moment.
#[derive(Clone, PartialEq)]
enum Banner {
    Offline,
    Exited(i32),
    Watching {
        controller: String,
    },
    /// A guest without the lock.
    Visiting {
        may_ask: bool,
    },
    Asking {
        until: Timestamp,
    },
    /// A guest with the lock.
    Entrusted,
    Pasting,
    OfferedCopy(String),
    Refused(String),
}

impl Banner {
    /// It stays for as long as the terminal's state does.
    fn is_lasting(&self) -> bool {
        !matches!(self, Self::Offline | Self::Pasting | Self::OfferedCopy(_) | Self::Refused(_))
    }
}

fn controller_name(controller: &Participant, me: &Participant) -> String {
    if controller.device == me.device {
        format!("Another tab of {}", controller.name)
    } else {
        controller.name.clone()
    }
}

fn choose(signals: Signals, me: Participant, is_guest: bool) -> Option<Banner> {
    let terminal = signals.terminal.get()?;
    if signals.status.get() == Status::Resuming {
        return Some(Banner::Offline);
    }
    if let Some(code) = terminal.exit_code {
        return Some(Banner::Exited(code));
    }
    // Our clock may differ from the server's, which says when a lock has lapsed; so no time passes here.
    match (terminal.lock.step(Event::Typed(&me), Timestamp::default()), terminal.lock.request_of(&me.device))
    {
        (Ok(_), _) => {}
        (Err(_), Some(request)) => return Some(Banner::Asking { until: request.until }),
        (Err(Refusal::HeldBy(controller)), _) if me.role != porthole_protocol::Role::Watcher => {
            return Some(Banner::Watching { controller: controller_name(&controller, &me) });
        }
        (Err(refusal), _) => return Some(Banner::Visiting { may_ask: refusal == Refusal::NeedsApproval }),
    }
    let is_pasting = signals.status.get() == Status::Live && signals.held_back.get() > 0;
    signals
        .refusal
        .get()
        .map(Banner::Refused)
        .or(signals.offered_copy.get().map(Banner::OfferedCopy))
        .or(is_pasting.then_some(Banner::Pasting))
        .or(is_guest.then_some(Banner::Entrusted))
}

/// How much typing waits.
fn amount(signals: Signals) -> String {
    match signals.held_back_characters.get() {
        Some(count) => counted(count as u64, "character"),
        None => format!("{} kB", signals.held_back.get() / 1000),
    }
}

#[component]
pub fn Banners(
    signals: Signals,
    control: impl Fn(FromClient) + Copy + Send + Sync + 'static,
    discard: impl Fn() + Copy + Send + Sync + 'static,
) -> impl IntoView {
    let (terminals, in_view) = (expect_context::<Terminals>(), expect_context::<InView>());
    let is_guest = expect_context::<Account>().is_guest();
    let banner = Memo::new(move |_| {
        choose(signals, terminals.me_in(&signals.terminal.read().as_ref()?.id)?, is_guest)
    });
    let cause = move || match signals.terminal.get().filter(|it| terminals.is_offline(&it.id)) {
        Some(it) => format!("{} is offline. Waiting for it… ", it.id.machine().unwrap_or_default()),
        None => "Connection lost. Reconnecting… ".to_owned(),
    };
    let Signals { held_back, in_doubt, refusal, .. } = signals;
    let discard_button =
        move || view! { <button class="button" on:click=move |_| discard()>"Discard"</button> };
    // A terminal whose socket is still opening would drop the request.
    let control_button = move |class: &'static str, label: &'static str, message: FromClient| {
        view! {
            <button class=class disabled=move || signals.status.get() != Status::Live on:click=move |_| control(message.clone())>
                {label}
            </button>
        }
    };
    let content = move |banner| {
        match banner {
        Banner::Offline => view! {
            <div class="banner warning">
                {Icon::Warning.view()}
                <p>
                    {cause}
                    {move || match (held_back.get(), in_doubt.get()) {
                        (0, _) => "Your shell keeps running.".to_owned(),
                        (_, 0) => format!("Your typing ({}) will be sent then.", amount(signals)),
                        (bytes, sent) => format!(
                            "Your typing ({}) will be sent then, and only once. {} may have run already, which Discard cannot undo.",
                            amount(signals),
                            if sent < bytes { "Some of it" } else { "It" }
                        ),
                    }}
                </p>
                <Show when=move || { held_back.get() > 0 }>{discard_button()}</Show>
                <button class="button" on:click=|_| Socket::wake_all()>"Retry now"</button>
            </div>
        }
        .into_any(),
        Banner::Exited(code) => view! {
            <div class="banner">
                {Icon::Prompt.view()}
                <p>{format!("The shell exited with code {code}.")}</p>
                <button class="button primary" hidden=is_guest on:click=move |_| if let Some(it) = signals.terminal.get() { in_view.close(it.id) }>
                    "Dismiss"
                </button>
            </div>
        }
        .into_any(),
        Banner::Watching { controller } => view! {
            <div class="banner" class:warning=move || refusal.read().is_some()>
                {Icon::Eye.view()}
                <p>
                    <strong>{controller}</strong>
                    " has control."
                    {move || refusal.read().is_some().then_some(" Your typing was not sent.")}
                </p>
                {control_button("button primary", "Take control", FromClient::AcquireLock { force: true })}
            </div>
        }
        .into_any(),
        Banner::Visiting { may_ask } => view! {
            <div class="banner" class:warning=move || refusal.read().is_some()>
                {Icon::Eye.view()}
                <p>{move || refusal.get().unwrap_or(terminals.refused_request.get().unwrap_or("You are watching.").to_owned())}</p>
                {may_ask.then(|| control_button("button primary", "Ask for control", FromClient::RequestLock))}
            </div>
        }
        .into_any(),
        Banner::Asking { until } => view! {
            <div class="banner">
                {Icon::Keyboard.view()}
                <p>"Waiting for the owner's answer…"</p>
                {countdown(terminals.time_to_answer(until))}
                {control_button("button", "Cancel", FromClient::ReleaseLock)}
            </div>
        }
        .into_any(),
        Banner::Entrusted => view! {
            <div class="banner">
                {Icon::Keyboard.view()}
                <p>"You have control."</p>
                {control_button("button", "Give it back", FromClient::ReleaseLock)}
            </div>
        }
        .into_any(),
        Banner::Pasting => view! {
            <div class="banner">
                {Icon::Keyboard.view()}
                <p>{move || format!("Pasting: {} wait for the program to read them.", amount(signals))}</p>
                {discard_button()}
            </div>
        }
        .into_any(),
        Banner::OfferedCopy(text) => view! {
            <div class="banner">
                <p>{format!("A program has {} for your clipboard.", counted(text.chars().count() as u64, "character"))}</p>
                <CopyButton text label="Copy" />
                {Icon::Close.button("Dismiss", move || signals.offered_copy.set(None))}
            </div>
        }
        .into_any(),
        Banner::Refused(why) => view! {
            <div class="banner warning">
                {Icon::Warning.view()}
                <p>{why}</p>
                {Icon::Close.button("Dismiss", move || refusal.set(None))}
            </div>
        }
        .into_any(),
    }
    };
    // A refusal is about one holder, and is stale once the lock has moved on.
    let controller =
        Memo::new(move |_| signals.terminal.read().as_ref().and_then(|it| it.lock.controller().cloned()));
    let forget = move |now: &Option<Participant>, before: Option<&Option<Participant>>, _| {
        // A restart frees the owner's own lock, and the list may say so after the refusal of their old typing.
        let was_own = !is_guest && now.is_none() && before == Some(&*terminals.me.read_untracked());
        if before.is_some_and(Option::is_some) && !was_own {
            refusal.set(None);
        }
    };
    Effect::watch(move || controller.get(), forget, true);
    // One for typing from before a request would hide the answer to that request.
    let is_asking = Memo::new(move |_| matches!(*banner.read(), Some(Banner::Asking { .. })));
    Effect::watch(move || is_asking.get(), move |_, _, _| refusal.set(None), false);

    let is_lasting = move || banner.read().as_ref().is_some_and(Banner::is_lasting);
    view! { <div class="banners" class:lasting=is_lasting role="status">{move || banner.get().map(content)}</div> }
}
