//! The lines of a panel.

use leptos::prelude::*;

/// A line of the settings: what it is, how it stands, and its controls.
#[component]
pub fn Item(
    #[prop(into)] name: String,
    #[prop(into)] note: String,
    #[prop(optional)] warn: bool,
    children: Children,
) -> impl IntoView {
    view! {
        <div class="item">
            <div class="item-text">
                <div class="item-name">{name}</div>
                <div class="hint" class:warn=warn>{note}</div>
            </div>
            <div class="item-controls">{children()}</div>
        </div>
    }
}

pub fn loading() -> AnyView {
    view! { <p class="hint loading">"Loading…"</p> }.into_any()
}
