//! Modal dialogs. The browser's own element traps the focus; this gives it back.

use leptos::prelude::*;
use wasm_bindgen::JsCast;

use super::icon::Icon;

/// Open for as long as it is mounted.
#[component]
pub fn Dialog(
    #[prop(into)] title: String,
    #[prop(optional)] class: &'static str,
    on_close: impl Fn() + Copy + 'static,
    children: Children,
) -> impl IntoView {
    let element = NodeRef::<leptos::html::Dialog>::new();
    let opener = StoredValue::new_local(
        document().active_element().and_then(|it| it.dyn_into::<web_sys::HtmlElement>().ok()),
    );
    element.on_load(|dialog| drop(dialog.show_modal()));
    on_cleanup(move || {
        if let Some(dialog) = element.try_get_untracked().flatten() {
            dialog.close();
        }
        opener.try_with_value(|opener| opener.as_ref().map(|opener| opener.focus()));
    });
    let cancel = move |event: web_sys::Event| {
        event.prevent_default();
        on_close();
    };
    view! {
        <dialog class=format!("dialog {class}") aria-label=title.clone() node_ref=element on:cancel=cancel>
            <h2>{title.clone()}</h2>
            {children()}
            <div class="dialog-close">{Icon::Close.button("Dismiss", on_close)}</div>
        </dialog>
    }
}
