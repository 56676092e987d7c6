//! What Leptos lacks, or has only in a form that is compiled anew for each caller.

use leptos::prelude::*;

/// Holds a listener or a connection for as long as the current component lives.
pub fn keep(value: impl Sized + 'static) {
    StoredValue::new_local(value);
}

/// An `Effect`, whose machinery is in the page once.
pub fn effect(run: impl FnMut() + 'static) {
    fn boxed(mut run: Box<dyn FnMut()>) {
        Effect::new(move |_: Option<()>| run());
    }
    boxed(Box::new(run));
}

/// Wakes what depends on a signal only when its value is new.
pub fn publish<T: PartialEq + Send + Sync + 'static>(signal: RwSignal<T>, value: T) {
    if signal.try_with_untracked(|old| *old != value) == Some(true) {
        signal.set(value);
    }
}
