//! The sign-in screen. Until the WASM has arrived, the browser posts its form by itself.

use leptos::ev::SubmitEvent;
use leptos::html::Input;
use leptos::prelude::*;

use super::Account;
use super::icon::Icon;
use crate::api::auth::login;

#[component]
pub fn SignInPage() -> impl IntoView {
    let account = expect_context::<Account>();
    // Read from the elements and not mirrored in signals, so that what was typed before hydration counts.
    let (password, remember) = (NodeRef::<Input>::new(), NodeRef::<Input>::new());
    let busy = RwSignal::new(false);
    password.on_load(|input| drop(input.focus()));

    let submit = move |event: SubmitEvent| {
        event.prevent_default();
        let (Some(password), Some(remember), false) = (password.get(), remember.get(), busy.get()) else {
            return;
        };
        busy.set(true);
        account.message.set(None);
        leptos::task::spawn_local(async move {
            let answer = login(password.value(), Some(remember.checked())).await;
            busy.try_set(false);
            match answer {
                Ok(status) => account.status.set(status),
                Err(error) => {
                    account.message.set(Some(error.error));
                    let _ = password.focus();
                    password.select();
                }
            }
        });
    };

    view! {
        <main class="gate">
            <form class="gate-card" method="post" action="/" on:submit=submit>
                <div class="gate-logo">{Icon::Logo.view()}</div>
                <h1>"Porthole"</h1>
                <label class="field">
                    <span>"Password"</span>
                    <input type="password" name="password" autocomplete="current-password" required autofocus node_ref=password />
                </label>
                <label class="check">
                    <input type="checkbox" name="remember" node_ref=remember />
                    "Remember this device"
                </label>
                {move || account.message.get().map(|message| view! { <p class="problem" role="alert">{message}</p> })}
                <button type="submit" class="button primary" aria-busy=move || busy.get().to_string()>"Sign in"</button>
                <p class="hint">
                    "The first start printed the password. For a new one, run "
                    <code>"porthole password rotate"</code> " on the server."
                </p>
            </form>
        </main>
    }
}
