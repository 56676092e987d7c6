//! What a guest sees before and after the terminals.

use leptos::prelude::*;
use porthole_protocol::{GuestEnd, Invitation};

use crate::api::sharing::{check_link, redeem_link};
use crate::ui::platform::history::replace_address;
use crate::ui::stores::account::Account;
use crate::ui::widgets::entry_frame::EntryFrame;
use crate::ui::widgets::form::Form;

fn link_token() -> String {
    // A chat program may have taken the sentence's full stop for part of the link.
    location_hash()
        .unwrap_or_default()
        .chars()
        .filter(|c| c.is_ascii_alphanumeric() || "-_".contains(*c))
        .collect()
}

/// The page that a link opens. Only a click redeems it, so a chat's preview does not.
#[component]
pub fn Landing(#[prop(into)] on_enter: Callback<()>) -> impl IntoView {
    let account = expect_context::<Account>();
    let form = Form::new(RwSignal::new(None));
    let invitation = RwSignal::new(None::<Invitation>);
    let is_owner = move || account.status.with(|status| status.authenticated && !status.is_guest);
    let enter = move || {
        replace_address("./");
        on_enter.try_run(());
    };
    let check = move || {
        invitation.set(None);
        form.run(None, async move {
            match check_link(link_token()).await? {
                Invitation { joined: true, .. } => enter(),
                open => drop(invitation.try_set(Some(open))),
            }
            Ok(())
        });
    };
    Effect::new(move || {
        untrack(check);
        let listener = window_event_listener(leptos::ev::hashchange, move |_| check());
        on_cleanup(|| listener.remove());
    });
    let join = move |_| {
        form.run(None, async move {
            account.status.set(redeem_link(link_token()).await?);
            enter();
            Ok(())
        });
    };
    let offer = move |Invitation { name, watch_only, .. }| {
        let rights = if watch_only { "You can watch." } else { "You can watch, and ask for control." };
        view! {
            <p class="centred">"A terminal is shared with " <strong>{name}</strong> ". " {rights}</p>
            <button class="button primary" hidden=is_owner on:click=join>"Join"</button>
            <p class="hint">
                {move || match is_owner() {
                    true => "You are the owner, so this browser leaves the link unused. Try it in a private window.",
                    false => "The link works once, in this browser, for four hours.",
                }}
            </p>
        }
    };
    let is_loading = move || invitation.read().is_none() && form.message.read().is_none();
    let unencrypted = account.status.read_untracked().unencrypted;
    view! {
        <EntryFrame unencrypted>
            {move || is_loading().then(|| view! { <p class="hint" role="status">"Checking your link… This needs JavaScript."</p> })}
            {move || invitation.get().filter(|_| form.message.read().is_none()).map(offer)}
            <div class="centred">{form.problem()}</div>
            <button class="link" hidden=move || !account.status.read().authenticated on:click=move |_| enter()>
                "Back to your terminals"
            </button>
        </EntryFrame>
    }
}

#[component]
pub fn Ended(why: GuestEnd) -> impl IntoView {
    let account = expect_context::<Account>();
    let unencrypted = account.status.read_untracked().unencrypted;
    view! {
        <EntryFrame unencrypted>
            <p class="centred" role="alert">{why.message()}</p>
            <button class="link" on:click=move |_| account.guest_ended.set(None)>"Sign in as the owner"</button>
        </EntryFrame>
    }
}
