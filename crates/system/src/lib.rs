//! What Porthole takes from the machine that it runs on: its state folder, processes, the clock and the account.

pub mod account;
pub mod clock;
pub mod console;
pub mod descriptors;
pub mod log;
pub mod process;
pub mod procfs;
pub mod program;
pub mod store;
pub mod text;
