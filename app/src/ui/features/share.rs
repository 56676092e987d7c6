//! The dialog for making guest links, seeing who has them, and revoking them.

use leptos::ev::SubmitEvent;
use leptos::prelude::*;
use porthole_protocol::Participant;
use porthole_protocol::limits::LABEL_CHARS;
use porthole_protocol::{AppInfo, Done, IssuedLink, LinkInfo, NewLink};

use crate::api::http::{Method, NO_BODY, fetch};
use crate::api::sharing::{create_link, list_links, revoke_links};
use crate::ui::platform::reactive::effect;
use crate::ui::platform::time::time_left;
use crate::ui::stores::apps::Apps;
use crate::ui::stores::in_view::InView;
use crate::ui::stores::terminals::Terminals;
use crate::ui::widgets::buttons::CopyButton;
use crate::ui::widgets::dialog::Dialog;
use crate::ui::widgets::item::Item;
use crate::ui::widgets::panel::Panel;
use crate::ui::widgets::qr::Qr;
use crate::ui::widgets::terminal_choice::TerminalChoice;

#[component]
pub fn Share(panel: Panel, on_close: Callback<()>) -> impl IntoView {
    let terminals = expect_context::<Terminals>();
    let (issued, links) = (RwSignal::new(None::<IssuedLink>), panel.load(list_links));
    // A guest who arrives has redeemed a link.
    let viewers =
        Memo::new(move |_| terminals.all.read().iter().map(|terminal| terminal.viewers.len()).sum::<usize>());
    Effect::watch(move || viewers.get(), move |_, _, _| panel.reload(), false);
    // The list from before a link was made lacks it too, so it is stale only once it has been listed.
    let was_listed = StoredValue::new(None);
    effect(move || {
        let Some((IssuedLink { id, .. }, links)) = issued.get().zip(links.get()) else { return };
        match links.iter().find(|link| link.id == id) {
            Some(link) if link.redeemed_by.is_none() => was_listed.set_value(Some(id)),
            None if was_listed.get_value() != Some(id) => {}
            _ => issued.set(None),
        }
    });
    let revoke_all = move |_| {
        panel
            .change(async || revoke_links().await.map(|_| Some("All links are revoked.")).map_err(Into::into))
    };
    let list = move |links: Vec<LinkInfo>| {
        view! {
            <h3>"Links"</h3>
            {links.into_iter().map(|link| view! { <Link panel link /> }).collect_view()}
            <button class="button" on:click=revoke_all>"Revoke all"</button>
        }
    };
    view! {
        <Dialog title="Share" class="panel share" on_close>
            <div class="panel-body">
                {move || match issued.get() {
                    None => view! { <NewLinkForm panel issued /> }.into_any(),
                    Some(IssuedLink { url, qr, .. }) => view! {
                        <div class="stack">
                            <div class="qr-link"><Qr code=qr label="QR code of the link" /></div>
                            <code class="secret" data-testid="guest-link">{url.clone()}</code>
                            <p class="hint">"It is shown only now. It works once, within 24 hours."</p>
                            <CopyButton text=url label="Copy the link" />
                            <button class="link" on:click=move |_| issued.set(None)>"Make another"</button>
                        </div>
                    }
                    .into_any(),
                }}
                {move || links.get().filter(|links| !links.is_empty()).map(list)}
            </div>
            {panel.outcome_line()}
        </Dialog>
        {panel.dialogs()}
    }
}

#[component]
fn NewLinkForm(panel: Panel, issued: RwSignal<Option<IssuedLink>>) -> impl IntoView {
    let (among, active) = (expect_context::<Terminals>().all, expect_context::<InView>().active);
    let (name, may_ask) = (RwSignal::new(String::new()), RwSignal::new(false));
    let chosen = RwSignal::new(active.get_untracked().into_iter().collect::<Vec<_>>());
    let chosen_apps = RwSignal::new(Vec::new());
    let submit = move |event: SubmitEvent| {
        event.prevent_default();
        let apps = if may_ask.get() { chosen_apps.get() } else { Vec::new() };
        let new = NewLink { name: name.get(), session_ids: chosen.get(), watch_only: !may_ask.get(), apps };
        panel.submit(async move || {
            issued.try_set(Some(create_link(new.clone()).await?));
            Ok(None)
        });
    };
    view! {
        <form class="stack" on:submit=submit>
            <label class="field">
                <span>"Guest's name"</span>
                <input required autofocus maxlength=LABEL_CHARS autocomplete="off" bind:value=name />
            </label>
            <TerminalChoice among chosen legend="Terminals that they see, history included" />
            <label class="check"><input type="checkbox" bind:checked=may_ask /> "They may ask for control"</label>
            <Show when=move || may_ask.get()><AppChoice chosen=chosen_apps /></Show>
            <button class="button primary">"Create link"</button>
        </form>
    }
}

#[component]
fn AppChoice(chosen: RwSignal<Vec<String>>) -> impl IntoView {
    let apps = expect_context::<Apps>().all;
    let choice = move |AppInfo { name, .. }| {
        let (checked, label) = (chosen.read_untracked().contains(&name), name.clone());
        let toggle = move |event| {
            chosen.write().retain(|each| *each != name);
            chosen.write().extend(event_target_checked(&event).then(|| name.clone()));
        };
        view! { <label class="check"><input type="checkbox" checked=checked on:change=toggle /> {label}</label> }
    };
    move || {
        let apps = Some(apps.get()).filter(|apps| !apps.is_empty())?;
        Some(view! {
            <fieldset class="choices"><legend>"Apps that they may use"</legend>{apps.into_iter().map(choice).collect_view()}</fieldset>
            <p class="hint" class:warn=move || !chosen.read().is_empty()>
                "An app such as Jupyter amounts to your shell, and they need not ask to use it."
            </p>
        })
    }
}

#[component]
fn Link(panel: Panel, link: LinkInfo) -> impl IntoView {
    let terminals = expect_context::<Terminals>();
    let rights = if link.watch_only { "watch only" } else { "may ask for control" };
    let apps: String = link.apps.iter().map(|name| format!(", the app {name}")).collect();
    let user = link.redeemed_by.unwrap_or("not used yet".to_owned());
    let note = format!(
        "{}{apps} · {rights} · {user} · ends in {}",
        terminals.labels(&link.session_ids),
        time_left(link.expires_at)
    );
    let (path, label) = (format!("/api/guest-links/{}", link.id), format!("Revoke {}", link.name));
    let revoke = move |_| {
        let path = path.clone();
        panel.change(async move || {
            fetch::<Done>(Method::DELETE, &path, NO_BODY).await.map(|_| Some("The link is revoked."))
        });
    };
    let doing = move || {
        let (all, is_guest) = (terminals.all.read(), |it: &Participant| it.device == link.id);
        let is_watching = all.iter().flat_map(|it| &it.viewers).any(is_guest).then_some("Watching");
        all.iter()
            .filter_map(|it| it.lock.controller())
            .any(is_guest)
            .then_some("Has control")
            .or(is_watching)
    };
    view! {
        <Item name=link.name note>
            {move || doing().map(|doing| view! { <span class="tag">{doing}</span> })}
            <button class="button" aria-label=label on:click=revoke>"Revoke"</button>
        </Item>
    }
}
