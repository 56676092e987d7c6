//! The workspace's dialogs.

use leptos::prelude::*;

use super::Model;
use super::model::Prompt;
use super::palette::Palette;
use crate::logic::text::line_count;
use crate::ui::dialog::Dialog;
use crate::ui::late::Late;

/// Of a paste that waits for a yes.
const PREVIEW_CHARS: usize = 2000;

#[component]
pub fn Dialogs() -> impl IntoView {
    let model = expect_context::<Model>();
    let dismiss = move || model.prompt.set(None);
    move || {
        Some(match model.prompt.get()? {
            Prompt::Close { id, label, running } => {
                let confirm = move |_| {
                    model.close(id.clone());
                    dismiss();
                };
                view! {
                    <Dialog title=format!("Close “{label}”?") on_close=dismiss>
                        <p><strong>{running}</strong> " is still running in it, and will be ended."</p>
                        <div class="dialog-actions">
                            <button class="button" on:click=move |_| dismiss()>"Cancel"</button>
                            <button class="button danger" on:click=confirm>"Close terminal"</button>
                        </div>
                    </Dialog>
                }
                .into_any()
            }
            Prompt::Settings(first) => Late::Settings(first).view(),
            Prompt::Share => Late::Share.view(),
            Prompt::Palette => view! { <Palette /> }.into_any(),
            Prompt::Info(id) => Late::Info(id).view(),
            Prompt::Paste(paste) => {
                let (lines, preview) =
                    (line_count(&paste.text), paste.text.chars().take(PREVIEW_CHARS).collect::<String>());
                let confirm = move |_| {
                    model.session().inspect(|session| session.paste_unasked(&paste));
                    dismiss();
                };
                view! {
                    <Dialog title=format!("Paste {lines} lines?") on_close=dismiss>
                        <p>"This program takes a paste for typing, so each line may run as it arrives."</p>
                        <pre class="preview" tabindex="0">{preview}</pre>
                        <div class="dialog-actions">
                            <button class="button" autofocus on:click=move |_| dismiss()>"Cancel"</button>
                            <button class="button primary" on:click=confirm>"Paste"</button>
                        </div>
                    </Dialog>
                }
                .into_any()
            }
        })
    }
}
