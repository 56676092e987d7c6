//! What the viewer has this browser remember. The account clears the storage when the sign-in ends.

use std::cell::RefCell;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use gloo_events::EventListener;
use leptos::prelude::window;
use porthole_protocol::{Document, Spot};

use crate::files::host_file::HostFile;
use crate::ui::platform::js;
use crate::ui::platform::storage::{BrowserStorage, PRIVATE};

const STORAGES: [BrowserStorage; 2] = [BrowserStorage::Tab, BrowserStorage::Browser];

thread_local! {
    /// The page's own copies, which need neither room nor a sign-in, and go with a reload.
    static HELD: RefCell<Vec<(HostFile, String)>> = const { RefCell::new(Vec::new()) };
    /// Asks before the page goes while it has the only copy of a text, even if no editor is open.
    static GUARD: EventListener = js::listen(&window(), "beforeunload", |event: &web_sys::Event| {
        let paths: Vec<_> = HELD.with_borrow(|held| held.iter().map(|(path, _)| path.clone()).collect());
        _ = (!paths.iter().all(is_lasting)).then(|| event.prevent_default());
    });
}

fn key(path: &HostFile) -> String {
    format!("{PRIVATE}unsaved.{}", path.key())
}

/// The nearest copy comes first, as another tab may have replaced or removed the browser's.
fn json(path: &HostFile) -> Option<String> {
    let held = HELD.with_borrow(|held| held.iter().find(|(it, _)| it == path).map(|(_, json)| json.clone()));
    held.or_else(|| STORAGES.into_iter().find_map(|memory| memory.get(&key(path))))
}

pub fn has_unsaved_text() -> bool {
    let start = key(&HostFile::default());
    HELD.with_borrow(|held| !held.is_empty()) || STORAGES.iter().any(|it| !it.keys_after(&start).is_empty())
}

pub fn exists(path: &HostFile) -> bool {
    json(path).is_some()
}

pub fn read(path: &HostFile) -> Option<Document> {
    crate::api::json::read(&json(path)?)
}

/// Whether what [`read`] gives would outlast this tab.
pub fn is_lasting(path: &HostFile) -> bool {
    BrowserStorage::Browser.get(&key(path)).is_some_and(|lasting| json(path) == Some(lasting))
}

/// Where there is no room for it, an older text goes too, as it would pass for the latest.
pub fn keep(path: &HostFile, document: &Document, is_signed_in: bool) {
    forget(path);
    if let Ok(json) = serde_json::to_string(document) {
        if is_signed_in {
            STORAGES.into_iter().for_each(|memory| memory.set(&key(path), &json));
        }
        GUARD.with(|_| ());
        HELD.with_borrow_mut(|held| held.push((path.clone(), json)));
    }
}

pub fn forget(path: &HostFile) {
    HELD.with_borrow_mut(|held| held.retain(|(it, _)| it != path));
    STORAGES.into_iter().for_each(|memory| memory.remove(&key(path)));
}

fn sent_key(path: &HostFile) -> String {
    format!("{PRIVATE}sent.{}", path.key())
}

fn digest(text: &str) -> String {
    format!(" {} ", BuildHasherDefault::<DefaultHasher>::default().hash_one(text))
}

/// Notes a text that is being saved. The answer, with the file's new version, may never reach an editor.
pub fn note_sent(path: &HostFile, text: &str) {
    let earlier = BrowserStorage::Browser.get(&sent_key(path)).unwrap_or_default();
    BrowserStorage::Browser.set(&sent_key(path), &(earlier + &digest(text)));
}

/// Whether a file with this text has been changed by nobody but this browser.
pub fn was_sent(path: &HostFile, text: &str) -> bool {
    BrowserStorage::Browser.get(&sent_key(path)).is_some_and(|sent| sent.contains(&digest(text)))
}

/// For when the editor knows the file's version.
pub fn forget_sent(path: &HostFile) {
    BrowserStorage::Browser.remove(&sent_key(path));
}

/// A file or folder has a new path, or has been deleted. The texts at or below it follow.
pub fn follow(old: &HostFile, new: Option<&HostFile>) {
    let stored = STORAGES.into_iter().flat_map(|memory| memory.keys_after(&key(&HostFile::default())));
    let mut paths: Vec<_> = stored.map(|key| HostFile::from_key(&key)).collect();
    HELD.with_borrow(|held| paths.extend(held.iter().map(|(path, _)| path.clone())));
    let depth = old.names().count();
    for path in paths.iter().filter(|path| path.up_to(depth) == *old) {
        let document = read(path);
        forget(path);
        if let Some((new, document)) = new.zip(document) {
            keep(
                &path.names().skip(depth).fold(new.clone(), |moved, name| moved.join(name)),
                &document,
                true,
            );
        }
    }
}

fn place_key() -> String {
    format!("{PRIVATE}place")
}

/// What this tab is to show after a reload.
pub fn note_place(spot: Option<&Spot>) {
    match spot {
        Some(spot @ Spot { line, column, .. }) => {
            let path = HostFile::of(spot);
            BrowserStorage::Tab.set(&place_key(), &format!("{line} {column} {}", path.key()))
        }
        None => BrowserStorage::Tab.remove(&place_key()),
    }
}

pub fn noted_place() -> Option<Spot> {
    let noted = BrowserStorage::Tab.get(&place_key())?;
    let mut words = noted.split(' ');
    let (line, column) = (words.next()?.parse().ok()?, words.next()?.parse().ok()?);
    Some(Spot { line, column, ..HostFile::from_key(words.next()?).into() })
}
