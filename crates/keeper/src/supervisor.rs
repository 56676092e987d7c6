//! Finding the keeper, starting one, replacing one of another release, and ending it all.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use futures_util::future::join_all;
use porthole_protocol::ApiResult;
use porthole_system::process::Role;
use porthole_system::program;
use porthole_system::store::Store;
use rustix::process::{Signal, kill_process};
use tokio::time::{Instant, sleep, timeout};

use crate::client::{Watch, greet};
use crate::disk::Disk;
use crate::holder::client::HolderClient;
use crate::messages::{Listing, StartReport};
use crate::pty::Pty;
use crate::settings::{Restore, Settings};
use crate::shell::ShellSpec;
use crate::wire::{Connection, Hello, StartMessage, VERSION};
use crate::{Client, holder};

/// The hidden command that runs a keeper.
pub const KEEPER_COMMAND: &str = "keeper";
/// A keeper answers in milliseconds; this is for a machine that is swapping.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(10);
/// A handover draws every history, and restoring starts every shell.
const START_TIMEOUT: Duration = Duration::from_secs(60);
/// A keeper that runs and takes no connection for this long has lost its socket.
const SOCKET_TIMEOUT: Duration = Duration::from_secs(3);
const CONNECT_POLL: Duration = Duration::from_millis(5);
/// How many keepers may end as they start, before that counts as a failure.
const MOST_EARLY_DEATHS: usize = 20;

/// A keeper that serves this server. It stays for as long as the watch is held.
pub struct Attachment {
    pub watch: Watch,
    pub listing: Listing,
    /// Set if it runs from another program file: why it could not be replaced.
    pub why_outdated: Option<String>,
    pub report: StartReport,
}

type Greeted = (Connection, Hello);

/// Finds the keeper or starts one, and replaces one that runs from another file.
pub async fn attach(store: &Store, settings: &Settings) -> Result<Attachment> {
    for _ in 0..=MOST_EARLY_DEATHS {
        let (connection, why_outdated) = newest_possible(store, settings).await?;
        let Some((watch, listing)) = Watch::begin(connection).await else { continue };
        let report = Client::new(store).arrive().await.unwrap_or_default();
        if let Err(error) = configure(store, settings).await {
            tracing::error!("{error:#}");
        }
        return Ok(Attachment { watch, listing, why_outdated, report });
    }
    Err(silent(store))
}

/// A connection to a keeper that speaks this release's wire, and why it is not this very program, if it is not.
async fn newest_possible(store: &Store, settings: &Settings) -> Result<(Connection, Option<String>)> {
    let (connection, hello) = find_or_start(store, settings).await?;
    if hello.program == program::identity() {
        return Ok((connection, None));
    }
    tracing::debug!(version = hello.version, "the keeper runs from another file, and is asked to hand over");
    if hello.version < VERSION {
        let _ = timeout(START_TIMEOUT, save_everything(store)).await;
    }
    let failure = start(store, settings, true).await.err();
    let why = failure.map_or("the new one runs from yet another file".to_owned(), |why| format!("{why:#}"));
    let (connection, hello) = find_or_start(store, settings).await?;
    if hello.version == VERSION {
        return Ok((connection, (hello.program != program::identity()).then_some(why)));
    }
    ensure!(has_holder(store), "the keeper of the release before could not hand over: {why}");
    tracing::error!("the old keeper could not hand over ({why}), so the new one starts from its checkpoints");
    Role::Keeper.stop(store).await?;
    Ok((find_or_start(store, settings).await?.0, None))
}

/// Has the keeper bring its checkpoints up to date, for the case that it does not survive the handover.
async fn save_everything(store: &Store) -> ApiResult<()> {
    let mut keeper = Client::new(store);
    let memo = keeper.arrive().await?.memo;
    keeper.leave(memo.unwrap_or_default(), true).await
}

async fn find_or_start(store: &Store, settings: &Settings) -> Result<Greeted> {
    let mut starts = 0;
    loop {
        if let Some((connection, hello)) = find(store).await? {
            ensure!(
                hello.is_known(),
                "your shells are held by a keeper of another release (protocol {}; this one speaks {VERSION}); \
                 run that release to reach them, or end them with `porthole stop --all` and start again",
                hello.version
            );
            return Ok((connection, hello));
        }
        starts += 1;
        match start(store, settings, false).await {
            // A checkpoint may have crashed it. The next keeper hears from the holder which one, and drops that.
            Err(why) if why.is::<EarlyDeath>() && starts <= MOST_EARLY_DEATHS => {}
            Err(why) => return Err(why.context("cannot start the keeper of the shells")),
            Ok(()) => ensure!(starts <= MOST_EARLY_DEATHS, silent(store)),
        }
    }
}

/// What came of trying to reach the keeper.
enum Contact {
    Greeted(Greeted),
    NotRunning,
    /// It runs, and its socket takes no connection.
    Unreachable,
    /// It has taken the connection, and says nothing.
    Hung,
}

async fn contact(store: &Store, socket_timeout: Duration) -> Contact {
    let deadline = Instant::now() + socket_timeout;
    loop {
        match timeout(ANSWER_TIMEOUT, greet(store)).await {
            Ok(Ok(greeted)) => return Contact::Greeted(greeted),
            Ok(Err(_)) if Role::Keeper.running(store).is_none() => return Contact::NotRunning,
            Ok(Err(_)) if Instant::now() >= deadline => return Contact::Unreachable,
            Ok(Err(_)) => sleep(CONNECT_POLL).await,
            Err(_) => return Contact::Hung,
        }
    }
}

/// `None` if no keeper runs. One that cannot be reached is ended, if the holder has its shells.
async fn find(store: &Store) -> Result<Option<Greeted>> {
    let (signal, fault) = match contact(store, SOCKET_TIMEOUT).await {
        Contact::Greeted(greeted) => return Ok(Some(greeted)),
        Contact::NotRunning => return Ok(None),
        Contact::Unreachable => (Signal::TERM, "cannot be reached"),
        Contact::Hung => (Signal::KILL, "does not answer"),
    };
    if let Some(keeper) = Role::Keeper.running(store).filter(|_| has_holder(store)) {
        tracing::error!("the keeper {fault}, and is replaced");
        let _ = kill_process(keeper, signal);
    } else if signal == Signal::KILL {
        return Err(silent(store));
    }
    match contact(store, ANSWER_TIMEOUT).await {
        Contact::Greeted(greeted) => Ok(Some(greeted)),
        Contact::NotRunning => Ok(None),
        Contact::Unreachable | Contact::Hung => Err(silent(store)),
    }
}

/// Whether the next keeper could take the shells from the holder.
fn has_holder(store: &Store) -> bool {
    HolderClient::new(store).watch().is_ok()
}

fn silent(store: &Store) -> anyhow::Error {
    anyhow!(
        "the keeper of the shells does not answer (see {}); `porthole stop --all` ends it and them",
        store.path(&Role::Keeper.log()).display()
    )
}

/// A keeper has ended before it said anything. This is its log.
#[derive(Debug)]
struct EarlyDeath(std::path::PathBuf);

impl std::fmt::Display for EarlyDeath {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "it ended as it started; see {}", self.0.display())
    }
}

/// Returns when the keeper listens, or has said why it cannot.
async fn start(store: &Store, settings: &Settings, takes_over: bool) -> Result<()> {
    let shell = tokio::task::block_in_place(|| ShellSpec::now(settings)).map_err(|why| format!("{why:#}"));
    let (restore, log) = (settings.restore, settings.log.clone());
    let message = serde_json::to_vec(&StartMessage { restore, log, shell, takes_over })?;
    let mut command = Role::Keeper.command(store, &program::path())?;
    for name in &settings.server_variables {
        command.env_remove(name);
    }
    let mut child =
        command.arg(KEEPER_COMMAND).current_dir("/").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    let (mut input, output) = child.stdin.take().zip(child.stdout.take()).context("it has no pipes")?;
    let answer = tokio::task::spawn_blocking(move || {
        let _ = input.write_all(&message);
        drop(input);
        BufReader::new(output).lines().next()?.ok()
    });
    // The server reaps all its children.
    match timeout(START_TIMEOUT, answer).await {
        Ok(Ok(Some(why))) if why.is_empty() => Ok(()),
        Ok(Ok(Some(why))) => bail!("{why}"),
        Ok(_) => Err(anyhow::Error::msg(EarlyDeath(store.path(&Role::Keeper.log())))),
        Err(_) => {
            let _ = child.kill();
            bail!("it did not start in time")
        }
    }
}

/// Has the keeper that runs follow these settings.
pub async fn configure(store: &Store, settings: &Settings) -> Result<()> {
    set_restore(store, settings.restore).await?;
    // A keeper that misses this has gone, and the next one is told when it starts.
    let _ = timeout(ANSWER_TIMEOUT, Client::new(store).without_waiting().set_log(settings.log.clone())).await;
    Ok(())
}

/// Returns when the disk has only what `restore` allows, whether or not a keeper runs.
pub async fn set_restore(store: &Store, restore: Restore) -> Result<()> {
    let tell = async {
        if greet(store).await.is_ok_and(|(_, hello)| hello.is_known()) {
            return Ok(Client::new(store).set_restore(restore).await?);
        }
        Disk::new(store).prune(restore).context("cannot remove what RESTORE does not allow")
    };
    timeout(ANSWER_TIMEOUT, tell).await.context("the keeper of the shells does not answer")?
}

/// Ends the keeper, every shell and the holder, and leaves nothing to restore. False if none of them ran.
pub async fn end_all(store: &Store) -> Result<bool> {
    let holder = HolderClient::new(store);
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
