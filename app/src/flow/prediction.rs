//! Guesses what typing will do to the screen, before the echo has come back.
//!
//! It is told what was typed, what the server says of that, and what the screen shows around the cursor. It gives an
//! [`Overlay`], and never changes the screen.

mod key;
mod line_model;
mod machine;
#[cfg(test)]
mod tests;

pub use key::Key;
pub use line_model::{Cell, Overlay, Patch, View};
pub use machine::{Event, LATE_AFTER, Predictor};
