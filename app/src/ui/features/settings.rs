//! The settings dialog.

mod activity;
mod codes;
mod consequences;
mod devices;
mod display;
mod factors;
mod machines;
mod notices;
mod pairing;
mod passkeys;
mod password;
mod server;
mod tokens;

use leptos::prelude::*;

use crate::ui::stores::account::Account;
use crate::ui::widgets::dialog::Dialog;
use crate::ui::widgets::panel::Panel;

#[derive(Clone, Copy, PartialEq)]
pub enum Section {
    Display,
    SignIn,
    Devices,
    Machines,
    Tokens,
    Activity,
    Server,
}

const SECTIONS: [(Section, &str); 7] = [
    (Section::SignIn, "Sign-in"),
    (Section::Display, "Display"),
    (Section::Devices, "Devices"),
    (Section::Machines, "Machines"),
    (Section::Tokens, "Tokens"),
    (Section::Activity, "Activity"),
    (Section::Server, "Server"),
];

#[component]
pub fn Settings(
    panel: Panel,
    first: Section,
    totp_dialog: factors::TotpDialog,
    on_close: Callback<()>,
) -> impl IntoView {
    let is_guest = expect_context::<Account>().is_guest();
    let section = RwSignal::new(if is_guest { Section::Display } else { first });
    let tab = move |(each, name): (Section, &'static str)| {
        let show = move |_| {
            panel.outcome.set(None);
            section.set(each);
        };
        view! { <button type="button" aria-current=move || (section.get() == each).then_some("page") on:click=show>{name}</button> }
    };
    view! {
        <Dialog title="Settings" class="panel" on_close>
            {(!is_guest).then(|| view! { <nav class="tabs" aria-label="Settings">{SECTIONS.map(tab).collect_view()}</nav> })}
            <div class="panel-body" tabindex="0">
                {move || match section.get() {
                    Section::SignIn => view! { <factors::Factors panel totp_dialog /> }.into_any(),
                    Section::Display => view! { <display::Display panel /> }.into_any(),
                    Section::Devices => view! { <devices::Devices panel /> }.into_any(),
                    Section::Machines => view! { <machines::Machines panel /> }.into_any(),
                    Section::Tokens => view! { <tokens::Tokens panel /> }.into_any(),
                    Section::Activity => view! { <activity::Activity panel /> }.into_any(),
                    Section::Server => view! { <server::Server panel /> }.into_any(),
                }}
            </div>
            {panel.outcome_line()}
        </Dialog>
        {panel.dialogs()}
    }
}
