//! The state of a review. It follows the disk, and keeps its notes in this browser.

use gloo_timers::future::TimeoutFuture;
use leptos::prelude::*;
use leptos::task::spawn_local;
use porthole_protocol::{Change, Changes, FilePath, Spot};

use crate::api::{changes, json};
use crate::files::host_file::HostFile;
use crate::review::notes::Notes;
use crate::ui::platform::device::media;
use crate::ui::platform::reactive::{effect, publish};
use crate::ui::platform::storage::{BrowserStorage, PRIVATE};
use crate::ui::platform::time::now;
use crate::ui::stores::in_view::InView;
use crate::ui::stores::layout::Layout;
use crate::ui::stores::terminals::Terminals;

/// Between looks at the disk. It is longer where a look is slow.
const PAUSE_MS: u32 = 1000;

#[derive(Clone, Copy)]
pub struct Review {
    pub folder: RwSignal<Option<HostFile>>,
    /// Empty for what is uncommitted.
    pub base: RwSignal<String>,
    pub changes: RwSignal<Option<Changes>>,
    pub problem: RwSignal<Option<String>>,
    pub chosen: RwSignal<Option<FilePath>>,
    pub shown: Memo<Option<Change>>,
    /// There is room for the list or a diff, and not for both.
    pub is_single: Memo<bool>,
    pub notes: RwSignal<Notes>,
    /// The comment that is being written.
    pub editing: RwSignal<Option<u32>>,
    pub on_open: Callback<Spot>,
    /// Opens a line of the diff that is shown in the editor. It takes whether that is an old one, and its number.
    pub open_line: RwSignal<Option<Callback<(bool, usize)>>>,
}

fn key(what: &str, folder: &HostFile) -> String {
    format!("{PRIVATE}{what}.{}", folder.key())
}

impl Review {
    pub fn begin(on_open: Callback<Spot>) -> Self {
        let (layout, in_view) = (expect_context::<Layout>(), expect_context::<InView>());
        let is_small = media("(max-width: 1000px)");
        let is_single = Memo::new(move |_| is_small.get() || layout.files_open.get());
        let (changes, chosen) = (RwSignal::new(None::<Changes>), RwSignal::new(None));
        let shown = Memo::new(move |before: Option<&Option<Change>>| {
            let (changes, chosen) = (changes.read(), chosen.get());
            let find = |path: Option<&FilePath>| {
                changes.as_ref()?.files.iter().find(|it| Some(&it.files_path) == path)
            };
            let instead = || {
                find(before.and_then(|it| Some(&it.as_ref()?.files_path))).or(changes.as_ref()?.files.first())
            };
            find(chosen.as_ref()).or_else(|| instead().filter(|_| !is_single.get())).cloned()
        });
        let (folder, base, problem, notes, editing, open_line) = Default::default();
        let review = Self {
            folder,
            base,
            changes,
            problem,
            chosen,
            shown,
            is_single,
            notes,
            editing,
            on_open,
            open_line,
        };
        let active = in_view.active.get_untracked();
        spawn_local(async move {
            let info = match &active {
                Some(id) => Terminals::info(id).await.map_err(|error| error.error),
                None => Err("Open a terminal in a project first.".to_owned()),
            };
            let outside = || "This terminal's folder is outside FILES_ROOT.".to_owned();
            match info.and_then(|it| it.project_path.or(it.files_path).ok_or_else(outside)) {
                Ok(found) => drop(
                    folder.try_set(Some(HostFile::new(active.as_ref().and_then(|id| id.machine()), found))),
                ),
                Err(why) => drop(problem.try_set(Some(why))),
            }
        });
        effect(move || _ = folder.get().map(|folder| review.load(&folder)));
        let turns = StoredValue::new(0_u32);
        effect(move || {
            let (Some(folder), base) = (folder.get(), base.get()) else { return };
            BrowserStorage::Browser.set(&key("base", &folder), &base);
            turns.update_value(|turn| *turn += 1);
            let turn = turns.get_value();
            spawn_local(review.follow(folder, base, move || turns.try_get_value() == Some(turn)));
        });
        review
    }

    /// On the machine that is reviewed.
    pub fn file(self, path: FilePath) -> HostFile {
        self.folder.try_get_untracked().flatten().unwrap_or_default().with(path)
    }

    fn load(self, folder: &HostFile) {
        self.base.set(BrowserStorage::Browser.get(&key("base", folder)).unwrap_or_default());
        self.note(|notes| notes.comments.retain(|it| !it.text.trim().is_empty()));
    }

    /// It starts from what is stored, as another tab may have noted something.
    pub fn note(self, change: impl FnOnce(&mut Notes)) {
        let Some(key) = self.folder.try_get_untracked().flatten().map(|folder| key("review", &folder)) else {
            return;
        };
        let stored = BrowserStorage::Browser.get(&key).and_then(|it| json::read(&it));
        let mut notes = stored.unwrap_or_else(|| self.notes.get_untracked());
        change(&mut notes);
        BrowserStorage::Browser.set(&key, &serde_json::to_string(&notes).unwrap_or_default());
        publish(self.notes, notes);
    }

    async fn follow(self, folder: HostFile, base: String, is_latest: impl Fn() -> bool) {
        let mut version = String::new();
        while is_latest() {
            let began = now();
            if !document().hidden() {
                match changes::follow(&folder, &base, &version).await {
                    _ if !is_latest() => return,
                    Ok(answer) if answer.version == version => {}
                    Ok(answer) => {
                        answer
                            .changes
                            .iter()
                            .for_each(|changes| self.note(|notes| notes.follow(&changes.files)));
                        publish(self.problem, answer.problem);
                        answer.changes.into_iter().for_each(|changes| self.changes.set(Some(changes)));
                        version = answer.version;
                    }
                    // What is shown stays through a lost link.
                    Err(error) if self.changes.read_untracked().is_none() => {
                        publish(self.problem, Some(error.error))
                    }
                    Err(_) => {}
                }
            }
            TimeoutFuture::new(PAUSE_MS.max(4 * now().since(began).as_millis().min(5000) as u32)).await;
        }
    }

    pub fn stop_editing(self) {
        self.note(|notes| notes.comments.retain(|it| !it.text.trim().is_empty()));
        self.editing.set(None);
    }
}
