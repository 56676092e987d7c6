//! Writing a comment, and sending all of them to a terminal.

use leptos::html::Textarea;
use leptos::prelude::*;
use porthole_protocol::{Terminal, TerminalId, counted};

use super::file_list::visible;
use super::store::Review;
use crate::review::notes::Comment;
use crate::ui::platform::device::media;
use crate::ui::platform::reactive::effect;
use crate::ui::stores::in_view::InView;
use crate::ui::stores::panes::{PaneCommand, Panes};
use crate::ui::stores::terminals::Terminals;
use crate::ui::widgets::form::Form;
use crate::ui::widgets::icon::Icon;

fn remove(review: Review, id: u32) {
    review.note(|notes| notes.comments.retain(|it| it.id != id));
}

pub fn form(review: Review) -> impl IntoView {
    let is_touch = media("(pointer: coarse)");
    move || {
        let id = review.editing.get()?;
        let own =
            move || review.notes.read().comments.iter().find(|it| it.id == id).cloned().unwrap_or_default();
        let field = NodeRef::<Textarea>::new();
        // A phone's keyboard would cover the lines that are yet to be tapped.
        effect(move || _ = field.get().filter(|_| !is_touch.get_untracked()).map(|field| field.focus()));
        let write = move |event| {
            let text = event_target_value(&event);
            review.note(|notes| {
                notes.comments.iter_mut().filter(|it| it.id == id).for_each(|it| it.text.clone_from(&text))
            });
        };
        let open = move |_| {
            let Comment { is_old, first, .. } = untrack(own);
            review.open_line.get_untracked().and_then(|open| open.try_run((is_old, first)));
            review.stop_editing();
        };
        let how = if is_touch.get_untracked() {
            "Tap another number for a range."
        } else {
            "Shift and a click on another number takes a range."
        };
        Some(view! {
            <div class="comment-form">
                <span class="file-name">{move || visible(&own().place())}</span>
                <button class="link" hidden=move || review.open_line.read().is_none() on:click=open>"Open in the editor"</button>
                <textarea aria-label="Comment" rows="2" placeholder=format!("Comment. {how}") prop:value=untrack(own).text node_ref=field on:input=write
                    on:keydown=move |event| if event.key() == "Enter" && (event.ctrl_key() || event.meta_key()) { review.stop_editing() }></textarea>
                {Icon::Trash.button("Delete the comment", move || { remove(review, id); review.stop_editing(); })}
                <button class="button primary" on:click=move |_| review.stop_editing()>"Done"</button>
            </div>
        })
    }
}

pub fn sender(review: Review) -> impl IntoView {
    let (terminals, in_view) = (expect_context::<Terminals>(), expect_context::<InView>());
    let panes = expect_context::<Panes>();
    let (form, target) = (Form::new(RwSignal::new(None)), RwSignal::new(in_view.active.get_untracked()));
    let written = Memo::new(move |_| review.notes.read().written().cloned().collect::<Vec<_>>());
    let send = move |_| {
        let (Some(id), message, sent) =
            (target.get_untracked(), review.notes.read_untracked().message(), written.get_untracked())
        else {
            return;
        };
        form.run(None, async move {
            Terminals::paste(id.clone(), message).await?;
            review.note(|notes| notes.comments.retain(|it| !sent.contains(it)));
            in_view.select(id.clone());
            // Enter is next.
            panes.tell(&id, PaneCommand::SeekControl);
            Ok(())
        });
    };
    let option = move |Terminal { id, .. }| {
        let is_chosen = target.get_untracked().as_ref() == Some(&id);
        view! { <option value=id.0.clone() selected=is_chosen>{let id = id.clone(); move || terminals.full_name(&id)}</option> }
    };
    let draft = move |comment: Comment| {
        let (id, place) = (comment.id, visible(&comment.place()));
        view! { <li><span class="row-note">{format!("{place}  {}", visible(&comment.text))}</span> {Icon::Close.button(format!("Delete the comment on {place}"), move || remove(review, id))}</li> }
    };
    view! {
        <div class="comment-sender" hidden=move || written.read().is_empty() || review.editing.read().is_some() && review.is_single.get()>
            <details>
                <summary>{move || counted(written.read().len() as u64, "comment")}</summary>
                <ul>{move || written.get().into_iter().map(draft).collect_view()}</ul>
            </details>
            <select aria-label="Send to" on:change=move |event| target.set(Some(TerminalId(event_target_value(&event))))>
                <For each=move || terminals.all.get() key=|it| it.id.clone() children=option />
            </select>
            <button class="button primary" title="Pastes them, and leaves Enter to you" on:click=send>"Send"</button>
            {form.problem()}
        </div>
    }
}
