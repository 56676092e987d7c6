//! The stores of a signed-in page, and what takes several of them or several features.

use std::rc::Rc;

use leptos::prelude::*;
use porthole_protocol::{FilePath, Spot, Terminal, TerminalId};

use crate::files::host_file::HostFile;
use crate::text::shell_word;
use crate::ui::features::files::{Transfers, has_unsaved_text};
use crate::ui::features::settings::Section;
use crate::ui::features::terminal::Need;
use crate::ui::platform::reactive::publish;
use crate::ui::platform::sources::Sources;
use crate::ui::stores::account::Account;
use crate::ui::stores::apps::Apps;
use crate::ui::stores::attention::Attention;
use crate::ui::stores::in_view::InView;
use crate::ui::stores::keyboard::Keyboard;
use crate::ui::stores::layout::Layout;
use crate::ui::stores::notices::Notices;
use crate::ui::stores::panes::{PaneCommand, Panes, Paste};
use crate::ui::stores::preferences::Preferences;
use crate::ui::stores::presence::Presence;
use crate::ui::stores::push::Push;
use crate::ui::stores::reload_costs::{Cost, ReloadCosts};
use crate::ui::stores::terminals::Terminals;

/// The dialog that is open.
#[derive(Clone, PartialEq)]
pub enum Prompt {
    Apps,
    Close {
        id: TerminalId,
        label: String,
        running: String,
    },
    Info(TerminalId),
    Palette,
    Paste(TerminalId, Paste),
    Settings(Section),
    Share,
    /// With what that would lose.
    SignOut(&'static str),
}

/// Only the workspace has this. A feature takes the stores that it needs from the context.
#[derive(Clone, Copy)]
pub struct Context {
    pub account: Account,
    pub notices: Notices,
    pub terminals: Terminals,
    pub layout: Layout,
    pub in_view: InView,
    pub apps: Apps,
    pub attention: Attention,
    pub presence: Presence,
    pub panes: Panes,
    pub reload_costs: ReloadCosts,
    pub keyboard: Keyboard,
    pub preferences: Preferences,
    pub transfers: Transfers,
    /// The file that the file panel shows.
    pub shown_file: RwSignal<Option<Spot>>,
    /// Asks the server how this sign-in stands. A change may call it after its panel has closed.
    pub refresh: Callback<()>,
    pub prompt: RwSignal<Option<Prompt>>,
    /// The terminal whose name is being edited in the list.
    pub renaming: RwSignal<Option<TerminalId>>,
}

fn provided<T: Copy + Send + Sync + 'static>(store: T) -> T {
    provide_context(store);
    store
}

impl Context {
    pub fn provide() -> Self {
        let account = expect_context::<Account>();
        let notices = provided(Notices::new(account));
        let terminals = provided(Terminals::new(notices));
        let layout = provided(Layout::load());
        let (push, presence) = (provided(Push::load(account)), provided(Presence::load()));
        let in_view = provided(InView::load(account, notices, terminals, layout));
        Self {
            account,
            notices,
            terminals,
            layout,
            in_view,
            apps: provided(Apps::new(account, notices)),
            preferences: provided(Preferences::load()),
            attention: provided(Attention::load(terminals, in_view, push, presence)),
            presence,
            panes: provided(Panes::new(in_view)),
            reload_costs: provided(ReloadCosts::new()),
            keyboard: provided(Keyboard::load(layout)),
            transfers: Transfers::new(),
            shown_file: RwSignal::new(None),
            refresh: Callback::new(move |()| leptos::task::spawn_local(account.refresh())),
            prompt: RwSignal::new(None),
            renaming: RwSignal::new(None),
        }
    }

    pub fn open(&self, prompt: Prompt) {
        self.prompt.set(Some(prompt));
    }

    pub fn show_file(&self, spot: Spot) {
        self.shown_file.set(Some(spot));
        publish(self.layout.files_open, true);
    }

    /// Asks first if that would lose something.
    pub fn sign_out(&self) {
        // This has the editor store what has just been typed.
        let has_work = self.reload_costs.cost() == Cost::Work;
        let loss = match () {
            () if has_unsaved_text() && self.transfers.is_busy() => {
                "Your uploads will be cancelled, and your unsaved changes to files will be lost with this page."
            }
            () if has_unsaved_text() => "Your unsaved changes to files will be lost with this page.",
            () if self.transfers.is_busy() => "Your uploads will be cancelled.",
            () if has_work || self.keyboard.has_draft(|id| self.terminals.position(id).is_some()) => {
                "Typing that has not been sent will be lost."
            }
            () => return self.notices.attempt(self.account.sign_out()),
        };
        self.open(Prompt::SignOut(loss));
    }

    /// Closes a terminal, after asking if that would end a program.
    pub fn request_close(&self, Terminal { id, label, .. }: Terminal) {
        let Self { prompt, in_view, .. } = *self;
        self.notices.attempt(async move {
            match Terminals::info(&id).await?.running {
                Some(running) => drop(prompt.try_set(Some(Prompt::Close { id, label, running }))),
                None => in_view.close(id),
            }
            Ok(())
        });
    }

    /// Uploads files, and puts their paths into a terminal's draft.
    pub fn attach(&self, id: TerminalId, sources: Sources) {
        let (keyboard, place) = (self.keyboard, HostFile::new(id.machine(), FilePath::default()));
        let add_path = move |path: FilePath| {
            let draft = untrack(|| keyboard.draft(&id));
            let gap = if draft.is_empty() || draft.ends_with([' ', '\n']) { "" } else { " " };
            keyboard.set_draft(&id, format!("{draft}{gap}{} ", shell_word(&path.0)));
        };
        leptos::task::spawn_local(self.transfers.add_to(place, true, sources, Some(Rc::new(add_path))));
    }

    pub fn meet(&self, need: Need) {
        let (Self { panes, transfers, .. }, is_kept) = (*self, matches!(need, Need::Keep(..)));
        match need {
            Need::ConfirmPaste(id, paste) => self.open(Prompt::Paste(id, paste)),
            Need::Open(spot) => self.show_file(spot),
            Need::Upload(id, sources) | Need::Keep(id, sources) => self.notices.attempt(async move {
                let folder = if is_kept { None } else { Terminals::info(&id).await?.files_path };
                let folder = HostFile::new(id.machine(), folder.unwrap_or_default());
                let type_path = move |path: FilePath| {
                    panes.tell(&id, PaneCommand::Insert(format!("{} ", shell_word(&path.0))));
                };
                transfers.add_to(folder, is_kept, sources, Some(Rc::new(type_path))).await;
                Ok(())
            }),
        }
    }
}
