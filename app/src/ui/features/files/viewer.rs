//! One file, in the place of the panel's list.

mod editing;
mod encodings;
mod frame;
mod markdown;
mod pictures;
mod saving;
mod text;
pub mod unsaved;
mod zoom;

use gloo_timers::future::TimeoutFuture;
use leptos::ev::KeyboardEvent;
use leptos::html::Aside;
use leptos::prelude::*;
use porthole_protocol::limits::{SHOWN_BYTES, TEXT_BYTES};
use porthole_protocol::{ApiResult, ContentKind, FileContent, Spot};

use crate::api::recovery::{is_about_the_link, on_recovery};
use crate::files::host_file::HostFile;
use crate::text::byte_size;
use crate::ui::platform::back::on_back;
use crate::ui::platform::js;
use crate::ui::platform::reactive::keep;
use editing::{Editing, WATCH_MS};
use frame::{Frame, load, note};

pub use frame::Ways;

#[component]
pub fn Viewer(spot: Spot, ways: Ways) -> impl IntoView {
    let (frame, element) = (Frame::new(HostFile::of(&spot), ways), NodeRef::<Aside>::new());
    let loaded = RwSignal::new(None);
    unsaved::note_place(Some(&spot));
    let path = frame.path();
    leptos::task::spawn_local(async move {
        match load(&path).await {
            Ok(FileContent { kind: ContentKind::Folder, .. }) if !loaded.is_disposed() => {
                ways.enter.run(path)
            }
            Ok(picture @ FileContent { kind: ContentKind::Image | ContentKind::Pdf, .. }) => {
                follow_picture(&path, picture, loaded).await
            }
            content => drop(loaded.try_set(Some(content))),
        }
    });
    element.on_load(|element| drop(element.focus()));
    keep(on_back(move || frame.back()));
    on_recovery(move || {
        if loaded.with_untracked(|it| matches!(it, Some(Err(error)) if is_about_the_link(&error.error))) {
            frame.reload();
        }
    });
    // In the editor and in a dialog, Escape has its own uses.
    let key = move |event: KeyboardEvent| {
        let within = event.target().and_then(|it| js::call(&it, "closest", &[".cm-editor, dialog".into()]));
        if event.key() == "Escape" && !event.default_prevented() && !within.is_some_and(|it| it.is_object()) {
            frame.back();
        }
    };
    let content = move || match loaded.get() {
        None => frame.around(note("Loading…".to_owned()), String::new().into()),
        Some(content) => untrack(|| show(frame, &spot, content)),
    };
    view! { <aside class="files viewer" aria-label="Viewer" tabindex="-1" node_ref=element on:keydown=key>{content}</aside> }
}

/// Shows an image or a PDF, and again whenever its file has changed, for as long as the viewer lives.
async fn follow_picture(
    path: &HostFile,
    mut shown: FileContent,
    loaded: RwSignal<Option<ApiResult<FileContent>>>,
) {
    loaded.try_set(Some(Ok(shown.clone())));
    loop {
        TimeoutFuture::new(WATCH_MS).await;
        if loaded.is_disposed() {
            return;
        } else if !document().hidden()
            && let Ok(content) = load(path).await
            && (content.size, content.modified) != (shown.size, shown.modified)
        {
            shown = content;
            loaded.try_set(Some(Ok(shown.clone())));
        }
    }
}

fn show(frame: Frame, spot: &Spot, mut content: ApiResult<FileContent>) -> AnyView {
    // Unsaved text is shown even if its file has gone.
    let stored = content.as_mut().ok().and_then(|content| content.document.take());
    if let Some(editing) = Editing::of(frame, stored) {
        return text::show(frame, editing, spot);
    }
    let FileContent { kind, size, .. } = match content {
        Ok(content) => content,
        Err(error) => return frame.around(note(error.error), String::new().into()),
    };
    let why = match kind {
        ContentKind::Image => return pictures::image(frame, size),
        ContentKind::Pdf => return pictures::pdf(frame, size),
        ContentKind::TooLarge => format!(
            "This file is too large to open here. The limit is {} MiB for text, and {} MiB for an image or a PDF.",
            TEXT_BYTES >> 20,
            SHOWN_BYTES >> 20
        ),
        _ => {
            let why = frame.instead("This is a binary file, which cannot be shown here.".to_owned());
            let choice =
                encodings::choice(frame, "If it is text, choose its encoding.".to_owned(), false.into());
            let body = view! { <div class="binary">{why} {choice}</div> };
            return frame.around(body.into_any(), byte_size(size).into());
        }
    };
    frame.around(frame.instead(why), byte_size(size).into())
}
