//! A shell's pseudo-terminal, borrowed from the holder.

use std::io;
use std::os::fd::OwnedFd;
use std::time::Duration;

use anyhow::Result;
use nix::sys::termios::{LocalFlags, tcgetattr};
use porthole_protocol::Grid;
use porthole_screen::Size;
use porthole_system::procfs;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags};
use rustix::process::{Pid, Signal, getpid, kill_process_group, test_kill_process_group};
use rustix::termios::{self, Winsize};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

use crate::holder::client::HolderClient;
use crate::shell::Dialect;

/// How long programs get to act on a hang-up before they are killed.
const HANG_UP_GRACE: Duration = Duration::from_secs(2);
const HANG_UP_POLL: Duration = Duration::from_millis(20);

pub struct Pty {
    master: AsyncFd<OwnedFd>,
    shell: Pid,
    shell_name: String,
}

impl Pty {
    pub fn borrow(holder: &HolderClient, id: &str, shell_name: &str) -> Result<Self> {
        let (shell, master) = holder.borrow(id)?;
        rustix::io::ioctl_fionbio(&master, true)?;
        #[allow(deprecated, reason = "it is sound for an owned descriptor, and its replacement is unsafe")]
        let master = AsyncFd::new(master)?;
        let pty = Self { master, shell, shell_name: shell_name.to_owned() };
        // The holder knows cells and no pixels.
        if let Ok(Winsize { ws_col, ws_row, ws_xpixel: 0, .. }) = termios::tcgetwinsize(pty.master.get_ref())
        {
            let _ = pty.resize(Grid::clamped(ws_col.into(), ws_row.into()));
        }
        Ok(pty)
    }

    pub fn pid(&self) -> i32 {
        self.shell.as_raw_pid()
    }

    /// Waits for output, and reads what the kernel hands out at once.
    pub async fn read(&self, buffer: &mut [u8]) -> io::Result<usize> {
        self.master.async_io(Interest::READABLE, |_| self.read_now(buffer)).await
    }

    pub fn read_now(&self, buffer: &mut [u8]) -> io::Result<usize> {
        Ok(rustix::io::retry_on_intr(|| rustix::io::read(self.master.get_ref(), &mut *buffer))?)
    }

    /// Writes what the program takes without waiting, which may be nothing.
    pub fn write_now(&self, bytes: &[u8]) -> io::Result<usize> {
        let write = |master: &OwnedFd| Ok(rustix::io::retry_on_intr(|| rustix::io::write(master, bytes))?);
        match self.master.try_io(Interest::WRITABLE, write) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(0),
            other => other,
        }
    }

    pub async fn writable(&self) {
        let _ = self.master.writable().await;
    }

    pub fn resize(&self, grid: Grid) -> io::Result<()> {
        let (ws_xpixel, ws_ypixel) = Size { cols: grid.cols(), rows: grid.rows() }.pixels();
        let size = Winsize { ws_col: grid.cols(), ws_row: grid.rows(), ws_xpixel, ws_ypixel };
        Ok(termios::tcsetwinsize(self.master.get_ref(), size)?)
    }

    pub fn foreground_job(&self) -> Option<Pid> {
        termios::tcgetpgrp(self.master.get_ref()).ok().filter(|&group| group != self.shell)
    }

    /// Whether input is read key by key, as a line editor does, and not by the line.
    pub fn is_raw(&self) -> bool {
        !self.line_discipline().0
    }

    /// Whether it hands over whole lines, and whether it echoes.
    pub fn line_discipline(&self) -> (bool, bool) {
        let modes = tcgetattr(self.master.get_ref()).map_or(LocalFlags::all(), |it| it.local_flags);
        (modes.contains(LocalFlags::ICANON), modes.contains(LocalFlags::ECHO))
    }

    /// Whether a process is blocked in a read, be it one that `/proc` tells nothing of. Linux lets one reader in at a
    /// time, and refuses another that will not wait, though it asks for no byte.
    pub fn has_waiting_reader(&self) -> bool {
        self.programs_side().and_then(|side| rustix::io::read(side, &mut [0u8; 0][..]))
            == Err(rustix::io::Errno::AGAIN)
    }

    /// Whether the shell has the terminal, has read all its input and is asleep in a line editor.
    pub fn is_shell_waiting(&self) -> bool {
        termios::tcgetpgrp(self.master.get_ref()) == Ok(self.shell)
            && self.is_raw()
            && self.has_unread_input() == Ok(false)
            && procfs::is_asleep(self.pid())
    }

    /// Only the programs' side can tell. A poll also takes in what is still on its way there.
    fn has_unread_input(&self) -> rustix::io::Result<bool> {
        Ok(poll(&mut [PollFd::new(&self.programs_side()?, PollFlags::IN)], Some(&Timespec::default()))? > 0)
    }

    fn programs_side(&self) -> rustix::io::Result<OwnedFd> {
        let flags = OFlags::RDONLY | OFlags::NOCTTY | OFlags::NONBLOCK | OFlags::CLOEXEC;
        rustix::fs::open(rustix::pty::ptsname(self.master.get_ref(), Vec::new())?, flags, Mode::empty())
    }

    /// The program in the foreground, unless that is the shell.
    pub fn program(&self) -> Option<String> {
        match self.foreground_job() {
            Some(job) => Some(job_name(job.as_raw_nonzero().get())),
            // After `exec`, the program has the shell's pid. The kernel cuts names at 15 bytes.
            None => procfs::name(self.shell.as_raw_nonzero().get())
                .filter(|name| !self.shell_name.starts_with(name.as_str()) && !is_porthole(name))
                .filter(|name| {
                    !(Dialect::NAMES.iter().any(|(shell, _)| shell == name)
                        && procfs::controls_jobs(self.pid()))
                }),
        }
    }

    /// That, or else a job in the background.
    pub fn running(&self) -> Option<String> {
        self.program()
            .or_else(|| procfs::children(self.shell.as_raw_nonzero().get()).first().copied().map(job_name))
    }

    /// Hangs up on the shell and its foreground job now; the future kills what has not gone in time.
    ///
    /// Background jobs get their hang-up from the shell, so `nohup` and `disown` work as ever.
    pub fn hang_up(&self) -> impl Future<Output = ()> + use<> {
        let mut groups: Vec<Pid> = self.foreground_job().into_iter().chain([self.shell]).collect();
        for &group in &groups {
            let _ = kill_process_group(group, Signal::HUP);
            let _ = kill_process_group(group, Signal::CONT);
        }
        async move {
            let kill_at = tokio::time::Instant::now() + HANG_UP_GRACE;
            while !groups.is_empty() && tokio::time::Instant::now() < kill_at + HANG_UP_GRACE {
                if tokio::time::Instant::now() >= kill_at {
                    groups.retain(|&group| kill_process_group(group, Signal::KILL).is_ok());
                }
                tokio::time::sleep(HANG_UP_POLL).await;
                groups.retain(|&group| test_kill_process_group(group).is_ok());
            }
        }
    }
}

/// For its first millisecond a shell is still this program, by its own name or by that of its path in `/proc`.
pub fn is_porthole(name: &str) -> bool {
    name == "exe" || procfs::name(getpid().as_raw_pid()).is_some_and(|own| own == name)
}

fn job_name(pid: i32) -> String {
    procfs::name(pid).unwrap_or_else(|| "a program".to_owned())
}
