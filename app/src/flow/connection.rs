//! A viewer's connection to one terminal: when it holds a socket, where it resumes, and what it still owes.
//!
//! Its user reports [`Event`]s and carries out [`Effect`]s, in order. It decides nothing by itself.

mod events;
mod feed;
pub mod inflate;
mod machine;
mod outbox;
#[cfg(test)]
mod tests;

pub use events::{Effect, Event, Receipt, Rights, Status};
pub use feed::Op;
pub use machine::Connection;
