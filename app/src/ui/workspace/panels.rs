//! The panels whose code is fetched at first use, and what each is given.

use leptos::prelude::*;
use porthole_protocol::TerminalId;

use super::context::Context;
use crate::ui::features::apps::{AppsDialog, PortOffer};
use crate::ui::features::changes::ChangesPanel;
use crate::ui::features::files::{FilePanel, Uploads};
use crate::ui::features::info::Info;
use crate::ui::features::settings::{Section, Settings};
use crate::ui::features::share::Share;
use crate::ui::features::sign_in::{proof_dialog, totp_dialog};
use crate::ui::widgets::late::late;
use crate::ui::widgets::panel::Panel;

#[derive(Clone)]
pub enum Part {
    Settings(Section),
    Share,
    Apps,
    Offer(crate::ui::stores::apps::PortOn),
    Info(TerminalId),
    Files,
    Changes,
    Uploads,
}

late! {
    pub fn late_panel(wanted: (Context, Part)) -> AnyView {
        panel_of(&wanted.0, wanted.1)
    }
}

fn panel_of(context: &Context, part: Part) -> AnyView {
    let Context { layout, transfers, shown_file, refresh, prompt, .. } = *context;
    let on_close = Callback::new(move |()| prompt.set(None));
    let panel = || Panel::new(proof_dialog, refresh);
    match part {
        Part::Settings(first) => view! { <Settings panel=panel() first totp_dialog on_close /> }.into_any(),
        Part::Share => view! { <Share panel=panel() on_close /> }.into_any(),
        Part::Apps => view! { <AppsDialog panel=panel() on_close /> }.into_any(),
        Part::Offer(offer) => view! { <PortOffer offer /> }.into_any(),
        Part::Info(id) => view! { <Info id on_close /> }.into_any(),
        Part::Files => {
            view! { <FilePanel transfers shown=shown_file on_close=move || layout.toggle_files() /> }
                .into_any()
        }
        Part::Changes => {
            let context = *context;
            view! { <ChangesPanel on_open=Callback::new(move |spot| context.show_file(spot)) /> }.into_any()
        }
        Part::Uploads => view! { <Uploads transfers /> }.into_any(),
    }
}
