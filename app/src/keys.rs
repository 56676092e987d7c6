//! From a key, its layout, the platform and the terminal's modes to bytes or a command of ours. See `docs/reference/keys.md`.

mod bar;
mod encode;
mod field;
mod kitty;
mod protocols;
mod stroke;
#[cfg(test)]
#[rustfmt::skip]
mod tests;
mod xterm;

pub use bar::{Key, Modifiers};
pub use encode::{Command, Outcome, Setup, encode, shortcut};
pub use field::Field;
pub use protocols::{Modes, Protocols};
pub use stroke::{Phase, Platform, Stroke, held};
