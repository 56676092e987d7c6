//! A text between its file, the editor and the browser's storage.

use std::cell::RefCell;
use std::rc::Rc;

use gloo_timers::callback::Timeout;
use gloo_timers::future::TimeoutFuture;
use leptos::prelude::*;
use leptos::task::spawn_local;
use porthole_protocol::FilePath;
use porthole_protocol::{ApiResult, ContentKind, Document, ErrorCode, FileContent, Spot};

use super::frame::Frame;
use super::frame::content_route;
use super::saving::{self, Outcome};
use super::unsaved;
use crate::api::http::{Method, NO_BODY, fetch};
use crate::ui::platform::editor::Editor;
use crate::ui::platform::js;
use crate::ui::platform::reactive::{keep, publish};
use crate::ui::stores::account::Account;
use crate::ui::stores::reload_costs::{Cost, ReloadCosts};
use crate::ui::stores::terminals::Terminals;

/// Typing is stored this soon, and at once when the page goes.
const STORE_MS: u32 = 300;
/// How soon the editor follows a change of its file.
pub const WATCH_MS: u32 = 1500;
const CHANGED: &str = "The file has changed on the disk since you began this edit.";
const GONE: &str = "The file has been deleted or moved, or is no text any more.";
const MACHINE_GONE: &str = "This file's machine has left or has been removed, so it cannot be saved there.";

#[derive(Clone, PartialEq)]
pub enum Question {
    /// With the version that is there now; `None` if the file has gone.
    Overwrite(Option<String>),
    Discard,
}

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    Untouched,
    Unsaved,
    /// And the browser has no room for it.
    Unkept,
    Saved,
    /// Untouched, and something else has written to the file.
    Reloaded,
}

#[derive(Clone, Copy)]
pub struct Editing {
    frame: Frame,
    account: Account,
    /// The text as it was last taken from the editor, and the version that it began as.
    pub document: StoredValue<Document>,
    /// The file's own text, if that is known.
    stored: StoredValue<Option<String>>,
    pub editor: StoredValue<Option<Editor>, LocalStorage>,
    /// Set while the editor is ahead of `document`.
    pending: StoredValue<Option<Timeout>, LocalStorage>,
    /// The text of a save that was asked for while another is under way. That one sends it, even if the editor has gone.
    next_save: StoredValue<Rc<RefCell<Option<String>>>, LocalStorage>,
    /// Fires when the file's text has replaced the document's.
    pub replaced: Trigger,
    pub state: RwSignal<State>,
    pub is_saving: RwSignal<bool>,
    pub problem: RwSignal<Option<String>>,
    pub question: RwSignal<Option<Question>>,
}

impl Editing {
    /// `None` if there is no text, neither in the file nor unsaved.
    pub fn of(frame: Frame, stored: Option<Document>) -> Option<Self> {
        let mut draft = unsaved::read(&frame.path());
        if draft.take_if(|draft| stored.as_ref().is_some_and(|it| it.text == draft.text)).is_some() {
            unsaved::forget(&frame.path());
        }
        if let Some((draft, stored)) = draft.as_mut().zip(stored.as_ref())
            && unsaved::was_sent(&frame.path(), &stored.text)
        {
            draft.version = stored.version.clone();
        }
        let is_stale =
            draft.as_ref().zip(stored.as_ref()).is_some_and(|(draft, it)| draft.version != it.version);
        let editing = Self {
            state: RwSignal::new(if draft.is_some() { State::Unsaved } else { State::Untouched }),
            stored: StoredValue::new(stored.as_ref().map(|it| it.text.clone())),
            document: StoredValue::new(draft.or(stored)?),
            problem: RwSignal::new(is_stale.then(|| CHANGED.to_owned())),
            next_save: StoredValue::new_local(Rc::default()),
            replaced: Trigger::new(),
            account: expect_context(),
            editor: StoredValue::new_local(None),
            pending: StoredValue::new_local(None),
            is_saving: RwSignal::new(false),
            question: RwSignal::new(None),
            frame,
        };
        if untrack(|| editing.is_unsaved()) && !unsaved::is_lasting(&frame.path()) {
            editing.store(State::Untouched);
        }
        editing.guard();
        spawn_local(editing.watch(expect_context()));
        Some(editing)
    }

    /// Looks at the file now and then, for as long as the editor lives.
    async fn watch(self, terminals: Terminals) {
        let (path, mut seen) = (self.frame.path(), self.version().flatten());
        loop {
            TimeoutFuture::new(WATCH_MS).await;
            let Some(own) = self.version() else { return };
            if document().hidden() || self.is_saving.get_untracked() {
                continue;
            }
            let known = if self.problem.read_untracked().is_some() { &seen } else { &own };
            let route = content_route(
                &path,
                &format!("unlessVersion={}&", FilePath(known.clone().unwrap_or_default().into())),
            );
            let content: ApiResult<FileContent> = fetch(Method::GET, &route, NO_BODY).await;
            // A save may have overtaken the answer.
            if self.version() != Some(own) || self.is_saving.get_untracked() {
                continue;
            }
            match content {
                Ok(FileContent { document: Some(theirs), .. }) => {
                    seen = theirs.version.clone();
                    self.follow(theirs);
                }
                Ok(FileContent { kind: ContentKind::Text, .. }) => {}
                Err(error) if error.code != ErrorCode::NotFound => {}
                _ => {
                    seen = None;
                    let has_left = |name: &str| untrack(|| terminals.machine(name)).is_none();
                    let is_machine_gone = path.machine.as_deref().is_some_and(has_left);
                    self.note_problem(Some(if is_machine_gone { MACHINE_GONE } else { GONE }));
                    if !untrack(|| self.is_unsaved()) {
                        publish(self.state, State::Untouched);
                    }
                }
            }
        }
    }

    /// `None` once the editor has gone.
    fn version(self) -> Option<Option<String>> {
        self.document.try_with_value(|document| document.version.clone())
    }

    /// Why a save has failed stays, as that matters more.
    fn note_problem(self, problem: Option<&str>) {
        if self
            .problem
            .read_untracked()
            .as_deref()
            .is_none_or(|old| [CHANGED, GONE, MACHINE_GONE].contains(&old))
        {
            publish(self.problem, problem.map(str::to_owned));
        }
    }

    /// Takes in what the file has now. Unsaved text stays.
    fn follow(self, theirs: Document) {
        self.catch_up();
        let (path, is_unsaved) = (self.frame.path(), untrack(|| self.is_unsaved()));
        let is_same = self.document.read_value().text == theirs.text;
        let is_own = is_same
            || self.version() == Some(theirs.version.clone())
            || unsaved::was_sent(&path, &theirs.text);
        self.stored.set_value(Some(theirs.text.clone()));
        self.note_problem((is_unsaved && !is_own).then_some(CHANGED));
        if !is_unsaved && !is_same {
            self.editor.with_value(|editor| _ = editor.as_ref().map(|it| it.replace(&theirs.text)));
            self.document.set_value(theirs);
            self.state.set(State::Reloaded);
            self.replaced.notify();
        } else if is_own {
            self.document.update_value(|document| document.version = theirs.version);
            self.store(if is_unsaved { State::Saved } else { self.state.get_untracked() });
        }
    }

    fn guard(self) {
        let is_unkept = move || {
            self.catch_up();
            self.state.get_untracked() == State::Unkept
        };
        // A phone may end a hidden page without another word.
        keep(["pagehide", "visibilitychange"].map(|name| {
            js::listen(&window(), name, move |_: &web_sys::Event| {
                self.catch_up();
                if let Some((line, column)) = self.editor.with_value(|it| it.as_ref().map(Editor::cursor)) {
                    unsaved::note_place(Some(&Spot { line, column, ..self.frame.path().into() }));
                }
            })
        }));
        keep(js::listen(&window(), "beforeunload", move |event: &web_sys::Event| {
            _ = is_unkept().then(|| event.prevent_default())
        }));
        let has_work = move || is_unkept() || self.is_saving.get_untracked();
        expect_context::<ReloadCosts>().add(move || if has_work() { Cost::Work } else { Cost::Nothing });
        on_cleanup(move || self.catch_up());
    }

    pub fn is_unsaved(self) -> bool {
        matches!(self.state.get(), State::Unsaved | State::Unkept)
    }

    pub fn changed(self) {
        if !untrack(|| self.is_unsaved()) {
            self.state.set(State::Unsaved);
        }
        if self.pending.with_value(Option::is_none) {
            self.pending.set_value(Some(Timeout::new(STORE_MS, move || self.catch_up())));
        }
    }

    /// Takes what was typed from the editor.
    pub fn catch_up(self) {
        if self.pending.try_update_value(Option::take).flatten().is_some()
            && let Some(text) = self.editor.try_with_value(|editor| editor.as_ref()?.text()).flatten()
        {
            self.document.update_value(|document| document.text = text);
            self.store(State::Untouched);
        }
    }

    /// `clean` is the state if the text is the file's own.
    fn store(self, clean: State) {
        let (path, document) = (self.frame.path(), self.document.read_value());
        let state = if self.stored.read_value().as_ref() == Some(&document.text) {
            unsaved::forget(&path);
            clean
        } else {
            unsaved::keep(&path, &document, self.account.status.read_untracked().authenticated);
            if unsaved::is_lasting(&path) { State::Unsaved } else { State::Unkept }
        };
        publish(self.state, state);
    }

    pub fn save(self) {
        self.save_over(self.document.with_value(|document| document.version.clone()));
    }

    pub fn save_over(self, version: Option<String>) {
        self.catch_up();
        self.question.set(None);
        if self.is_saving.get_untracked() {
            self.next_save.read_value().replace(Some(self.document.read_value().text.clone()));
            return;
        }
        if !untrack(|| self.is_unsaved()) {
            return;
        }
        self.is_saving.set(true);
        self.problem.set(None);
        let (path, mut sent) = (self.frame.path(), Document { version, ..self.document.get_value() });
        let next = self.next_save.get_value();
        spawn_local(async move {
            let mut outcome = saving::save(&path, &sent).await;
            while let Some(text) = next.take()
                && let Ok(Outcome::Saved(version)) = &outcome
                && text != sent.text
            {
                sent = Document { text, version: version.clone(), ..sent };
                outcome = saving::save(&path, &sent).await;
            }
            let is_open = self.is_saving.try_set(false).is_none();
            match outcome {
                Ok(Outcome::Saved(version)) if is_open => {
                    self.catch_up();
                    self.document.update_value(|document| document.version = version);
                    self.stored.set_value(Some(sent.text));
                    self.store(State::Saved);
                    unsaved::forget_sent(&path);
                }
                Ok(Outcome::Saved(_))
                    if unsaved::read(&path).is_some_and(|draft| draft.text == sent.text) =>
                {
                    unsaved::forget(&path);
                }
                Ok(Outcome::Saved(_)) => {}
                Ok(Outcome::Conflict(version)) => {
                    drop(self.question.try_set(Some(Question::Overwrite(version))))
                }
                Err(error) => drop(self.problem.try_set(Some(format!("Not saved. {error}")))),
            }
        });
    }

    /// Reads the file again, after asking if that would lose something.
    pub fn reload(self) {
        self.catch_up();
        if untrack(|| self.is_unsaved()) {
            self.question.set(Some(Question::Discard))
        } else {
            self.frame.reload()
        }
    }

    pub fn discard(self) {
        self.pending.set_value(None);
        unsaved::forget(&self.frame.path());
        unsaved::forget_sent(&self.frame.path());
        self.frame.reload();
    }
}
