//! `porthole start`, `stop` and `status`.

use std::process::{Command, ExitCode};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use porthole_keeper::supervisor;
use porthole_protocol::counted;
use porthole_system::process::{self, Role};
use porthole_system::program;
use porthole_system::store::Store;

use super::serve::{announce, self_signed_note};
use super::{flags, say};
use crate::config::Flags;
use crate::config::launch::Launch;
use crate::control::{self, Status};

const START_POLL: Duration = Duration::from_millis(10);
/// What init scripts answer for a service that is stopped.
const NOT_RUNNING: u8 = 3;

pub async fn start(flags: &Flags) -> Result<()> {
    let store = Store::open()?;
    let settings = flags::settings(&store, flags)?;
    if let Some(status) = control::status(&store).await? {
        bail!(
            "a server is already running {} (pid {}); `porthole restart` starts it afresh",
            status.place(),
            status.pid
        );
    }
    let status = spawn(&store, &Launch::new(flags, false)).await?;
    // Here and not in the server, whose output goes to a log.
    announce(&store, &status, &settings)
}

/// Starts a server in the background and waits until it answers, or has said why it cannot.
pub async fn spawn(store: &Store, launch: &Launch) -> Result<Status> {
    let mut command = Role::Server.command(store, &std::env::current_exe()?)?;
    launch.apply_to(&mut command);
    let mut server = command.spawn().context("cannot start the server")?;
    loop {
        if server.try_wait()?.is_some() {
            let path = store.path(&Role::Server.log());
            let log = String::from_utf8_lossy(&std::fs::read(&path)?).into_owned();
            match log.lines().last().and_then(|line| line.strip_prefix("porthole: ")) {
                Some(reason) => bail!("{reason}"),
                None => bail!("the server ended as it started; see {}", path.display()),
            }
        }
        if let Some(status) = control::status(store).await?.filter(|status| status.pid == server.id()) {
            return Ok(status);
        }
        tokio::time::sleep(START_POLL).await;
    }
}

pub async fn stop(all: bool) -> Result<()> {
    let store = Store::locate()?;
    let terminals = brief_status(&store).await.map(|status| status.terminals);
    say!(
        "{}",
        if Role::Server.stop(&store).await? { "Porthole has stopped." } else { "Porthole is not running." }
    );
    Launch::forget(&store);
    if all {
        if end_all_apart()? && terminals != Some(0) {
            say!("All shells have ended.");
        }
    } else if terminals != Some(0) {
        mention_kept_shells(&store);
    }
    Ok(())
}

/// In a process of its own, as this one may be in a terminal that is about to be hung up on. False if nothing ran.
fn end_all_apart() -> Result<bool> {
    let ended = Command::new(program::path()).arg("end-all").output().context("cannot end the shells")?;
    match ended.status.code() {
        Some(0) => Ok(true),
        Some(code) if code == i32::from(NOT_RUNNING) => Ok(false),
        _ => bail!("{}", String::from_utf8_lossy(&ended.stderr).trim().trim_start_matches("porthole: ")),
    }
}

pub async fn end_all() -> Result<ExitCode> {
    process::detach();
    Ok(if supervisor::end_all(&Store::locate()?).await? { ExitCode::SUCCESS } else { NOT_RUNNING.into() })
}

pub async fn status() -> Result<ExitCode> {
    let store = Store::locate()?;
    let Some(status) = control::status(&store).await? else {
        say!("Porthole is not running; `porthole start` starts it.");
        mention_kept_shells(&store);
        return Ok(ExitCode::from(NOT_RUNNING));
    };
    let (
        place,
        Status { pid, version, terminals, fingerprint, unsaved, keeper, certificates, machines, hub, .. },
    ) = (status.place(), status);
    say!("Porthole {version} is running {place} (pid {pid}) with {}.", counted(terminals as u64, "terminal"));
    if let Some(fingerprint) = fingerprint {
        say!("{}", self_signed_note(&fingerprint));
    }
    for note in certificates.into_iter().chain(keeper) {
        say!("{note}");
    }
    hub.iter().for_each(|hub| say!("It is {hub}."));
    machines
        .iter()
        .for_each(|machine| say!("The machine {} is {}.", machine.name, crate::machines::describe(machine)));
    if unsaved {
        say!(
            "It cannot write its state folder, so the latest sign-ins hold in memory only. Free some space."
        );
    }
    Ok(ExitCode::SUCCESS)
}

/// For commands that must work on a server that hangs.
pub async fn brief_status(store: &Store) -> Option<Status> {
    tokio::time::timeout(Duration::from_secs(2), control::status(store)).await.ok()?.ok()?
}

fn mention_kept_shells(store: &Store) {
    let running = |(role, name): (Role, &'static str)| Some((role.running(store)?, name));
    if let Some((pid, name)) =
        [(Role::Keeper, "keeper"), (Role::Holder, "holder")].into_iter().find_map(running)
    {
        say!(
            "Your shells live on in the {name} (pid {}); `porthole stop --all` ends them.",
            pid.as_raw_nonzero()
        );
    }
}
