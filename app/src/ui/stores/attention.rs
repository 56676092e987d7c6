//! The terminals that need the owner, and this device's notifications of them.

use leptos::prelude::*;
use porthole_protocol::{Terminal, TerminalId};

use super::in_view::InView;
use super::presence::Presence;
use super::push::Push;
use super::terminals::{SyncState, Terminals};
use crate::ui::platform::reactive::{effect, keep};
use crate::ui::platform::{js, notification, worker};

#[derive(Clone, Copy)]
pub struct Attention {
    in_view: InView,
    push: Push,
    /// In the list's order.
    pub waiting: Memo<Vec<TerminalId>>,
}

impl Attention {
    pub fn load(terminals: Terminals, in_view: InView, push: Push, presence: Presence) -> Self {
        let ids = move |test: &dyn Fn(&Terminal) -> bool| -> Vec<_> {
            terminals.all.read().iter().filter(|it| test(it)).map(|it| it.id.clone()).collect()
        };
        let waiting = Memo::new(move |_| ids(&|it| it.private.needs_you));
        let (attention, page) = (Self { in_view, push, waiting }, Trigger::new());
        keep(js::listen(&document(), "visibilitychange", move |_: &web_sys::Event| page.notify()));
        keep(worker::on_tap(move |id| {
            presence.note();
            in_view.select(id);
        }));
        let on_show = Memo::new(move |_| {
            page.track();
            ids(&|it| attention.is_on_show(&it.id))
        });
        let (all, registration) = (Memo::new(move |_| ids(&|_| true)), RwSignal::new_local(None));
        leptos::task::spawn_local(async move { _ = registration.try_set(worker::registration().await) });
        // As at the last report. It is `None` while the list may be out of date.
        let mut before = None::<(Vec<_>, Vec<_>)>;
        effect(move || {
            let (all, waiting, mut settled) = (all.get(), waiting.get(), on_show.get());
            let Some(registration) = registration.get().filter(|_| terminals.link.get() == SyncState::Up)
            else {
                return before = None;
            };
            let (had, waited) =
                before.replace((all.clone(), waiting.clone())).unwrap_or((Vec::new(), all.clone()));
            settled.extend(waited.into_iter().filter(|id| !waiting.contains(id)));
            settled.extend(had.into_iter().filter(|id| !all.contains(id)));
            worker::report(&registration, &waiting, &settled);
        });
        attention
    }

    fn is_on_show(self, id: &TerminalId) -> bool {
        !document().hidden() && !self.in_view.is_covered() && self.in_view.area_of(id).is_some()
    }

    /// Shows a notice, unless this device gets it by push or wants none.
    pub fn called(self, id: TerminalId, title: String, body: &str) {
        if !self.push.is_declined() && !untrack(|| self.push.is_on()) {
            notification::show(&id.0.clone(), title, body, move || self.in_view.select(id));
        }
    }

    /// For a guest, to whom the server sends no notices: a terminal has rung, or has sent a notification.
    pub fn alerted(self, Terminal { id, label, activity, muted, .. }: &Terminal) {
        if !muted && (!untrack(|| self.is_on_show(id)) || document().has_focus() != Ok(true)) {
            self.called(
                id.clone(),
                label.clone(),
                if activity.alert.is_empty() { "The bell rang." } else { &activity.alert },
            );
        }
    }

    /// The one that follows the active terminal among those that wait.
    pub fn next(self) -> Option<TerminalId> {
        let (waiting, active) = (self.waiting.get_untracked(), self.in_view.active.get_untracked());
        let after = waiting.iter().position(|id| Some(id) == active.as_ref()).map_or(0, |index| index + 1);
        waiting.get(after).or(waiting.first()).cloned()
    }
}
