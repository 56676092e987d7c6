//! The workspace's dialogs.

use leptos::prelude::*;

use super::Model;
use super::model::Prompt;
use super::shortcuts::SHORTCUTS;
use crate::ui::dialog::Dialog;
use crate::ui::settings::Settings;
use crate::ui::share::Share;

const LIST_KEYS: [(&str, &str); 5] = [
    ("Move through the list", "↑ ↓"),
    ("Reorder", "Alt ↑ ↓"),
    ("Rename", "F2"),
    ("Close", "Delete"),
    ("Back to the terminal", "Esc"),
];

#[component]
pub fn Dialogs() -> impl IntoView {
    let model = expect_context::<Model>();
    let dismiss = move || model.prompt.set(None);
    let keys = |does: &'static str, keys: String| {
        view! {
            <dt>{does}</dt>
            <dd>{keys.split(' ').map(|key| view! { <kbd>{key.to_owned()}</kbd> }).collect_view()}</dd>
        }
    };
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
            Prompt::Settings(first) => view! { <Settings first on_close=dismiss /> }.into_any(),
            Prompt::Share => view! { <Share on_close=dismiss /> }.into_any(),
            Prompt::Shortcuts => view! {
                <Dialog title="Keyboard shortcuts" on_close=dismiss>
                    <dl class="keys">
                        {SHORTCUTS.iter().map(|it| keys(it.does, format!("Ctrl Shift {}", it.key))).collect_view()}
                    </dl>
                    <h3>"In the list"</h3>
                    <dl class="keys">{LIST_KEYS.iter().map(|(does, key)| keys(does, (*key).to_owned())).collect_view()}</dl>
                </Dialog>
            }
            .into_any(),
        })
    }
}
