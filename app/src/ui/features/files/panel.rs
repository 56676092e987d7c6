//! The panel beside the terminal.

use leptos::ev::DragEvent;
use leptos::html::Input;
use leptos::prelude::*;
use porthole_protocol::{FilePath, Spot, counted};

use super::dialogs::FileDialogs;
use super::folder::{Folder, Question};
use super::rows::Rows;
use super::transfers::Transfers;
use super::viewer::{Viewer, Ways, unsaved};
use crate::files::listing::Column;
use crate::ui::platform::address::site_file;
use crate::ui::platform::back::on_back;
use crate::ui::platform::js;
use crate::ui::platform::reactive::effect;
use crate::ui::platform::reactive::{keep, publish};
use crate::ui::platform::sources::Sources;
use crate::ui::stores::in_view::InView;
use crate::ui::widgets::buttons::toggle;
use crate::ui::widgets::icon::Icon;

#[component]
pub fn FilePanel(
    transfers: Transfers,
    shown: RwSignal<Option<Spot>>,
    #[prop(into)] on_close: Callback<()>,
) -> impl IntoView {
    let active = expect_context::<InView>().active;
    let folder = Folder::of(active.get_untracked(), shown);
    effect(move || _ = active.get().map(|id| folder.follow_to_machine(id)));
    Effect::watch(move || transfers.settled.track(), move |(), _, _| folder.reload(), false);
    let upload = move |sources| {
        leptos::task::spawn_local(
            async move { transfers.add(folder.known_path().await, sources, None).await },
        );
    };
    let picker = move |label: &'static str, icon: Icon, of_folders: bool| {
        let input = NodeRef::<Input>::new();
        input.on_load(move |input| input.set_webkitdirectory(of_folders));
        let picked = move |_| _ = input.get_untracked().map(|input| upload(Sources::picked(&input)));
        view! {
            {icon.button(label, move || _ = input.get_untracked().map(|input| input.click()))}
            <input type="file" multiple hidden node_ref=input on:change=picked />
        }
    };
    let is_target = RwSignal::new(false);
    let aimed_at = RwSignal::new(None);
    let folder_under = move |event: &DragEvent| {
        let row = js::call(&*event.target()?, "closest", &[".file.folder".into()])?;
        js::text(&row, "id").strip_prefix("file-")?.parse::<usize>().ok()
    };
    let aim = move |event: DragEvent| {
        let row = folder_under(&event).filter(|_| event.type_() == "dragover");
        publish(is_target, event.type_() == "dragover" && row.is_none());
        publish(aimed_at, row);
    };
    let dropped = move |event: DragEvent| {
        let inner = folder_under(&event).and_then(|row| untrack(|| folder.entry(row)));
        match (event.data_transfer().as_ref().map(Sources::dropped), inner) {
            (Some(sources), Some(inner)) => {
                leptos::task::spawn_local(transfers.add(folder.path_of(inner.true_name()), sources, None))
            }
            (sources, _) => sources.into_iter().for_each(upload),
        }
        aim(event);
    };
    let close = move || on_close.run(());
    keep(on_back(close));
    let head = move |name: &'static str, by: Column| {
        let arrow = move || {
            Some(folder.order.get())
                .filter(|order| order.by == by)
                .map(|it| if it.descending { Icon::Down } else { Icon::Up }.view())
        };
        view! {
            <button aria-label=format!("Sort by {}", name.to_ascii_lowercase()) aria-pressed=move || (folder.order.get().by == by).to_string()
                on:click=move |_| folder.order.update(|order| *order = order.toggled(by))>
                {name} {arrow}
            </button>
        }
    };
    let picked = Memo::new(move |_| folder.selection.read().rows().count());
    let summary = move || match picked.get() {
        0 => counted(folder.rows.read().len() as u64, "item"),
        count => format!("{count} selected"),
    };

    view! {
        <aside class="files" class:covered=move || shown.read().is_some() class:target=is_target aria-label="Files" on:drop=dropped
            on:dragover=aim on:dragleave=aim
            on:keydown=move |event| if event.key() == "Escape" { close() }>
            <div class="files-row">
                <Crumbs folder />
                {Icon::Refresh.button("Refresh", move || folder.reload())}
                {Icon::Close.button("Close the files", close)}
            </div>
            <div class="files-row">
                <input class="files-filter" type="search" aria-label="Filter" placeholder="Filter" autocapitalize="off"
                    prop:value=folder.filter on:input=move |event| folder.filter.set(event_target_value(&event)) />
                {toggle("Show hidden files", Icon::Eye.view().into_any(), folder.with_hidden)}
                {Icon::FolderPlus.button("New folder", move || folder.question.set(Some(Question::NewFolder)))}
                {picker("Upload files", Icon::Upload, false)}
                {picker("Upload a folder", Icon::FolderUp, true)}
            </div>
            <div class="files-head">{head("Name", Column::Name)} {head("Size", Column::Size)} {head("Modified", Column::Modified)}</div>
            <Rows folder aimed_at />
            <p class="files-problem problem" role="alert">{folder.problem}</p>
            <div class="files-row files-foot">
                <span class="hint" role="status">{summary}</span>
                <span class="bar-tools" hidden=move || picked.get() != 1>
                    {Icon::File.button("Open", move || folder.open_picked())}
                    {Icon::Pencil.button("Rename", move || folder.ask_to_rename())}
                </span>
                <span class="bar-tools" hidden=move || picked.get() == 0>
                    {Icon::Download.button("Download", move || folder.download())}
                    {Icon::Trash.button("Delete", move || folder.ask_to_delete())}
                </span>
            </div>
        </aside>
        <FileDialogs folder />
        <Shown folder on_close />
    }
}

#[component]
fn Shown(folder: Folder, on_close: Callback<()>) -> impl IntoView {
    let (shown, is_styled) = (folder.shown, RwSignal::new(false));
    let leave = move || {
        shown.try_set(None);
        unsaved::note_place(None);
    };
    on_cleanup(leave);
    let ways = Ways {
        open: Callback::new(move |spot| shown.set(Some(spot))),
        enter: Callback::new(move |path| {
            leave();
            folder.go(path);
        }),
        back: Callback::new(move |path| {
            leave();
            folder.reveal(&path);
        }),
        close: on_close,
    };
    let styled = move || _ = is_styled.try_set(true);
    view! {
        <link rel="stylesheet" href=site_file("viewer.css") on:load=move |_| styled() on:error=move |_| styled() />
        {move || shown.get().filter(|_| is_styled.get()).map(|spot| view! { <Viewer spot ways /> })}
    }
}

#[component]
fn Crumbs(folder: Folder) -> impl IntoView {
    let crumbs = move || {
        let path = folder.path.get().unwrap_or_default();
        let names = [path.machine.clone().unwrap_or("Files".to_owned())]
            .into_iter()
            .chain(path.names().map(|name| FilePath(name.to_vec()).text()));
        let crumb = |(depth, name): (usize, String)| {
            let target = path.up_to(depth);
            let is_here = (target == path).then_some("location");
            view! { <button aria-current=is_here on:click=move |_| folder.go(target.clone())>{name}</button> }
        };
        names.enumerate().map(crumb).collect_view()
    };
    view! { <nav class="crumbs" aria-label="Folder"><div>{crumbs}</div></nav> }
}
