//! The frame of every screen outside the workspace.

use leptos::prelude::*;

use super::icon::Icon;

#[component]
pub fn EntryFrame(unencrypted: bool, children: Children) -> impl IntoView {
    let warning = unencrypted.then(|| {
        view! {
            <p class="gate-warning" role="alert">
                <strong>"This connection is not encrypted."</strong>
                " Anyone on the network can read your password and all that you type. The owner should turn HTTPS on."
            </p>
        }
    });
    view! {
        <main class="gate">
            <div class="gate-card">
                <div class="gate-logo">{Icon::Logo.view()}</div>
                <h1>"Porthole"</h1>
                {warning}
                {children()}
            </div>
        </main>
    }
}
