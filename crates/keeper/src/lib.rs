//! The two processes that let shells outlive the web server, and the client by which a server reaches them.
//!
//! - The **holder** is the shells' parent, and keeps their PTYs open. It is never replaced under a running shell.
//! - The **keeper** reads those PTYs into screens, and writes checkpoints. It can be replaced at any time.
//!
//! Neither knows who may do what: their sockets are reachable by the owner's account alone. A server gets a keeper from
//! [`supervisor::attach`], and asks it through a [`Client`].

mod calls;
mod checkpoint;
mod client;
mod commands;
mod disk;
mod drawing;
mod facts;
mod fault;
mod handover;
mod holder;
mod input_streams;
mod keyboard_reset;
mod late_keys;
mod memory;
mod messages;
mod notes;
mod process;
mod pty;
mod recovery;
mod registry;
mod ring;
mod save_schedule;
mod saver;
mod search;
mod service;
mod settings;
mod shell;
mod status;
mod subscribers;
pub mod supervisor;
mod terminal;
mod wire;

use std::ffi::OsString;

use anyhow::Result;
use porthole_system::store::Store;

pub use calls::{Audience, Call, CallNumbers};
pub use client::{Client, Watch, WatchEvent};
pub use commands::Entry as CommandEntry;
pub use messages::*;
pub use process::run;
pub use ring::PrivateRange;
pub use settings::{Restore, Settings};
pub use shell::{ShellSpec, can_enter};

/// Runs one of the hidden commands that need no runtime. `None` if `name` is none of them.
pub fn run_helper(name: &str, arguments: impl Iterator<Item = OsString>) -> Option<Result<()>> {
    Some(match name {
        holder::client::START_COMMAND => holder::client::start_orphan(),
        holder::client::COMMAND => Store::locate().and_then(|store| holder::run(&store)),
        shell::COMMAND => shell::become_shell(arguments).map(|never| match never {}),
        shell::REPLACE_COMMAND => shell::replace_shell(arguments).map(|never| match never {}),
        _ => return None,
    })
}
