//! A text file: the editor, and for Markdown and SVG what they look like.

use leptos::ev::KeyboardEvent;
use leptos::html::Div;
use leptos::prelude::*;
use porthole_protocol::{Document, LineEnd, Spot};

use super::editing::{Editing, Question, State};
use super::encodings;
use super::frame::Frame;
use super::frame::chosen_encoding;
use super::{markdown, pictures};
use crate::files::language::{extension, mode_of};
use crate::ui::platform::device::media;
use crate::ui::platform::editor::Editor;
use crate::ui::platform::reactive::effect;
use crate::ui::platform::reactive::keep;
use crate::ui::platform::{NO_CODE, js};
use crate::ui::widgets::buttons::keep_focus;
use crate::ui::widgets::dialog::{Confirm, Dialog};
use crate::ui::widgets::icon::Icon;

/// More Markdown than this would hold the page up, so it opens as source.
const PREVIEW_BYTES: usize = 256 << 10;

pub fn show(frame: Frame, editing: Editing, spot: &Spot) -> AnyView {
    let anchor = spot.anchor.clone();
    let preview: Option<fn(Frame, &str, &str) -> AnyView> = match extension(&frame.name()).as_str() {
        "md" | "markdown" => Some(markdown::show),
        "svg" => Some(|frame, text, _| pictures::svg(frame, text)),
        _ => None,
    };
    let is_long =
        editing.document.read_value().text.len() > PREVIEW_BYTES && extension(&frame.name()) != "svg";
    let is_source = RwSignal::new(preview.is_none() || is_long || spot.line > 0 || editing.is_unsaved());
    let (host, is_read_only) =
        (editor_host(frame, editing, spot, is_source), editing.document.read_value().read_only);
    keep(js::listen(&window(), "keydown", move |event: &KeyboardEvent| {
        let is_within =
            || js::call(&*event.target()?, "closest", &[".viewer".into()]).filter(|it| it.is_object());
        let is_chord = (event.ctrl_key() || event.meta_key()) && !event.alt_key() && !event.shift_key();
        if is_chord && js::number(event, "keyCode") == f64::from(b'S') && is_within().is_some() {
            js::consume(event);
            editing.save();
        }
    }));

    let switch = move |_| {
        editing.catch_up();
        is_source.update(|it| *it = !*it);
    };
    let tools = view! {
        <button class="button" hidden=preview.is_none() on:click=switch>
            {move || if is_source.get() { "Preview" } else { "Edit" }}
        </button>
        <button class="button" class:primary=move || editing.is_unsaved() disabled=move || !editing.is_unsaved()
            hidden=move || is_read_only || !(is_source.get() || editing.is_unsaved())
            aria-busy=move || editing.is_saving.get().to_string() on:mousedown=keep_focus on:click=move |_| editing.save()>
            "Save"
        </button>
    };
    let find = move || editing.editor.with_value(|editor| _ = editor.as_ref().map(Editor::find));
    let lesser_tools = view! {
        <span class="bar-tools" hidden=move || !is_source.get()>{Icon::Search.button("Find in the file", find)}</span>
        {Icon::Refresh.button("Reload the file", move || editing.reload())}
    };
    let rendered = move || {
        editing.replaced.track();
        let preview = preview.filter(|_| !is_source.get())?;
        Some(untrack(|| preview(frame, &editing.document.read_value().text, &anchor)))
    };
    let problem = move || match editing.state.get() {
        State::Unkept if editing.problem.read().is_none() => {
            Some("This browser has no room to keep your changes. Save them before you leave.".to_owned())
        }
        _ => editing.problem.get(),
    };
    let encoding_choice = match editing.document.with_value(|it| it.encoding_problem.clone()) {
        Some(problem) => Some(problem + " Choose its encoding to edit it."),
        None => chosen_encoding(&frame.path()).map(|_| "It is shown, and saved, as:".to_owned()),
    };
    let is_unsaved = Signal::derive(move || editing.is_unsaved());
    view! {
        {frame.head(tools.into_any())}
        <div class="viewer-body">
            <div class="editor" node_ref=host hidden=move || !is_source.get()></div>
            {rendered}
        </div>
        {encoding_choice.map(|why| encodings::choice(frame, why, is_unsaved))}
        <p class="files-problem problem" role="alert">{problem}</p>
        {frame.foot(Signal::derive(move || status(editing)), lesser_tools.into_any())}
        {move || editing.question.get().map(|question| ask(frame, editing, question))}
    }
    .into_any()
}

/// The editor is put into it when the source is first shown.
fn editor_host(frame: Frame, editing: Editing, spot: &Spot, is_source: RwSignal<bool>) -> NodeRef<Div> {
    let (host, has_begun, (line, column)) =
        (NodeRef::<Div>::new(), StoredValue::new(false), (spot.line, spot.column));
    // A phone's keyboard would cover half of what one has come to read.
    let is_touch = media("(pointer: coarse)").get_untracked();
    effect(move || {
        let Some(host) = host.get().filter(|_| is_source.get() && !has_begun.get_value()) else { return };
        has_begun.set_value(true);
        let (name, Document { text, read_only, .. }) = (frame.name(), editing.document.get_value());
        leptos::task::spawn_local(async move {
            let Some(editor) =
                Editor::open(&host, (&name, &text), read_only, move || editing.changed()).await
            else {
                return drop(editing.problem.try_set(Some(NO_CODE.to_owned())));
            };
            mode_of(&name, &text).inspect(|&mode| editor.colour(mode));
            if line > 0 {
                editor.go_to(line, column);
            }
            // Unless the user has gone back to the terminal meanwhile.
            if !is_touch && document().query_selector(".viewer:focus-within").is_ok_and(|it| it.is_some()) {
                editor.focus();
            }
            // The file may have changed while the editor's code came.
            editing.document.try_with_value(|now| (now.text != text).then(|| editor.replace(&now.text)));
            editing.editor.try_set_value(Some(editor));
        });
    });
    host
}

fn status(editing: Editing) -> String {
    editing.replaced.track();
    let (format, is_read_only) = editing.document.with_value(|it| (it.format.clone(), it.read_only));
    let state = match editing.state.get() {
        _ if editing.is_saving.get() => "Saving… · ",
        State::Unsaved | State::Unkept => "Unsaved · ",
        State::Saved => "Saved · ",
        State::Reloaded => "Reloaded, as it changed on the disk · ",
        State::Untouched if is_read_only => "Read-only · ",
        State::Untouched => "",
    };
    let line_end = match format.line_end {
        LineEnd::Lf => "LF",
        LineEnd::CrLf => "CRLF",
        LineEnd::Cr => "CR",
    };
    format!(
        "{state}{}{} · {line_end}",
        encodings::name(&format.encoding),
        if format.bom { " BOM" } else { "" }
    )
}

fn ask(frame: Frame, editing: Editing, question: Question) -> AnyView {
    let (name, dismiss) = (frame.name(), move || editing.question.set(None));
    match question {
        Question::Discard => view! {
            <Confirm title="Discard your changes?" verb="Discard" on_yes=move || editing.discard() on_no=dismiss>
                <p>{format!("“{name}” will be read again as it is on the disk.")}</p>
            </Confirm>
        }
        .into_any(),
        Question::Overwrite(None) => view! {
            <Confirm title=format!("“{name}” has been deleted") verb="Save it again" is_mild=true
                on_yes=move || editing.save_over(None) on_no=dismiss>
                <p>"It was deleted or moved since you opened it. Saving makes a new file with your text."</p>
            </Confirm>
        }
        .into_any(),
        Question::Overwrite(version) => view! {
            <Dialog title=format!("“{name}” has changed") on_close=dismiss>
                <p>"Something else has written to it since you opened it. Only one version can stay."</p>
                <div class="dialog-actions">
                    <button class="button" autofocus on:click=move |_| dismiss()>"Cancel"</button>
                    <button class="button" on:click=move |_| editing.discard()>"Discard mine"</button>
                    <button class="button danger" on:click=move |_| editing.save_over(version.clone())>"Overwrite"</button>
                </div>
            </Dialog>
        }
        .into_any(),
    }
}
