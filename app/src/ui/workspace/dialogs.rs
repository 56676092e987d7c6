//! The workspace's dialogs, of which one is open at a time.

use leptos::prelude::*;

use super::actions::palette_entries;
use super::desk::{Desk, Prompt};
use super::panels::{Part, late_panel};
use crate::ui::features::palette::Palette;
use crate::ui::features::terminal::PasteDialog;
use crate::ui::widgets::dialog::Confirm;

#[component]
pub fn Dialogs(desk: Desk) -> impl IntoView {
    let on_close = Callback::new(move |()| desk.prompt.set(None));
    let entries = Callback::new(move |()| palette_entries(desk));
    move || {
        Some(match desk.prompt.get()? {
            Prompt::Close { id, label, running } => {
                let confirm = move || {
                    desk.stage.close(id.clone());
                    on_close.run(());
                };
                view! {
                    <Confirm title=format!("Close “{label}”?") verb="Close terminal" on_yes=confirm on_no=on_close>
                        <p><strong>{running}</strong> " is still running in it, and will be ended."</p>
                    </Confirm>
                }
                .into_any()
            }
            Prompt::SignOut(loss) => {
                let confirm = move || {
                    on_close.run(());
                    desk.notices.attempt(desk.account.sign_out());
                };
                view! { <Confirm title="Sign out?" verb="Sign out" on_yes=confirm on_no=on_close><p>{loss}</p></Confirm> }.into_any()
            }
            Prompt::Palette => view! { <Palette entries on_close /> }.into_any(),
            Prompt::Paste(id, paste) => view! { <PasteDialog id paste on_close /> }.into_any(),
            Prompt::Settings(first) => late_panel((desk, Part::Settings(first))),
            Prompt::Apps => late_panel((desk, Part::Apps)),
            Prompt::Share => late_panel((desk, Part::Share)),
            Prompt::Info(id) => late_panel((desk, Part::Info(id))),
        })
    }
}
