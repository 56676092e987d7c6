//! The rows of the file panel. Only those in view exist, so a folder's size costs nothing here.

use leptos::ev::{KeyboardEvent, MouseEvent};
use leptos::html::Div;
use leptos::prelude::*;
use porthole_protocol::FileKind;

use super::folder::Folder;
use super::viewer::unsaved;
use crate::files::selection::Pick;
use crate::text::byte_size;
use crate::ui::platform::device::media;
use crate::ui::platform::js;
use crate::ui::platform::reactive::effect;
use crate::ui::platform::time::ago;
use crate::ui::widgets::change_mark::change_mark;
use crate::ui::widgets::icon::Icon;

/// Enough for the tallest window, with some to spare above and below.
const ROWS_DRAWN: usize = 120;
const ROWS_ABOVE: usize = 10;

#[component]
pub fn Rows(
    folder: Folder,
    /// The row of a folder over which files are being dragged.
    aimed_at: RwSignal<Option<usize>>,
) -> impl IntoView {
    let (list, scrolled) = (NodeRef::<Div>::new(), RwSignal::new(0_usize));
    // As `--control` in the style sheet.
    let is_roomy = media("(pointer: coarse), (max-width: 720px)");
    let height = move || if is_roomy.get() { 44 } else { 28 };
    let first = Memo::new(move |_| (scrolled.get() / height()).saturating_sub(ROWS_ABOVE));
    let cursor = Memo::new(move |_| folder.selection.read().cursor);
    effect(move || {
        if let Some(list) = list.get().filter(|_| folder.shown.read().is_none()) {
            // After the effect that uncovers it.
            queue_microtask(move || drop(list.focus()));
        }
    });
    effect(move || {
        let Some(list) = list.get() else { return };
        let Some(top) = cursor.get().map(|row| (row * untrack(height)) as i32) else { return };
        list.set_scroll_top(
            list.scroll_top().min(top).max(top + untrack(height) as i32 - list.client_height()),
        );
    });
    Effect::watch(
        move || (folder.path.get(), folder.order.get()),
        move |_, _, _| list.get_untracked().map(|list| list.set_scroll_top(0)),
        false,
    );

    let key = move |event: KeyboardEvent| {
        let (at, with_ctrl) = (cursor.get_untracked(), event.ctrl_key() || event.meta_key());
        let pick = if event.shift_key() {
            Pick::Range
        } else if with_ctrl {
            Pick::Nothing
        } else {
            Pick::Only
        };
        let step =
            |by: isize| folder.selection.write().go(at.map_or(0, |row| row.saturating_add_signed(by)), pick);
        let page =
            list.get_untracked().map_or(1, |list| list.client_height() as isize / untrack(height) as isize);
        match event.key().as_str() {
            "ArrowDown" => step(1),
            "ArrowUp" => step(-1),
            "PageDown" => step(page),
            "PageUp" => step(-page),
            "Home" => folder.selection.write().go(0, pick),
            "End" => folder.selection.write().go(usize::MAX, pick),
            " " => folder.selection.write().go(at.unwrap_or(0), Pick::Toggle),
            "a" | "A" if with_ctrl => folder.selection.write().set_all(true),
            "Enter" if folder.selection.read_untracked().rows().nth(1).is_some() => folder.download(),
            "Enter" => _ = at.map(|row| folder.open(row)),
            "Backspace" => folder.go_up(),
            "F2" => folder.ask_to_rename(),
            "Delete" => folder.ask_to_delete(),
            _ => return,
        }
        event.prevent_default();
    };
    let drawn = move || first.get()..folder.rows.read().len().min(first.get() + ROWS_DRAWN);
    let note = move || match folder.rows.read().is_empty() {
        false => "",
        true if folder.is_loading.get() => "Loading…",
        true if folder.problem.read().is_some() => "",
        true if !folder.filter.read().is_empty() => "No name matches the filter.",
        true => "Nothing to show here. Drop files to upload them.",
    };
    view! {
        <div class="files-body">
            <div class="files-list" role="listbox" data-repeats aria-label="Entries" aria-multiselectable="true" tabindex="0" node_ref=list
                aria-busy=move || folder.is_loading.get().to_string()
                aria-activedescendant=move || cursor.get().filter(|row| drawn().contains(row)).map(|row| format!("file-{row}"))
                on:keydown=key on:scroll=move |_| scrolled.set(list.get_untracked().map_or(0, |list| list.scroll_top().max(0) as usize))>
                <div style=move || format!("height:{}px;padding-top:{}px", folder.rows.read().len() * height(), drawn().start.min(drawn().end) * height())>
                    <For each=drawn key=|row| *row children=move |row| move || draw(folder, row, aimed_at) />
                </div>
            </div>
            <p class="files-note hint">{note}</p>
        </div>
    }
}

fn draw(folder: Folder, row: usize, aimed_at: RwSignal<Option<usize>>) -> Option<impl IntoView> {
    let entry = folder.entry(row)?;
    let click = move |event: MouseEvent| {
        let is_on_tick = event.target().is_some_and(|target| {
            js::call(&target, "closest", &[".tick".into()]).is_some_and(|it| it.is_object())
        });
        // The first tap has opened a folder, and another row has come under the finger.
        if event.detail() > 1 && js::text(&event, "pointerType") == "touch" {
            return;
        }
        let (is_touch, is_picking) = (
            js::text(&event, "pointerType") == "touch",
            folder.selection.read_untracked().rows().next().is_some(),
        );
        let pick = match () {
            () if event.shift_key() => Pick::Range,
            () if is_touch && !is_on_tick && !is_picking => {
                return folder.open(row);
            }
            () if is_touch || is_on_tick || event.ctrl_key() || event.meta_key() => Pick::Toggle,
            () if event.detail() == 2 => return folder.open(row),
            () => Pick::Only,
        };
        folder.selection.write().go(row, pick);
    };
    let (icon, size) = match entry.kind {
        FileKind::Folder => (Icon::Folder, String::new()),
        FileKind::File if unsaved::exists(&folder.path_of(entry.true_name())) => {
            (Icon::Pencil, "unsaved".to_owned())
        }
        FileKind::File => (Icon::File, byte_size(entry.size)),
        FileKind::Other => (Icon::Warning, if entry.link { "link" } else { "special" }.to_owned()),
    };
    let name = entry.true_name().to_vec();
    let mark = move || {
        folder.marks.read().iter().find(|(each, _)| *each == name).map(|(_, status)| change_mark(*status))
    };
    let is_picked = Memo::new(move |_| folder.selection.read().has(row));
    Some(view! {
        <div class="file" id=format!("file-{row}") role="option" aria-label=entry.name.clone() on:click=click
            aria-posinset=row + 1 aria-setsize=folder.rows.read().len() aria-selected=move || is_picked.get().to_string()
            class:cursor=move || folder.selection.read().cursor == Some(row) class:target=move || aimed_at.get() == Some(row) class:folder=entry.kind == FileKind::Folder>
            <span class="tick">{move || if is_picked.get() { Icon::Check } else { icon }.view()}</span>
            <span class="file-title"><span class="file-name" class:linked=entry.link title=entry.name.clone()>{entry.name.replace(char::is_control, "\u{fffd}")}</span>{mark}</span>
            <span>{size}</span>
            <span>{(entry.modified.0 > 0).then(|| ago(entry.modified))}</span>
        </div>
    })
}
