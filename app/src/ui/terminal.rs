//! One terminal in the page: xterm.js, its socket, and the banners around it.

mod banner;
mod feed;
mod fit;
mod outbox;
mod quirks;
mod session;
mod signals;
mod theme;
mod xterm;

use leptos::prelude::*;

use super::workspace::Model;
use crate::protocol::TerminalId;
use session::Session;
use signals::Signals;

/// Only the visible terminal holds a socket. A hidden one keeps its screen, and resumes when it is shown.
#[component]
pub fn Pane(id: TerminalId) -> impl IntoView {
    let model = expect_context::<Model>();
    let terminal = model.terminal(id.clone());
    let is_visible = Memo::new({
        let id = id.clone();
        move |_| model.active.read().as_ref() == Some(&id)
    });
    let signals = Signals::new(model, terminal);
    let session = StoredValue::new_local(None::<std::rc::Rc<Session>>);
    let with_session = move |work: fn(&Session)| {
        if let Some(session) = session.try_get_value().flatten() {
            work(&session);
        }
    };

    let host = NodeRef::<leptos::html::Div>::new();
    Effect::new(move || {
        let Some(host) = host.get() else { return };
        let wanted = is_visible.get() || signals.has_unsent.get();
        untrack(|| {
            if wanted && session.with_value(Option::is_none) {
                session.set_value(Some(Session::start(id.clone(), host.into(), signals)));
            }
            if let Some(session) = session.get_value() {
                session.set_connected(wanted);
            }
        });
    });
    Effect::new(move || {
        model.focus_requests.track();
        if is_visible.get() && host.get().is_some() {
            // After the effects that start the session and show the pane.
            queue_microtask(move || with_session(Session::focus));
        }
    });
    Effect::new(move || {
        model.is_dark.track();
        with_session(Session::apply_theme);
    });
    Effect::new(move || {
        signals.leads.track();
        with_session(Session::scale);
    });

    view! {
        <section class="pane" class:hidden=move || !is_visible.get()>
            <banner::Banners
                signals
                control=move |message| session.get_value().into_iter().for_each(|session| session.control(&message))
                discard=move || with_session(Session::discard_unsent)
            />
            <div class="pane-screen">
                <div class="pane-host" node_ref=host data-testid=move || is_visible.get().then_some("terminal")></div>
            </div>
        </section>
    }
}
