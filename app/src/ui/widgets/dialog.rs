//! Modal dialogs. The browser's own element traps the focus; this gives it back.

use leptos::prelude::*;
use wasm_bindgen::JsCast;

use super::icon::Icon;
use crate::ui::platform::back::on_back;
use crate::ui::platform::js;
use crate::ui::platform::reactive::keep;

/// What must stay within reach while a dialog makes the rest of the page inert. Each dialog draws it.
#[derive(Clone, Copy)]
pub struct AboveDialogs(pub fn() -> AnyView);

/// Open for as long as it is mounted. If it has something marked `data-shown-once`, closing it takes a yes.
#[component]
pub fn Dialog(
    #[prop(into)] title: String,
    #[prop(optional)] class: &'static str,
    #[prop(into)] on_close: Callback<()>,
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
    let is_asking = RwSignal::new(false);
    let shown_once = move || element.get_untracked()?.query_selector("[data-shown-once]").ok()?;
    let close = move || if shown_once().is_some() { is_asking.set(true) } else { on_close.run(()) };
    keep(on_back(close));
    // As a key it can be refused each time, where a browser lets a page refuse only one `cancel` in a row.
    keep(js::listen(&window(), "keydown", move |event: &web_sys::KeyboardEvent| {
        let dialog_of = |it: web_sys::Element| it.closest("dialog").ok().flatten();
        let focused = document().active_element().and_then(dialog_of);
        let is_ours = |shown| focused.is_none() || focused == dialog_of(shown);
        if event.key() == "Escape" && shown_once().is_some_and(is_ours) {
            event.prevent_default();
            is_asking.set(true);
        }
    }));
    let cancel = move |event: web_sys::Event| {
        event.prevent_default();
        close();
    };
    // For a `cancel` that could not be refused, such as a phone's Back.
    let reopen = move |_| {
        _ = element.try_get_untracked().flatten().filter(|it| it.is_connected()).map(|it| it.show_modal())
    };
    let question = move || {
        is_asking.get().then(|| {
            view! {
                <div class="dialog-question" role="alert">
                    <p>"This is not shown again. Close it all the same?"</p>
                    <button class="button" on:click=move |_| is_asking.set(false)>"Keep it open"</button>
                    <button class="button danger" on:click=move |_| on_close.run(())>"Close it"</button>
                </div>
            }
        })
    };
    view! {
        <dialog class=format!("dialog {class}") aria-label=title.clone() node_ref=element on:cancel=cancel on:close=reopen>
            <h2>{title.clone()}</h2>
            {children()}
            {question}
            <div class="dialog-close">{Icon::Close.button("Dismiss", close)}</div>
            {use_context::<AboveDialogs>().map(|it| it.0())}
        </dialog>
    }
}

/// A question to which Enter and Escape both say no.
#[component]
pub fn Confirm(
    #[prop(into)] title: String,
    /// The button that says yes.
    verb: &'static str,
    /// The button that says no.
    #[prop(default = "Cancel")]
    decline: &'static str,
    /// The yes destroys nothing by itself.
    #[prop(optional)]
    is_mild: bool,
    #[prop(into)] on_yes: Callback<()>,
    #[prop(into)] on_no: Callback<()>,
    children: Children,
) -> impl IntoView {
    let class = if is_mild { "button primary" } else { "button danger" };
    view! {
        <Dialog title on_close=on_no>
            {children()}
            <div class="dialog-actions">
                <button class="button" autofocus on:click=move |_| on_no.run(())>{decline}</button>
                <button class=class on:click=move |_| on_yes.run(())>{verb}</button>
            </div>
        </Dialog>
    }
}
