//! Signing in by approving this browser from a shell on the server.

use leptos::prelude::*;
use porthole_protocol::{SshRequest, in_words};

use super::attempt::Attempt;
use crate::api::auth::{ssh_start, ssh_wait};
use crate::ui::widgets::buttons::CopyButton;

#[component]
pub fn Approval(attempt: Attempt) -> impl IntoView {
    let request = attempt.await_approval(ssh_start(Some(attempt.remember.get_untracked())), ssh_wait);
    view! {
        <p>"Run this on a machine that can reach the server by SSH, and answer yes."</p>
        {move || request.get().map(|SshRequest { command, expires_in, .. }| view! {
            <code class="secret">{command.clone()}</code>
            <CopyButton text=command label="Copy the command" />
            <p class="hint" role="status">{format!("Waiting for your approval. The code lasts {}.", in_words(expires_in))}</p>
        })}
        {attempt.start_over()}
    }
}
