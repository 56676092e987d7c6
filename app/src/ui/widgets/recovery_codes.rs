//! Recovery codes, which are shown once.

use leptos::prelude::*;

use super::buttons::CopyButton;

#[component]
pub fn ShowRecoveryCodes(codes: Vec<String>, done: impl Fn() + 'static) -> impl IntoView {
    view! {
        <div class="stack" data-shown-once>
            <p>
                <strong>"Save these recovery codes."</strong>
                " Each stands in once for your second step. They are not shown again."
            </p>
            <ul class="secret codes" aria-label="Recovery codes">
                {codes.iter().map(|code| view! { <li>{code.clone()}</li> }).collect_view()}
            </ul>
            <CopyButton text=codes.join("\n") label="Copy the codes" />
            <button type="button" class="button primary" on:click=move |_| done()>"I have saved them"</button>
        </div>
    }
}
