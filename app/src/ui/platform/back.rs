//! The browser's Back closes what was opened last, and leaves the page only when nothing is open.
//!
//! Each open layer has an entry in the history, whose state is its depth. The entry of a layer that was closed in
//! another way stays for the next one, as going back by script would cancel a navigation that is under way.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use gloo_events::EventListener;
use leptos::prelude::window;

use super::js;

thread_local! {
    static LAYERS: RefCell<Vec<Weak<dyn Fn()>>> = const { RefCell::new(Vec::new()) };
    /// Of the entry that the page was last known to be at. `None` until Back is listened for.
    static DEPTH: Cell<Option<usize>> = const { Cell::new(None) };
}

/// It is open until this is dropped.
pub struct Layer {
    _close: Rc<dyn Fn()>,
}

fn depth() -> usize {
    js::number(&window(), "history.state") as usize
}

fn open_layers() -> Vec<Weak<dyn Fn()>> {
    LAYERS.with_borrow_mut(|layers| {
        layers.retain(|layer| layer.strong_count() > 0);
        layers.clone()
    })
}

fn add_entries() {
    for depth in depth() + 1..=open_layers().len() {
        let _ = window().history().map(|history| history.push_state(&(depth as u32).into(), ""));
    }
    DEPTH.set(Some(depth()));
}

fn moved() {
    let is_back = DEPTH.replace(Some(depth())) > Some(depth());
    // An address with a new fragment has no state either.
    if is_back && js::text(&window(), "location.hash").is_empty() {
        match open_layers().last().and_then(Weak::upgrade) {
            Some(close) => close(),
            None => drop(window().history().map(|history| history.back())),
        }
    }
}

pub fn on_back(close: impl Fn() + 'static) -> Layer {
    fn open(close: Rc<dyn Fn()>) -> Layer {
        if DEPTH.get().is_none() {
            EventListener::new(&window(), "popstate", |_| moved()).forget();
        }
        LAYERS.with_borrow_mut(|layers| layers.push(Rc::downgrade(&close)));
        add_entries();
        Layer { _close: close }
    }
    open(Rc::new(close))
}
