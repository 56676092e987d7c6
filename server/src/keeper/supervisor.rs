//! Finding the keeper, starting one, replacing one of another release, and ending it all.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use futures_util::future::join_all;
use rustix::process::{Signal, kill_process};
use tokio::time::{Instant, sleep, timeout};

use super::client::{Line, Watch, greet};
use super::disk::Disk;
use super::pty::Pty;
use super::shell::Recipe;
use super::wire::{Arrival, Briefing, Hello, Listing, Reply, Request, VERSION};
use crate::config::{self, Restore};
use crate::holder::client::Holder;
use crate::process::Role;
use crate::store::Store;
use crate::{holder, program};

/// A keeper starts in milliseconds; this is for a machine that is swapping.
const PATIENCE: Duration = Duration::from_secs(10);
/// A handover draws every history, and restoring starts every shell.
const START_PATIENCE: Duration = Duration::from_secs(60);
/// A keeper that runs and takes no connection for this long has lost its socket.
const SOCKET_PATIENCE: Duration = Duration::from_secs(3);
const POLL: Duration = Duration::from_millis(5);
/// How many keepers may die as they start, before that counts as a failure.
const DEATHS: usize = 20;

/// A keeper has ended before it said anything. This is its log.
#[derive(Debug)]
struct Died(std::path::PathBuf);

impl std::fmt::Display for Died {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "it ended as it started; see {}", self.0.display())
    }
}

/// A keeper that serves this server. It stays for as long as the watch is held.
pub struct Attachment {
    pub watch: Watch,
    pub listing: Listing,
    pub kind: Kind,
    pub arrival: Arrival,
}

#[derive(Clone, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Current,
    /// Of another program file, which could not be replaced for this reason.
    Outdated(String),
}

/// Finds the keeper or starts one, and replaces one that runs from another file.
pub async fn attach(store: &Store, restore: Restore, integrates: bool) -> Result<Attachment> {
    let log = store.path(&Role::Keeper.log());
    let silent = || {
        anyhow!(
            "the keeper of the shells does not answer (see {}); `porthole stop --all` ends it and them",
            log.display()
        )
    };
    let (mut deadline, mut refusal) = (Instant::now() + PATIENCE, None);
    let (mut deaths, mut socket_due) = (0, Some(Instant::now() + SOCKET_PATIENCE));
    loop {
        ensure!(Instant::now() < deadline, silent());
        let (connection, Hello { version, program }) = match timeout(PATIENCE, greet(store)).await {
            Ok(Ok(greeted)) => greeted,
            Ok(Err(_)) if Role::Keeper.running(store).is_some() => {
                if socket_due.take_if(|due| *due <= Instant::now()).is_some() && dismiss(store) {
                    deadline = Instant::now() + PATIENCE;
                }
                sleep(POLL).await;
                continue;
            }
            Ok(Err(_)) => {
                let began = Instant::now();
                match start(store, restore, integrates, false).await {
                    // The next one knows which checkpoint to blame.
                    Err(why) if why.is::<Died>() && deaths < DEATHS => deaths += 1,
                    outcome => outcome.context("cannot start the keeper of the shells")?,
                }
                deadline += began.elapsed().saturating_sub(Duration::from_secs(1));
                continue;
            }
            // With a holder, killing a keeper that hangs costs no shell.
            Err(_) => {
                let hung = Role::Holder.running(store).and(Role::Keeper.running(store)).ok_or_else(silent)?;
                tracing::error!("the keeper does not answer, and is replaced");
                kill_process(hung, Signal::KILL)?;
                deadline = Instant::now() + PATIENCE;
                continue;
            }
        };
        let kind = match (version, &refusal) {
            (VERSION, _) if program == program::identity() => Kind::Current,
            (VERSION, Some(why)) => Kind::Outdated(String::clone(why)),
            (VERSION, None) => {
                let why = start(store, restore, integrates, true).await.err().map(|why| format!("{why:#}"));
                refusal = Some(why.unwrap_or_else(|| "the new one runs from yet another file".to_owned()));
                deadline = Instant::now() + PATIENCE;
                continue;
            }
            _ => bail!(
                "your shells are held by a keeper of another release (protocol {version}; this one speaks \
                 {VERSION}); run that release to reach them, or end them with `porthole stop --all` and start again"
            ),
        };
        let Some((watch, listing)) = Watch::begin(connection).await else { continue };
        let arrival = arrive(store).await.unwrap_or_default();
        if let Err(error) = set_restore(store, restore).await {
            tracing::error!("{error:#}");
        }
        return Ok(Attachment { watch, listing, kind, arrival });
    }
}

/// Has a keeper write its checkpoints and leave, if the next one could take the shells from the holder.
fn dismiss(store: &Store) -> bool {
    let keeper = Role::Keeper.running(store).filter(|_| Holder::new(store).watch().is_ok());
    let keeper = keeper.inspect(|_| tracing::error!("the keeper cannot be reached, and is replaced"));
    keeper.is_some_and(|keeper| kill_process(keeper, Signal::TERM).is_ok())
}

async fn arrive(store: &Store) -> Option<Arrival> {
    match Line::new(store).ask(&Request::Arrive, &[]).await {
        Ok((Reply::Arrived(arrival), _)) => Some(arrival),
        _ => None,
    }
}

/// Returns when the keeper listens, or has said why it cannot.
async fn start(store: &Store, restore: Restore, integrates: bool, takes_over: bool) -> Result<()> {
    let shell = tokio::task::block_in_place(|| Recipe::now(integrates)).map_err(|why| format!("{why:#}"));
    let briefing = serde_json::to_vec(&Briefing { restore, shell, takes_over })?;
    let mut command = Role::Keeper.command(store, &program::path())?;
    config::remove_from(&mut command);
    let mut child =
        command.arg("keeper").current_dir("/").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    let (mut input, output) = child.stdin.take().zip(child.stdout.take()).context("it has no pipes")?;
    let answer = tokio::task::spawn_blocking(move || {
        let _ = input.write_all(&briefing);
        drop(input);
        BufReader::new(output).lines().next()?.ok()
    });
    // The server reaps all its children.
    match timeout(START_PATIENCE, answer).await {
        Ok(Ok(Some(why))) if why.is_empty() => Ok(()),
        Ok(Ok(Some(why))) => bail!("{why}"),
        Ok(_) => Err(anyhow::Error::msg(Died(store.path(&Role::Keeper.log())))),
        Err(_) => {
            let _ = child.kill();
            bail!("it did not start in time")
        }
    }
}

/// Returns when the disk has only what `restore` allows.
pub async fn set_restore(store: &Store, restore: Restore) -> Result<()> {
    let tell = async {
        if let Ok((_, Hello { version: VERSION, .. })) = greet(store).await {
            return Ok(Line::new(store).ask(&Request::Restore(restore), &[]).await.map(drop)?);
        }
        Disk::new(store).prune(restore).context("cannot remove what RESTORE does not allow")
    };
    timeout(PATIENCE, tell).await.context("the keeper of the shells does not answer")?
}

/// Ends the keeper, every shell and the holder, and leaves nothing to restore. False if none of them ran.
pub async fn end_all(store: &Store) -> Result<bool> {
    let holder = Holder::new(store);
    Role::Holder.running(store).into_iter().for_each(|stopped| _ = kill_process(stopped, Signal::CONT));
    // While this is held, the holder stays to reap the shells.
    let watch = holder.watch();
    let keeper = Role::Keeper.running(store);
    // Asked to stop, it would write its checkpoints. One that has no holder must be asked, to see its shells off.
    if let Some(keeper) = keeper.filter(|_| watch.is_ok()) {
        let _ = kill_process(keeper, Signal::KILL);
    }
    Role::Keeper.stop(store).await?;
    let wiped = Disk::new(store).prune(Restore::Off);

    let terminals = watch.as_ref().ok().and_then(|_| holder.list().ok()).map(|it| it.terminals);
    let hang_up = |held: holder::wire::Held| {
        let pty = held.exit_code.is_none().then(|| Pty::borrow(&holder, &held.id, "").ok()).flatten();
        let hang_up = pty.map(|pty| pty.hang_up());
        let _ = holder.tell(&holder::wire::Request::Forget(held.id));
        hang_up
    };
    join_all(terminals.into_iter().flatten().filter_map(hang_up)).await;
    let had_holder = Role::Holder.stop(store).await?;
    wiped.context("cannot remove the checkpoints, so the terminals would be restored")?;
    Ok(keeper.is_some() || had_holder)
}
