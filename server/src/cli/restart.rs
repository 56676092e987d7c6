//! `porthole restart`.

use std::fs::{File, OpenOptions};
use std::io::ErrorKind;
use std::net::SocketAddr;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use porthole_system::console::warn;
use porthole_system::process::{self, Role};
use porthole_system::store::Store;
use rustix::process::{Pid, test_kill_process};

use super::daemon::{brief_status, spawn};
use super::say;
use super::serve::{announce, checked_settings, unbound};
use crate::config::launch::Launch;
use crate::config::{Flags, Settings};
use crate::control::{self, Request, Status};

/// A server that has just started may still be waiting for its keeper.
const RESTART_TIMEOUT: Duration = Duration::from_secs(20);
const LOCK: &str = "restart.lock";
const RESTART_POLL: Duration = Duration::from_millis(10);

pub async fn run(flags: &Flags) -> Result<()> {
    let store = Store::open()?;
    // A second restart that looked in between would find no server, and start one without its settings or supervisor.
    let turn = store.open_private(LOCK, OpenOptions::new().write(true)).ok();
    turn.iter().try_for_each(File::lock)?;
    let (running, pid) = (brief_status(&store).await, Role::Server.running(&store));
    let old = match &running {
        Some(status) => Some(status.launch.clone()),
        None => Launch::recorded(&store)?,
    };
    if old.is_none() && pid.is_some() {
        warn("the server does not say what it was started with, so none of that is kept");
    } else if old.is_none() {
        warn("no server was running, so it starts with only the settings that are given now");
    }
    let in_place = running.as_ref().zip(pid).filter(|(status, _)| status.launch.in_foreground);
    if in_place.is_none() && pid.is_some_and(process::is_supervised) {
        bail!(
            "this server cannot restart itself, and starting another would take it away from its supervisor; \
             restart it there, as with `sudo systemctl restart porthole` or `docker restart`"
        );
    }
    let mut launch = Launch::new(flags, in_place.is_some());
    let notes = launch.inherit(old.unwrap_or_default());

    // A mistake in the settings or a damaged file must not cost the server that runs.
    let settings = checked_settings(&store, &launch)?;
    let untried = check_address(&settings, running.as_ref(), in_place.is_some())?;
    let status = match in_place {
        Some((old, pid)) => replace(&store, old, pid, launch, untried).await?,
        None => {
            // Should this be interrupted or fail, the next restart still keeps what this one would have.
            let _ = store.writer().and_then(|writer| launch.record(&writer));
            Role::Server.stop(&store).await?;
            spawn(&store, &launch).await?
        }
    };
    announce(&store, &status, &settings)?;
    notes.iter().for_each(|note| say!("{note}"));
    Ok(())
}

/// Refuses a new address that is taken, forbidden or not this machine's. A server that stays in place may have a right
/// to a port that we lack, so this gives such an address for it to try.
fn check_address(
    settings: &Settings,
    running: Option<&Status>,
    is_in_place: bool,
) -> Result<Option<SocketAddr>> {
    if !settings.serves_page {
        return Ok(None);
    }
    let port =
        if running.is_some_and(|it| it.has_no_page || it.port.is_some_and(|port| port != settings.port)) {
            settings.port
        } else {
            0
        };
    match std::net::TcpListener::bind((settings.host, port)) {
        Ok(_) => Ok(None),
        Err(error) if is_in_place && error.kind() == ErrorKind::PermissionDenied => {
            Ok(Some((settings.host, port).into()))
        }
        Err(error) => Err(unbound(settings, &error)),
    }
}

/// Has a server that runs in the foreground turn into this program, so that it keeps its pid and whoever watches it.
async fn replace(
    store: &Store,
    old: &Status,
    pid: Pid,
    launch: Launch,
    untried: Option<SocketAddr>,
) -> Result<Status> {
    let request = Request::Become { run: old.run, program: std::env::current_exe()?, launch, untried };
    let replaced = async {
        loop {
            control::ask(store, &request).await?;
            if let Some(status) = control::status(store).await?.filter(|status| status.run != old.run) {
                return Ok(status);
            }
            ensure!(
                test_kill_process(pid).is_ok(),
                "the server ended as it started again; its own output says why"
            );
            tokio::time::sleep(RESTART_POLL).await;
        }
    };
    tokio::time::timeout(RESTART_TIMEOUT, replaced)
        .await
        .context("the server has not come back; its own output says why")?
}
