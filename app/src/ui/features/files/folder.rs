//! The folder that the panel shows, and what can be done to its entries.

use std::collections::HashMap;

use leptos::prelude::*;
use leptos::task::spawn_local;
use porthole_protocol::{
    ApiError, ApiResult, FileEntry, FileKind, FilePath, FileSelection, FolderListing, SelectionId, Spot,
    TerminalId,
};
use porthole_protocol::{Change, ChangeStatus};
use porthole_protocol::{LeftOut, counted};
use serde::de::IgnoredAny;

use super::viewer::unsaved;
use crate::api::changes;
use crate::api::http::{Method, NO_BODY, fetch};
use crate::api::recovery::{is_about_the_link, on_recovery};
use crate::files::host_file::HostFile;
use crate::files::listing::{Order, filtered, sorted};
use crate::files::selection::{Pick, Selection};
use crate::ui::platform::address::download;
use crate::ui::platform::back::{Layer, on_back};
use crate::ui::platform::device::media;
use crate::ui::platform::reactive::effect;
use crate::ui::platform::storage::BrowserStorage;
use crate::ui::stores::notices::Notices;
use crate::ui::stores::terminals::Terminals;

const HIDDEN_KEY: &str = "hidden-files";

/// What is asked before something is changed.
#[derive(Clone)]
pub enum Question {
    NewFolder,
    Rename(FileEntry),
    Delete(Vec<FileEntry>),
}

#[derive(Clone, Copy)]
pub struct Folder {
    terminal: StoredValue<Option<TerminalId>>,
    /// `None` until the terminal's folder is known.
    pub path: RwSignal<Option<HostFile>>,
    pub entries: RwSignal<Vec<FileEntry>>,
    /// How its entries differ from what git has. A folder with changes in it counts as modified.
    pub marks: RwSignal<Vec<(Vec<u8>, ChangeStatus)>>,
    pub is_loading: RwSignal<bool>,
    pub order: RwSignal<Order>,
    pub filter: RwSignal<String>,
    pub with_hidden: RwSignal<bool>,
    /// The index of each row's entry.
    pub rows: Memo<Vec<usize>>,
    pub selection: RwSignal<Selection>,
    pub problem: RwSignal<Option<String>>,
    pub question: RwSignal<Option<Question>>,
    /// The file that the viewer has in the list's place.
    pub shown: RwSignal<Option<Spot>>,
    /// Counts loads, so that only the latest is shown.
    loads: StoredValue<u32>,
    /// The name to select once it is listed.
    wanted: StoredValue<Option<Vec<u8>>>,
    /// The names of the rows that a new listing has just replaced.
    former: StoredValue<Vec<Vec<u8>>>,
    is_touch: Signal<bool>,
    /// The folders that were shown before, to which Back leads.
    trail: StoredValue<Vec<(HostFile, Layer)>, LocalStorage>,
    notices: Notices,
}

/// It gives up after an hour, as the browser may never have begun the download.
async fn tell_what_is_left_out(notices: Notices, route: &str) {
    for _ in 0..180 {
        match fetch(Method::GET, route, NO_BODY).await {
            Ok(None) => {}
            Ok(Some(LeftOut { count: count @ 1.., first })) => {
                let count = counted(count as u64, "item");
                return notices.show(format!(
                    "The ZIP has left out {count}, listed in its PORTHOLE-LEFT-OUT.txt. {first}"
                ));
            }
            _ => return,
        }
    }
}

impl Folder {
    /// Starts in the terminal's own folder.
    pub fn of(terminal: Option<TerminalId>, shown: RwSignal<Option<Spot>>) -> Self {
        let (entries, order, filter) =
            (RwSignal::new(Vec::new()), RwSignal::default(), RwSignal::new(String::new()));
        let with_hidden = RwSignal::new(BrowserStorage::Browser.get(HIDDEN_KEY).as_deref() == Some("true"));
        effect(move || BrowserStorage::Browser.set(HIDDEN_KEY, &with_hidden.get().to_string()));
        let in_order = Memo::new(move |_| sorted(&entries.read(), order.get()));
        let folder = Self {
            // The same indexes of other entries are other rows.
            rows: Memo::new_with_compare(
                move |_| filtered(&entries.read(), &in_order.read(), &filter.read(), with_hidden.get()),
                |_, _| true,
            ),
            path: RwSignal::new(None),
            marks: RwSignal::default(),
            is_loading: RwSignal::new(true),
            selection: RwSignal::default(),
            problem: RwSignal::default(),
            question: RwSignal::default(),
            loads: StoredValue::new(0),
            wanted: StoredValue::new(None),
            former: StoredValue::default(),
            is_touch: media("(pointer: coarse)"),
            terminal: StoredValue::new(terminal),
            trail: StoredValue::new_local(Vec::new()),
            notices: expect_context(),
            entries,
            order,
            filter,
            with_hidden,
            shown,
        };
        effect(move || {
            folder.rows.track();
            untrack(|| folder.reselect());
        });
        on_recovery(move || {
            _ = folder.problem.get_untracked().filter(|it| is_about_the_link(it)).map(|_| folder.reload())
        });
        spawn_local(async move { _ = folder.known_path().await });
        folder
    }

    /// Starts afresh in that terminal's folder if it is on another machine, unless a file is open.
    pub fn follow_to_machine(self, terminal: TerminalId) {
        let before = self.terminal.get_value();
        let machine = self
            .path
            .get_untracked()
            .map_or(before.and_then(|it| it.machine().map(str::to_owned)), |it| it.machine);
        if machine.as_deref() != terminal.machine() && self.shown.read_untracked().is_none() {
            self.terminal.set_value(Some(terminal));
            self.loads.update_value(|count| *count += 1);
            self.entries.set(Vec::new());
            self.question.set(None);
            self.path.set(None);
            spawn_local(async move { _ = self.known_path().await });
        }
    }

    /// A new listing keeps what is selected, by name. A new filter or order keeps nothing, so that
    /// nothing out of sight is deleted.
    fn reselect(self) {
        let (rows, entries) = (self.rows.read(), self.entries.read());
        let former = std::mem::take(&mut *self.former.write_value());
        let sought = if former.is_empty() && self.wanted.read_value().is_none() { &[] } else { &rows[..] };
        let row_of: HashMap<_, _> = sought.iter().map(|&index| entries[index].true_name()).zip(0..).collect();
        let moved = |row: usize| row_of.get(former.get(row)?.as_slice()).copied();
        let mut selection = self.selection.read().carried(rows.len(), moved);
        if let Some(&row) = self.wanted.get_value().and_then(|name| row_of.get(name.as_slice())) {
            // With a selection, a tap would add to it and not open.
            selection.go(row, if self.is_touch.get_untracked() { Pick::Nothing } else { Pick::Only });
            self.wanted.set_value(None);
        }
        self.selection.set(selection);
    }

    /// Where a new entry belongs. Just after the panel has opened, that takes a question to the server.
    pub async fn known_path(self) -> HostFile {
        if let Some(path) = self.path.try_get_untracked().flatten() {
            return path;
        }
        let terminal = self.terminal.try_get_value();
        let path = match terminal.clone().flatten() {
            Some(id) => HostFile::new(
                id.machine(),
                Terminals::info(&id).await.ok().and_then(|info| info.files_path).unwrap_or_default(),
            ),
            None => HostFile::default(),
        };
        if self.path.try_get_untracked() == Some(None) && self.terminal.try_get_value() == terminal {
            self.go(path.clone());
        }
        path
    }

    pub fn go(self, path: HostFile) {
        let mut trail = self.trail.write_value();
        if let Some(index) = trail.iter().position(|(earlier, _)| *earlier == path) {
            trail.truncate(index);
        } else if let Some(left) = self.path.get_untracked().filter(|left| *left != path) {
            trail.push((left.clone(), on_back(move || self.go(left.clone()))));
        }
        drop(trail);
        self.path.set(Some(path));
        self.entries.set(Vec::new());
        self.marks.set(Vec::new());
        self.filter.set(String::new());
        self.wanted.set_value(None);
        self.reload();
    }

    pub fn go_up(self) {
        let path = self.path.get_untracked().unwrap_or_default();
        if let Some(name) = path.names().next_back() {
            self.go(path.up_to(path.names().count() - 1));
            self.wanted.set_value(Some(name.to_vec()));
        }
    }

    /// Lists the folder that a file is in, and selects it.
    pub fn reveal(self, file: &HostFile) {
        let folder = file.up_to(file.names().count().saturating_sub(1));
        if self.path.get_untracked().as_ref() == Some(&folder) {
            self.reload()
        } else {
            self.go(folder)
        }
        self.wanted.set_value(file.names().next_back().map(<[u8]>::to_vec));
        // At once if it is listed, so that the listing does not undo what the user selects meanwhile.
        untrack(|| self.reselect());
    }

    pub fn reload(self) {
        let Some(path) = self.path.try_get_untracked().flatten() else { return };
        self.loads.update_value(|loads| *loads += 1);
        self.is_loading.set(true);
        self.problem.set(None);
        let load = self.loads.get_value();
        spawn_local(async move {
            let listing = fetch::<FolderListing>(Method::GET, &path.at("/api/files/list"), NO_BODY).await;
            if self.loads.try_get_value() == Some(load) {
                self.is_loading.set(false);
                self.former.set_value(untrack(|| self.names()));
                self.entries.set(listing.map_err(|error| self.fail(error)).unwrap_or_default().entries);
                let changes =
                    changes::follow(&path, "", "").await.ok().and_then(|it| it.changes).unwrap_or_default();
                let mark = |file: &Change| {
                    let mut names = file.files_path.names();
                    let name = path.names().all(|own| names.next() == Some(own)).then(|| names.next())??;
                    Some((
                        name.to_vec(),
                        if names.next().is_some() { ChangeStatus::Modified } else { file.status },
                    ))
                };
                if self.loads.try_get_value() == Some(load) {
                    self.marks.set(changes.files.iter().filter_map(mark).collect());
                }
            }
        });
    }

    fn names(self) -> Vec<Vec<u8>> {
        let (rows, entries) = (self.rows.read(), self.entries.read());
        rows.iter().map(|&index| entries[index].true_name().to_vec()).collect()
    }

    pub fn fail(self, error: ApiError) {
        self.problem.try_set(Some(error.error));
    }

    pub fn entry(self, row: usize) -> Option<FileEntry> {
        self.entries.read().get(*self.rows.read().get(row)?).cloned()
    }

    pub fn path_of(self, name: &[u8]) -> HostFile {
        self.path.get_untracked().unwrap_or_default().join(name)
    }

    fn picked(self) -> Vec<FileEntry> {
        untrack(|| self.selection.read().rows().filter_map(|row| self.entry(row)).collect())
    }

    /// Enters a folder, or shows a file.
    pub fn open(self, row: usize) {
        match untrack(|| self.entry(row)) {
            Some(entry) if entry.kind == FileKind::Folder => self.go(self.path_of(entry.true_name())),
            Some(entry) => self.shown.set(Some(self.path_of(entry.true_name()).into())),
            None => {}
        }
    }

    pub fn open_picked(self) {
        let row = self.selection.read_untracked().rows().next();
        row.into_iter().for_each(|row| self.open(row));
    }

    pub fn download(self) {
        self.fetch_entries(self.picked());
    }

    /// The server is asked first, as a download that fails says nothing of why.
    fn fetch_entries(self, entries: Vec<FileEntry>) {
        let folder = self.path.get_untracked().unwrap_or_default();
        let file = matches!(&entries[..], [only] if only.kind != FileKind::Folder)
            .then(|| folder.join(entries[0].true_name()));
        let selection = match entries.len() {
            // The folder itself says the same in fewer words.
            count @ 1000.. if count == self.entries.read_untracked().len() => {
                FileSelection { folder: FilePath::default(), names: vec![folder.path.clone()] }
            }
            _ => FileSelection {
                folder: folder.path.clone(),
                names: entries.iter().map(|entry| FilePath(entry.true_name().to_vec())).collect(),
            },
        };
        self.problem.set(None);
        spawn_local(async move {
            match (fetch(Method::POST, &folder.route("/api/files/selection"), Some(&selection)).await, file) {
                (Ok(_), Some(file)) => download(&file.at("/api/files/download")),
                (Ok(SelectionId { id }), None) => {
                    let id = FilePath(id.into());
                    download(&folder.route(&format!("/api/files/download-zip?selection={id}")));
                    tell_what_is_left_out(
                        self.notices,
                        &folder.route(&format!("/api/files/left-out?selection={id}")),
                    )
                    .await;
                }
                (Err(error), _) => self.fail(error),
            }
        });
    }

    pub fn ask_to_rename(self) {
        if let [only] = &self.picked()[..] {
            self.question.set(Some(Question::Rename(only.clone())));
        }
    }

    pub fn ask_to_delete(self) {
        self.question.set(Some(self.picked()).filter(|entries| !entries.is_empty()).map(Question::Delete));
    }

    /// Makes a folder, or renames `old`, and selects the result.
    pub async fn name(self, old: Option<&FileEntry>, name: &str) -> ApiResult<()> {
        let folder = self.known_path().await;
        let new = folder.join(name.as_bytes());
        let route = match old {
            Some(old) => format!("{}&to={}", folder.join(old.true_name()).at("/api/files/rename"), new.path),
            None => new.at("/api/files/folder"),
        };
        fetch::<IgnoredAny>(Method::POST, &route, NO_BODY).await?;
        old.inspect(|old| unsaved::follow(&folder.join(old.true_name()), Some(&new)));
        self.wanted.try_set_value(Some(name.into()));
        self.reload();
        Ok(())
    }

    /// Stops at the first that fails.
    pub fn delete(self, entries: &[FileEntry]) {
        let paths: Vec<_> = entries.iter().map(|entry| self.path_of(entry.true_name())).collect();
        self.is_loading.set(true);
        spawn_local(async move {
            for path in paths {
                if let Err(error) = fetch::<IgnoredAny>(Method::DELETE, &path.at("/api/files"), NO_BODY).await
                {
                    self.reload();
                    return self
                        .fail(error.code.because(format!("{} was not deleted. {error}", path.text())));
                }
                unsaved::follow(&path, None);
            }
            self.reload();
        });
    }
}
