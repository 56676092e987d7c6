//! Tells the page when the server can be reached again, so that no message outlasts its cause.

use std::cell::Cell;

use leptos::prelude::*;
use porthole_protocol::ApiError;

thread_local! {
    static RECOVERED: ArcTrigger = ArcTrigger::new();
    static IS_FAILING: Cell<bool> = const { Cell::new(false) };
}

/// For as long as the current component lives.
pub fn on_recovery(run: impl Fn() + 'static) {
    fn boxed(run: Box<dyn Fn()>) {
        Effect::watch(|| RECOVERED.with(Track::track), move |(), _, _| run(), false);
    }
    boxed(Box::new(run));
}

pub fn is_about_the_link(message: &str) -> bool {
    message == ApiError::unreachable().error || message.ends_with(porthole_protocol::MACHINE_IS_AWAY)
}

pub fn note_recovery() {
    IS_FAILING.set(false);
    RECOVERED.with(Notify::notify);
}

pub(super) fn note_request(was_answered: bool) {
    if IS_FAILING.replace(!was_answered) && was_answered {
        note_recovery();
    }
}

pub fn is_failing() -> bool {
    IS_FAILING.get()
}
