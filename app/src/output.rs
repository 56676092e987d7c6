//! What the page works out about a terminal's output and its drawing. It needs no browser, and is tested without one.

pub mod choices;
pub mod links;
pub mod marks;
pub mod renderer;
