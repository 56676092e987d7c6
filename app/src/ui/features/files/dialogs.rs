//! What the file panel asks before it changes something.

use leptos::ev::SubmitEvent;
use leptos::html::Input;
use leptos::prelude::*;
use porthole_protocol::{FileEntry, FileKind};

use super::folder::{Folder, Question};
use crate::ui::widgets::dialog::{Confirm, Dialog};

#[component]
pub fn FileDialogs(folder: Folder) -> impl IntoView {
    let dismiss = move || folder.question.set(None);
    move || {
        Some(match folder.question.get()? {
            Question::NewFolder => view! { <Naming folder old=None /> }.into_any(),
            Question::Rename(old) => view! { <Naming folder old=Some(old) /> }.into_any(),
            Question::Delete(entries) => {
                let title = match &entries[..] {
                    [only] => format!("Delete “{}”?", only.name),
                    all => format!("Delete {} items?", all.len()),
                };
                let folders = entries
                    .iter()
                    .any(|it| it.kind == FileKind::Folder && !it.link)
                    .then_some("A folder goes with all that is in it. ");
                let confirm = move || {
                    folder.delete(&entries);
                    dismiss();
                };
                view! {
                    <Confirm title verb="Delete for good" on_yes=confirm on_no=dismiss>
                        <p>{folders} "This cannot be undone."</p>
                    </Confirm>
                }
                .into_any()
            }
        })
    }
}

#[component]
fn Naming(folder: Folder, old: Option<FileEntry>) -> impl IntoView {
    let (input, problem) = (NodeRef::<Input>::new(), RwSignal::new(None));
    let (title, verb) = if old.is_some() { ("Rename", "Save") } else { ("New folder", "Create") };
    let before = old.as_ref().map(|old| old.name.clone()).unwrap_or_default();
    // As the field shows it, which drops line breaks.
    let unchanged = before.replace(['\r', '\n'], "");
    input.on_load(|input| input.select());
    let dismiss = move || _ = folder.question.try_set(None);
    let submit = move |event: SubmitEvent| {
        event.prevent_default();
        let (name, old) = (input.get_untracked().map(|input| input.value()).unwrap_or_default(), old.clone());
        match name.trim() {
            _ if name == unchanged => dismiss(),
            "" | "." | ".." => problem.set(Some("That cannot be a name.".to_owned())),
            trimmed if trimmed.contains('/') => {
                problem.set(Some("A name cannot contain a slash.".to_owned()))
            }
            _ => leptos::task::spawn_local(async move {
                match folder.name(old.as_ref(), name.trim()).await {
                    Ok(()) => dismiss(),
                    Err(error) => drop(problem.try_set(Some(error.error))),
                }
            }),
        }
    };
    view! {
        <Dialog title on_close=dismiss>
            <form class="stack" on:submit=submit>
                <label class="field"><span>"Name"</span><input required autocapitalize="off" autocomplete="off" value=before node_ref=input /></label>
                <p class="problem" role="alert" hidden=move || problem.read().is_none()>{problem}</p>
                <button class="button primary">{verb}</button>
            </form>
        </Dialog>
    }
}
