//! `porthole doctor`.

use std::process::ExitCode;

use anyhow::Result;
use porthole_protocol::counted;
use porthole_system::store::Store;

use super::{flags, say};
use crate::admin::doctor::{self, Finding};
use crate::config::{Given, Settings};
use crate::control;

pub async fn run() -> Result<ExitCode> {
    let store = Store::locate()?;
    let mut findings = Vec::new();
    let running = control::status(&store).await.unwrap_or_else(|error| {
        findings.push(Finding::from(error));
        None
    });
    let overrides = flags::overrides_with(running.as_ref());
    let settings = Given::load(&store, &overrides).and_then(|given| {
        given.print_warnings();
        Settings::parse(&given)
    });
    findings.extend(doctor::examine(&store, settings, running.as_ref()));
    for finding in &findings {
        say!("{finding}");
    }
    let faults = findings.iter().filter(|finding| matches!(finding, Finding::Fault { .. })).count();
    say!("\n{}.", if faults == 0 { "No faults".to_owned() } else { counted(faults as u64, "fault") });
    Ok(if faults == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
