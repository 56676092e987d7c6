//! One terminal in the page: xterm.js, its socket, and what surrounds them.

mod answer;
mod banner;
mod composed;
mod copy;
mod drawing;
mod guesses;
mod keys;
mod links;
mod marks;
mod matches;
mod pane;
mod paste;
mod paths;
mod search;
mod session;
mod signals;
mod touch;
mod typing;

pub use pane::Pane;
pub use paste::{Need, PasteDialog};
