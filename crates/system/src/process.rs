//! Porthole's own background processes: starting them, finding them and ending them.

mod inherited;

use std::convert::Infallible;
use std::fs::{File, OpenOptions};
use std::io::Write;
use std::os::fd::AsFd;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Result, bail};
use parking_lot::Mutex;
use rustix::fs::{FlockOperation, fcntl_lock};
use rustix::process::{self, Flock, FlockType, Pid, Signal, WaitOptions};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::Notify;

use crate::store::{HOME_VARIABLE, Store};
pub use inherited::{Inherited, raise_descriptor_limit};

/// Where the server offers the terminals' part of its API to its own account.
pub const API_SOCKET: &str = "api.sock";
/// How long a process gets to end by itself before it is killed.
const STOP_TIMEOUT: Duration = Duration::from_secs(10);
const STOP_POLL: Duration = Duration::from_millis(2);
/// A log above this size is started afresh with its process.
const LOG_BYTES: u64 = 4 << 20;

/// A process of which each state folder has one at most.
#[derive(Clone, Copy)]
pub enum Role {
    Server,
    Keeper,
    Holder,
}

/// Holds a role until the process ends.
pub struct Claim {
    _locked: File,
}

impl Role {
    fn file(self, extension: &str) -> String {
        match self {
            Self::Server => format!("server.{extension}"),
            Self::Keeper => format!("keeper.{extension}"),
            Self::Holder => format!("holder.{extension}"),
        }
    }

    pub fn socket(self) -> String {
        self.file("sock")
    }

    pub fn log(self) -> String {
        self.file("log")
    }

    /// Takes the role, unless another process has it.
    ///
    /// The kernel's lock on the pid file is what counts, so a file that a crash left means nothing.
    pub fn claim(self, store: &Store) -> Result<Option<Claim>> {
        let mut file = store.open_private(&self.file("pid"), OpenOptions::new().write(true))?;
        match fcntl_lock(&file, FlockOperation::NonBlockingLockExclusive) {
            Err(rustix::io::Errno::AGAIN | rustix::io::Errno::ACCESS) => return Ok(None),
            other => other?,
        }
        // The number is only for people, so a full disk need not keep the process from running.
        let _ = file.set_len(0).and_then(|()| writeln!(file, "{}", std::process::id()));
        Ok(Some(Claim { _locked: file }))
    }

    /// The process that has the role. Its holder must not ask: closing the file would drop its lock.
    pub fn running(self, store: &Store) -> Option<Pid> {
        let file = File::open(store.path(&self.file("pid"))).ok()?;
        process::fcntl_getlk(&file, &Flock::from(FlockType::WriteLock)).ok()??.pid
    }

    /// Ends the process and waits until it has gone. False if there was none.
    pub async fn stop(self, store: &Store) -> Result<bool> {
        let Some(pid) = self.running(store) else { return Ok(false) };
        for signal in [Signal::TERM, Signal::KILL] {
            let _ = process::kill_process(pid, signal);
            let deadline = tokio::time::Instant::now() + STOP_TIMEOUT;
            while tokio::time::Instant::now() < deadline {
                if self.running(store) != Some(pid) {
                    return Ok(true);
                }
                tokio::time::sleep(STOP_POLL).await;
            }
        }
        bail!("process {} does not end; stop it as the user who started it", pid.as_raw_nonzero())
    }

    /// The command that runs `program` in this role, writing to its log.
    pub fn command(self, store: &Store, program: &Path) -> Result<Command> {
        let log = store.open_private(&self.log(), OpenOptions::new().append(true))?;
        if log.metadata()?.len() > LOG_BYTES {
            log.set_len(0)?;
        }
        let mut command = Command::new(program);
        command.env(HOME_VARIABLE, store.folder()).stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log);
        Ok(command)
    }
}

/// Leaves the session of whoever started this process, so that their hang-up or Ctrl-C does not reach it.
pub fn detach() {
    let _ = process::setsid();
}

/// Whether a server in the foreground belongs to systemd, a container or the like. Only Linux tells.
pub fn is_supervised(server: Pid) -> bool {
    const SUPERVISORS: [&str; 7] =
        ["systemd", "tini", "docker-init", "dumb-init", "runsv", "s6-supervise", "supervisord"];
    let read = |pid: &str, name: &str| {
        String::from_utf8_lossy(&std::fs::read(format!("/proc/{pid}/{name}")).unwrap_or_default())
            .into_owned()
    };
    let pid = server.as_raw_nonzero().to_string();
    let status = read(&pid, "status");
    let field = |name| status.lines().find_map(|line| line.strip_prefix(name)?.split_whitespace().last());
    let is_watched = field("NSpid:") == Some("1")
        || field("PPid:").is_some_and(|parent| SUPERVISORS.contains(&read(parent, "comm").trim_end()))
        || read(&pid, "environ").split('\0').any(|it| it.starts_with("INVOCATION_ID="));
    is_watched && !read(&pid, "cmdline").split('\0').any(|argument| argument == "--detach")
}

static AWAITED_CHILDREN: Mutex<usize> = Mutex::new(0);
static NONE_IS_AWAITED: Notify = Notify::const_new();

/// Hold it while waiting for a child, whose exit code [`reap_children`] would otherwise take.
pub struct AwaitingChild(());

impl AwaitingChild {
    pub fn begin() -> Self {
        *AWAITED_CHILDREN.lock() += 1;
        Self(())
    }
}

impl Drop for AwaitingChild {
    fn drop(&mut self) {
        *AWAITED_CHILDREN.lock() -= 1;
        NONE_IS_AWAITED.notify_one();
    }
}

/// Collects each child that ends: a keeper that was started before a restart in place, and as PID 1 any orphan.
pub async fn reap_children() -> Result<Infallible> {
    let mut ended = signal(SignalKind::child())?;
    loop {
        if let Some(_held) = Some(AWAITED_CHILDREN.lock()).filter(|awaited| **awaited == 0) {
            while let Ok(Some(_)) = process::wait(WaitOptions::NOHANG) {}
        }
        tokio::select! {
            _ = ended.recv() => {}
            () = NONE_IS_AWAITED.notified() => {}
        }
    }
}

/// The folder's mode keeps other accounts from its sockets; this holds even if someone has loosened it.
pub fn is_own_account(socket: &impl AsFd) -> bool {
    #[cfg(any(target_os = "linux", target_os = "android"))]
    let peer = rustix::net::sockopt::socket_peercred(socket).map(|peer| peer.uid.as_raw());
    #[cfg(not(any(target_os = "linux", target_os = "android")))]
    let peer = nix::unistd::getpeereid(socket).map(|(user, _)| user.as_raw());
    peer.is_ok_and(|user| user == process::geteuid().as_raw())
}

/// A unit gives the server the right to bind a low port, which is not meant for shells. The ambient set is emptied
/// with the inheritable one. They belong to a thread, so this is for the one that starts the holder.
#[cfg(target_os = "linux")]
pub fn pass_on_no_capabilities() -> rustix::io::Result<()> {
    use rustix::thread::{CapabilitySet, CapabilitySets, capabilities, set_capabilities};
    let (own, none) = (capabilities(None)?, CapabilitySet::empty());
    // With more rights than the holder, our program file would be out of its reach in /proc.
    let kept = if process::geteuid().is_root() {
        own
    } else {
        CapabilitySets { effective: none, permitted: none, ..own }
    };
    set_capabilities(None, CapabilitySets { inheritable: none, ..kept })
}

/// Whether all other processes are killed when this one ends, as in a container.
pub fn ends_its_container() -> bool {
    let is_init = |pid: Option<Pid>| pid.is_some_and(Pid::is_init);
    is_init(Some(process::getpid()))
        || is_init(process::getppid()) && crate::procfs::name(1).is_some_and(|init| init != "systemd")
}

/// Has large blocks go back to the system when they are freed.
///
/// By itself glibc raises this threshold to the largest block that it has seen, and then keeps the 16 MB of a
/// password's hash for each thread, and every burst of output.
pub fn return_large_blocks() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // The first is above a frame of output, and the second leaves room for a few, so that frames cost no page faults.
    for (option, bytes) in [(libc::M_MMAP_THRESHOLD, 384 << 10), (libc::M_TRIM_THRESHOLD, 1 << 20)] {
        #[expect(unsafe_code, reason = "there is no safe wrapper")]
        // SAFETY: it takes two integers, and the caller has started no other thread yet.
        let _ = unsafe { libc::mallopt(option, bytes) };
    }
}

/// Gives the system the pages that are free in the middle of the heap, which glibc never does by itself.
pub fn return_free_pages() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[expect(unsafe_code, reason = "there is no safe wrapper")]
    // SAFETY: it takes an integer, and locks each heap while it works on it.
    let _ = unsafe { libc::malloc_trim(0) };
}
