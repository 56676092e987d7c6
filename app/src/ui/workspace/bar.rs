//! The slim bar above everything.

use leptos::prelude::*;

use super::context::{Context, Prompt};
use crate::ui::features::settings::Section;
use crate::ui::platform::round_trip;
use crate::ui::stores::panes::PaneCommand;
use crate::ui::stores::terminals::SyncState;
use crate::ui::widgets::buttons::keep_focus;
use crate::ui::widgets::icon::Icon;
use crate::ui::widgets::viewers::Viewers;

/// From here on, what is not predicted feels slow.
const BAD_ROUND_TRIP_MS: u32 = 100;

#[component]
pub fn Bar(context: Context) -> impl IntoView {
    let Context { account, terminals, layout, in_view, panes, keyboard, prompt, .. } = context;
    let is_guest = account.is_guest();
    let terminal = Memo::new(move |_| in_view.active_terminal());
    let in_project =
        Memo::new(move |_| terminal.read().as_ref().is_some_and(|it| it.private.project.is_some()));
    let has_files = Memo::new(move |_| {
        !is_guest && in_view.active.read().as_ref().is_none_or(|id| terminals.has_files(id))
    });
    let others = move || Some(view! { <Viewers viewers=terminals.others_in(&terminal.get()?) /> });
    let waiting = move || {
        let count = context.attention.waiting.read().len();
        (count > 0 && !layout.list_open.get()).then(|| count.to_string())
    };
    let link = move || match terminals.link.get() {
        SyncState::Connecting => ("connecting", "Connecting"),
        SyncState::Up if terminals.resuming.read().is_empty() => ("up", "Connected"),
        SyncState::Up | SyncState::Down => ("down", "Reconnecting"),
    };
    // To the nearest ten, so that it does not flicker.
    let delay = Memo::new(move |_| {
        let delay = round_trip::tracked();
        (delay >= BAD_ROUND_TRIP_MS && terminals.link.get() == SyncState::Up).then(|| (delay + 5) / 10 * 10)
    });
    let is_crowded = move || {
        terminals.link.get() == SyncState::Down
            || delay.get().is_some()
            || terminal.get().is_some_and(|it| !terminals.others_in(&it).is_empty())
    };

    view! {
        <header class="bar" class:crowded=is_crowded>
            <button
                class="icon-button"
                title="Terminal list"
                aria-label="Terminal list"
                aria-expanded=move || layout.list_open.get().to_string()
                on:click=move |_| layout.toggle_list()
            >
                {Icon::Sidebar.view()}
                {move || waiting().map(|count| view! { <span class="count" title="Need you">{count}</span> })}
            </button>
            <h1 class="brand">{Icon::Logo.view()} <span>"Porthole"</span></h1>
            <div class="bar-title">
                {move || terminal.get().and_then(|it| terminals.machine_shown(&it.id)).map(|name| view! { <span class="bar-machine" title="The machine that you are typing on">{name}</span> })}
                <span class="bar-label">{move || terminal.get().map(|terminal| terminals.name(&terminal.id))}</span>
                {move || terminal.get().is_some_and(|it| it.muted).then(|| view! { <span class="bar-size">"muted"</span> })}
                {move || terminal.get().and_then(|it| it.private.opened_by).map(|name| view! { <span class="bar-size bar-opener">{format!("opened by: {name}")}</span> })}
                <span class="bar-size wide-only" hidden=move || !in_view.is_zoomed.get() || in_view.layout_members().len() < 2>"zoomed"</span>
                <span class="bar-size wide-only">{move || terminal.get().map(|it| format!("{}×{}", it.cols, it.rows))}</span>
            </div>
            {others}
            <span class="round-trip" title="The round trip to the server">{move || delay.get().map(|it| format!("{it} ms"))}</span>
            <span class="link-state" role="status" data-state=move || link().0><span>{move || link().1}</span></span>
            <span class="bar-tools touch-only">{Icon::Compose.button("Compose text", move || keyboard.toggle_compose())}</span>
            <span class="bar-tools wide-only">
                {Icon::Search.button("Search", move || panes.tell_active(PaneCommand::Search))}
                {Icon::Split.button("Split or unsplit", move || in_view.toggle_split())}
            </span>
            {move || (has_files.get() && in_project.get()).then(|| Icon::Branch.button("Changes", move || layout.toggle_changes()))}
            {move || has_files.get().then(|| Icon::Folder.button("Files", move || layout.toggle_files()))}
            <span class="bar-tools wide-only">
                {(!is_guest).then(|| Icon::Share.button("Share", move || prompt.set(Some(Prompt::Share))))}
                {Icon::Sliders.button(if is_guest { "Display settings" } else { "Settings" }, move || prompt.set(Some(Prompt::Settings(Section::SignIn))))}
                <Show when=move || !account.status.read().auth_disabled>
                    {Icon::SignOut.button(if is_guest { "Leave" } else { "Sign out" }, move || context.sign_out())}
                </Show>
            </span>
            // What had the focus gets it back after the command, so typing goes on.
            <span class="bar-tools" on:mousedown=keep_focus>
                {Icon::More.button("Commands", move || prompt.set(Some(Prompt::Palette)))}
            </span>
        </header>
    }
}
