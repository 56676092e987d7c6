//! A slim bar, the list of terminals, and the terminal itself.

use gloo_timers::callback::{Interval, Timeout};
use leptos::prelude::*;

use super::bar::Bar;
use super::context::{Context, Prompt};
use super::dialogs::Dialogs;
use super::panels::{Part, late_panel};
use super::upgrade_reload::UpgradeReload;
use super::{actions, sync};
use crate::api::recovery;
use crate::ui::features::advice::{Advice, Concern, Warnings};
use crate::ui::features::apps::AppLinks;
use crate::ui::features::compose::Compose;
use crate::ui::features::dividers::dividers;
use crate::ui::features::key_bar::KeyBar;
use crate::ui::features::list::List;
use crate::ui::features::requests::Requests;
use crate::ui::features::settings::Section;
use crate::ui::features::terminal::Pane;
use crate::ui::platform::back::on_back;
use crate::ui::platform::device::follow_keyboard;
use crate::ui::platform::js;
use crate::ui::platform::reactive::effect;
use crate::ui::platform::reactive::keep;
use crate::ui::stores::terminals::SyncState;
use crate::ui::widgets::dialog::AboveDialogs;
use crate::ui::widgets::icon::Icon;

const RENEWAL_MS: u32 = 3_600_000;
/// After a request that got no answer.
const RETRY_MS: u32 = 2000;

#[component]
pub fn Workspace() -> impl IntoView {
    let context = Context::provide();
    let Context {
        account,
        notices,
        layout,
        in_view,
        keyboard,
        preferences,
        transfers,
        renaming,
        prompt,
        refresh,
        ..
    } = context;
    untrack(|| sync::begin(context));
    // A browser opens one socket at a time, and the terminal's is to be the first.
    let (list_socket, renewal) = (StoredValue::new_local(None), UpgradeReload::new(context));
    keep(Timeout::new(0, move || list_socket.set_value(Some(sync::follow(context, renewal)))));
    keep(actions::listen(context));
    // A file that is dropped beside its target must not replace the page.
    keep(["dragover", "drop"].map(|name| {
        js::listen(&window(), name, |event: &web_sys::DragEvent| {
            if event.data_transfer().is_some_and(|data| data.types().includes(&"Files".into(), 0)) {
                event.prevent_default();
            }
        })
    }));
    follow_keyboard();
    if !account.is_guest() {
        provide_context(AboveDialogs(|| view! { <Requests /> }.into_any()));
        keep(context.presence.count_against_idleness());
    }
    // While the list's socket is down, its own tries tell when the server is back.
    keep(Interval::new(RETRY_MS, move || {
        if recovery::is_failing() && context.terminals.link.get_untracked() == SyncState::Up {
            refresh.run(());
        }
    }));
    let drawer = StoredValue::new_local(None);
    effect(move || {
        let is_open = layout.is_narrow.get() && layout.list_open.get();
        drawer.set_value(is_open.then(|| on_back(move || layout.list_open.set(false))));
    });
    // A tab that stays open makes no requests, and only a request can renew a remembered sign-in.
    keep(Interval::new(RENEWAL_MS, move || refresh.run(())));
    effect(move || {
        let label = in_view.active_terminal().map(|terminal| format!("{} · ", terminal.label));
        let waiting = Some(context.attention.waiting.read().len())
            .filter(|&count| count > 0)
            .map(|count| format!("({count}) "));
        document().set_title(&format!(
            "{}{}Porthole",
            waiting.unwrap_or_default(),
            label.unwrap_or_default()
        ));
    });
    on_cleanup(|| document().set_title("Porthole"));
    let (offer, on_manage) =
        (Memo::new(move |_| context.apps.clicked.get()), Callback::new(move |()| context.open(Prompt::Apps)));
    let on_attach = Callback::new(move |(id, sources)| context.attach(id, sources));
    let on_need = Callback::new(move |need| context.meet(need));
    let on_close = Callback::new(move |terminal| context.request_close(terminal));
    let on_review = Callback::new(move |concern| {
        prompt.set(Some(Prompt::Settings(match concern {
            Concern::FailedAttempts => Section::Activity,
            Concern::RecoveryCodes | Concern::Passkey => Section::SignIn,
        })));
    });

    view! {
        <div class="workspace" class:list-open=layout.list_open class:files-open=layout.files_open>
            <Bar context />
            <Warnings />
            <List edited=renaming on_close><AppLinks on_manage /></List>
            <div class="scrim" on:click=move |_| layout.list_open.set(false)></div>
            <main class="stage">
                <div class="notices" role="alert">
                    {(!account.is_guest()).then(|| view! { <Advice on_review /> })}
                    {move || offer.get().map(|offer| late_panel((context, Part::Offer(offer))))}
                    {move || notices.latest.get().map(|notice| view! {
                        <div class="banner warning">
                            {Icon::Warning.view()}
                            <p>{notice}</p>
                            {Icon::Close.button("Dismiss", move || notices.latest.set(None))}
                        </div>
                    })}
                </div>
                <For each=move || in_view.shown.get() key=Clone::clone let:id>
                    <Pane id on_need />
                </For>
                <Show when=move || !in_view.arranged.read().1.is_empty()>{dividers(in_view)}</Show>
                <Show when=move || in_view.active.read().is_none()>
                    <Empty context />
                </Show>
            </main>
            <footer class="dock">
                <Show when=move || keyboard.is_composing.get()><Compose on_attach /></Show>
                <Show when=move || preferences.key_bar.is_on()><KeyBar /></Show>
            </footer>
            <Show when=move || layout.changes_open.get()>{late_panel((context, Part::Changes))}</Show>
            <Show when=move || layout.files_open.get()>{late_panel((context, Part::Files))}</Show>
            {move || transfers.is_wanted.get().then(|| late_panel((context, Part::Uploads)))}
            {(!account.is_guest()).then(|| view! { <Requests /> })}
            <Dialogs context />
        </div>
    }
}

#[component]
fn Empty(context: Context) -> impl IntoView {
    let Context { account, terminals, in_view, .. } = context;
    let waiting = |text: &'static str| view! { <p role="status">{text}</p> }.into_any();
    let content = move || match terminals.link.get() {
        SyncState::Connecting => waiting("Connecting…"),
        SyncState::Down => {
            waiting("The server cannot be reached. Trying again; check your connection if this lasts.")
        }
        SyncState::Up if in_view.opening.get() => waiting("Opening a terminal…"),
        SyncState::Up if in_view.lost.read().is_some() && !terminals.all.read().is_empty() => {
            let name = in_view.lost.get().unwrap_or_default();
            let text = format!(
                "“{name}” has been closed, or its machine has left. What you type now goes nowhere: choose a terminal in the list."
            );
            view! { <p role="status">{text}</p> }.into_any()
        }
        SyncState::Up if account.is_guest() => {
            waiting("The terminals that were shared with you have been closed.")
        }
        SyncState::Up => view! {
            {Icon::Logo.view()}
            <p>"No terminal is open."</p>
            <button class="button primary" on:click=move |_| in_view.create(false)>"New terminal"</button>
        }
        .into_any(),
    };
    view! { <div class="empty">{content}</div> }
}
