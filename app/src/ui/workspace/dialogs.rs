//! The workspace's dialogs, of which one is open at a time.

use leptos::prelude::*;

use super::actions::palette_entries;
use super::context::{Context, Prompt};
use super::panels::{Part, late_panel};
use crate::ui::features::palette::Palette;
use crate::ui::features::palette::finder::finder;
use crate::ui::features::terminal::PasteDialog;
use crate::ui::widgets::dialog::Confirm;

#[component]
pub fn Dialogs(context: Context) -> impl IntoView {
    let on_close = Callback::new(move |()| context.prompt.set(None));
    let entries = Callback::new(move |()| palette_entries(context));
    let (finder, on_open) = (
        (!context.account.is_guest()).then_some(finder as fn(_) -> _),
        Callback::new(move |spot| context.show_file(spot)),
    );
    move || {
        Some(match context.prompt.get()? {
            Prompt::Close { id, label, running } => {
                let confirm = move || {
                    context.in_view.close(id.clone());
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
                    context.notices.attempt(context.account.sign_out());
                };
                view! { <Confirm title="Sign out?" verb="Sign out" on_yes=confirm on_no=on_close><p>{loss}</p></Confirm> }.into_any()
            }
            Prompt::Palette => view! { <Palette entries finder on_open on_close /> }.into_any(),
            Prompt::Paste(id, paste) => view! { <PasteDialog id paste on_close /> }.into_any(),
            Prompt::Settings(first) => late_panel((context, Part::Settings(first))),
            Prompt::Apps => late_panel((context, Part::Apps)),
            Prompt::Share => late_panel((context, Part::Share)),
            Prompt::Info(id) => late_panel((context, Part::Info(id))),
        })
    }
}
