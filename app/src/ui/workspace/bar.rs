//! The slim bar above everything.

use leptos::prelude::*;

use super::model::Prompt;
use super::{Link, Model};
use crate::ui::icon::Icon;
use crate::ui::settings::Section;

#[component]
pub fn Bar() -> impl IntoView {
    let model = expect_context::<Model>();
    let terminal = Memo::new(move |_| model.active_terminal());
    let others = move || {
        let (terminal, me) = (terminal.get()?, model.me.get()?);
        let names: Vec<_> =
            terminal.viewers.into_iter().filter(|viewer| *viewer != me).map(|viewer| viewer.name).collect();
        let title = format!("Also open in {}", names.join(", "));
        (!names.is_empty()).then(|| view! {
            <span class="chip" role="img" title=title.clone() aria-label=title>{Icon::Eye.view()} {names.len()}</span>
        })
    };
    let link = move || match model.link.get() {
        Link::Connecting => ("connecting", "Connecting"),
        Link::Up => ("up", "Connected"),
        Link::Down => ("down", "Reconnecting"),
    };

    view! {
        <header class="bar">
            <button
                class="icon-button"
                title="Terminal list"
                aria-label="Terminal list"
                aria-expanded=move || model.list_open.get().to_string()
                on:click=move |_| model.toggle_list()
            >
                {Icon::Sidebar.view()}
            </button>
            <h1 class="brand">{Icon::Logo.view()} <span>"Porthole"</span></h1>
            <div class="bar-title">
                <span class="bar-label">{move || terminal.get().map(|terminal| terminal.label)}</span>
                <span class="bar-size">{move || terminal.get().map(|it| format!("{}×{}", it.cols, it.rows))}</span>
            </div>
            {others}
            <span class="link-state" role="status" data-state=move || link().0><span>{move || link().1}</span></span>
            <span class="wide-only">
                {Icon::Keyboard.button("Keyboard shortcuts", move || model.prompt.set(Some(Prompt::Shortcuts)))}
            </span>
            {Icon::Sliders.button("Settings", move || model.prompt.set(Some(Prompt::Settings(Section::SignIn))))}
            <Show when=move || !model.account.status.read().auth_disabled>
                {Icon::SignOut.button("Sign out", move || model.sign_out())}
            </Show>
        </header>
    }
}
