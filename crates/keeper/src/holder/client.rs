//! A keeper's side of the holder's socket. The calls block, for some microseconds each.

use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use porthole_system::process::Role;
use porthole_system::program;
use porthole_system::store::Store;
use rustix::process::Pid;

use super::wire::{self, Inventory, Job, Reply, Request};

/// A holder starts in a millisecond; this is for a machine that is swapping.
const START_TIMEOUT: Duration = Duration::from_secs(5);
const START_POLL: Duration = Duration::from_millis(1);
/// Between starts of one that does not stay.
const START_PAUSE: Duration = Duration::from_millis(500);

/// The hidden commands that run a holder, and that start one and exit, so that it is no keeper's child.
pub const COMMAND: &str = "holder";
pub const START_COMMAND: &str = "start-holder";

pub fn start_orphan() -> Result<()> {
    Ok(Command::new(program::path()).arg(COMMAND).spawn().map(drop)?)
}

pub struct HolderClient {
    store: Store,
}

impl HolderClient {
    pub fn new(store: &Store) -> Self {
        Self { store: store.clone() }
    }

    fn ask(&self, request: &Request) -> Result<(Reply, Option<OwnedFd>, UnixStream)> {
        let exchange = || {
            let stream = self.store.connect_blocking(&Role::Holder.socket())?;
            wire::prepare(&stream)?;
            wire::send(&stream, request, None)?;
            wire::receive(&stream).map(|(reply, lent)| (reply, lent, stream))
        };
        match exchange().context("the holder of the shells does not answer")? {
            (Reply::Failed(why), ..) => bail!("{why}"),
            answer => Ok(answer),
        }
    }

    /// The holder stays for as long as this connection does. It gets a byte whenever a shell has ended.
    pub fn watch(&self) -> Result<UnixStream> {
        Ok(self.ask(&Request::Watch)?.2)
    }

    /// The same, with a new holder if none runs.
    pub fn watch_or_start(&self) -> Result<UnixStream> {
        let (begun, mut started) = (Instant::now(), None::<Instant>);
        loop {
            let why = match self.watch() {
                Ok(watch) => return Ok(watch),
                Err(why) => why,
            };
            ensure!(begun.elapsed() < START_TIMEOUT, why);
            if Role::Holder.running(&self.store).is_none()
                && started.is_none_or(|at| at.elapsed() > START_PAUSE)
            {
                let mut command = Role::Holder.command(&self.store, &program::path())?;

                command.arg(START_COMMAND).status().context("cannot start the holder of the shells")?;
                started = Some(Instant::now());
            }
            std::thread::sleep(START_POLL);
        }
    }

    pub fn list(&self) -> Result<Inventory> {
        match self.ask(&Request::List)?.0 {
            Reply::Inventory(inventory) => Ok(inventory),
            _ => bail!("the holder gave an unexpected answer"),
        }
    }

    pub fn run(&self, job: Job) -> Result<()> {
        self.ask(&Request::Run(job)).map(drop)
    }

    /// A terminal's shell, and its PTY's master.
    pub fn borrow(&self, id: &str) -> Result<(Pid, OwnedFd)> {
        match self.ask(&Request::Lend(id.to_owned()))? {
            (Reply::Lent { pid }, Some(master), _) => {
                Ok((Pid::from_raw(pid).context("the shell has no pid")?, master))
            }
            _ => bail!("a terminal's descriptor did not arrive; the limit on open files may be too low"),
        }
    }

    /// For a request whose answer is only that it is done.
    pub fn tell(&self, request: &Request) -> Result<()> {
        self.ask(request).map(drop)
    }
}
