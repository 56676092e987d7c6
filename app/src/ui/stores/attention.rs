//! What has happened in terminals that are out of view: unseen output, bells and notifications.

use gloo_events::EventListener;
use leptos::prelude::*;
use porthole_protocol::{Terminal, TerminalId};

use super::in_view::InView;
use super::push::Push;
use super::terminals::Terminals;
use crate::ui::platform::reactive::effect;
use crate::ui::platform::reactive::keep;
use crate::ui::platform::storage::BrowserStorage;
use crate::ui::platform::{notification, worker};

const SEEN_KEY: &str = "seen";

#[derive(Clone, Copy)]
pub struct Attention {
    in_view: InView,
    push: Push,
    /// How far each terminal's output had come when it was last in view in this browser.
    seen: RwSignal<Vec<(TerminalId, u64)>>,
    /// The terminals that have called since.
    pub calling: RwSignal<Vec<TerminalId>>,
    /// The terminals that have gone, whose notices lead nowhere.
    gone: RwSignal<Vec<TerminalId>>,
}

impl Attention {
    pub fn load(terminals: Terminals, in_view: InView, push: Push) -> Self {
        let entry = |entry: &str| {
            entry.split_once(':').and_then(|(id, end)| Some((TerminalId(id.to_owned()), end.parse().ok()?)))
        };
        let seen = RwSignal::new(
            BrowserStorage::Browser
                .get(SEEN_KEY)
                .unwrap_or_default()
                .split(' ')
                .filter_map(entry)
                .collect::<Vec<_>>(),
        );
        effect(move || {
            BrowserStorage::Browser.set(
                SEEN_KEY,
                &seen.read().iter().map(|(id, end)| format!("{id}:{end} ")).collect::<String>(),
            )
        });
        let attention = Self { in_view, push, seen, calling: RwSignal::default(), gone: RwSignal::default() };
        attention.watch(terminals);
        attention
    }

    /// Takes what is on show for seen, while the page is.
    fn watch(self, terminals: Terminals) {
        let page = Trigger::new();
        keep(EventListener::new(&document(), "visibilitychange", move |_| page.notify()));
        let settled = Memo::new(move |_| {
            page.track();
            terminals
                .all
                .read()
                .iter()
                .map(|it| it.id.clone())
                .filter(|id| self.is_on_show(id))
                .chain(self.gone.get())
                .collect::<Vec<_>>()
        });
        let (calling, registration) = (Memo::new(move |_| self.calling.get()), RwSignal::new_local(None));
        leptos::task::spawn_local(async move { _ = registration.try_set(worker::registration().await) });
        effect(move || {
            _ = registration.read().as_ref().map(|it| worker::report(it, &calling.read(), &settled.read()))
        });
        keep(worker::on_tap(move |id| self.in_view.select(id)));
        effect(move || {
            page.track();
            for terminal in terminals.all.read().iter().filter(|it| self.is_on_show(&it.id)) {
                self.saw(&terminal.id, terminal.activity.output_end);
                self.calling
                    .maybe_update(|calling| calling.extract_if(.., |id| *id == terminal.id).count() > 0);
            }
        });
    }

    fn is_on_show(self, id: &TerminalId) -> bool {
        !document().hidden() && !self.in_view.is_covered() && self.in_view.side_of(id).is_some()
    }

    /// A terminal has called.
    pub fn alerted(self, Terminal { id, label, activity, muted, .. }: &Terminal) {
        let is_on_show = untrack(|| self.is_on_show(id));
        if !is_on_show && !self.calling.read_untracked().contains(id) {
            self.calling.write().push(id.clone());
        }
        if !muted && !self.push.is_declined() && (!is_on_show || document().has_focus() != Ok(true)) {
            let text = if activity.alert.is_empty() { "The bell rang." } else { &activity.alert };
            let caller = id.clone();
            notification::show(&id.0, label.clone(), text, move || self.in_view.select(caller));
        }
    }

    /// Forgets the terminals that have gone. One that this browser meets for the first time has nothing unseen.
    pub fn follow(self, terminals: &[Terminal]) {
        let known = self.seen.get_untracked();
        let entry = |it: &Terminal| {
            known
                .iter()
                .find(|(id, _)| *id == it.id)
                .cloned()
                .unwrap_or((it.id.clone(), it.activity.output_end))
        };
        self.seen.set(terminals.iter().map(entry).collect());
        for (id, _) in known.into_iter().filter(|(id, _)| terminals.iter().all(|it| it.id != *id)) {
            self.calling.write().retain(|it| *it != id);
            self.gone.write().push(id);
        }
    }

    pub fn saw(self, terminal: &TerminalId, position: u64) {
        self.seen.try_maybe_update(|seen| {
            let behind = seen.iter_mut().find(|(id, end)| id == terminal && *end < position);
            (behind.map(|(_, end)| *end = position).is_some(), ())
        });
    }

    pub fn has_unseen(self, terminal: &Terminal) -> bool {
        self.seen.read().iter().any(|(id, end)| *id == terminal.id && *end < terminal.activity.output_end)
    }
}
