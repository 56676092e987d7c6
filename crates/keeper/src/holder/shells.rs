//! The programs that the holder has started, and their PTYs.

use std::os::fd::{AsFd, BorrowedFd};

use anyhow::{Context, Result, ensure};
use filedescriptor::FileDescriptor;
use portable_pty::{CommandBuilder, PtySize, SlavePty, native_pty_system};
use rustix::process::{WaitOptions, wait};

use super::wire::{Held, Job};

#[derive(Default)]
pub struct Shells(Vec<Shell>);

struct Shell {
    id: String,
    pid: i32,
    exit_code: Option<i32>,
    note: String,
    pty: Option<Pty>,
}

struct Pty {
    master: FileDescriptor,
    /// Held open so that the terminal outlives a program that closes its descriptors and reopens it.
    _slave: Box<dyn SlavePty + Send>,
}

impl Shells {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn list(&self) -> Vec<Held> {
        let describe = |Shell { id, pid, exit_code, note, pty }: &Shell| Held {
            id: id.clone(),
            pid: *pid,
            exit_code: *exit_code,
            note: note.clone(),
            is_open: pty.is_some(),
        };
        self.0.iter().map(describe).collect()
    }

    pub fn run(&mut self, Job { id, note, argv, environment, folder, cols, rows }: Job) -> Result<()> {
        ensure!(self.find(&id).is_err(), "there is such a terminal already");
        let pair = native_pty_system().openpty(PtySize { cols, rows, ..PtySize::default() })?;
        let master = FileDescriptor::dup(&pair.master.as_raw_fd().context("the PTY has no descriptor")?)?;
        let mut command = CommandBuilder::from_argv(argv);
        command.env_clear();
        environment.into_iter().for_each(|(name, value)| command.env(name, value));
        command.cwd(folder);
        // Every child is reaped below, so its handle is not kept.
        let pid = pair.slave.spawn_command(command)?.process_id().context("the shell has no pid")?;
        let pty = Some(Pty { master, _slave: pair.slave });
        self.0.push(Shell { id, pid: pid.try_into()?, exit_code: None, note, pty });
        Ok(())
    }

    fn find(&mut self, id: &str) -> Result<&mut Shell> {
        self.0.iter_mut().find(|shell| shell.id == id).context("the holder has no such terminal")
    }

    pub fn lend(&mut self, id: &str) -> Result<(i32, BorrowedFd<'_>)> {
        let shell = self.find(id)?;
        Ok((shell.pid, shell.pty.as_ref().context("the terminal has been released")?.master.as_fd()))
    }

    pub fn note(&mut self, id: &str, note: String) -> Result<()> {
        self.find(id).map(|shell| shell.note = note)
    }

    pub fn release(&mut self, id: &str) -> Result<()> {
        self.find(id).map(|shell| shell.pty = None)
    }

    pub fn forget(&mut self, id: &str) {
        self.0.retain(|shell| shell.id != id);
    }

    /// Collects every child that has ended: shells, and the orphans that they leave. True if one was a shell.
    pub fn reap(&mut self) -> bool {
        let mut was_shell = false;
        while let Ok(Some((pid, status))) = wait(WaitOptions::NOHANG) {
            let is_it = |shell: &&mut Shell| shell.pid == pid.as_raw_pid() && shell.exit_code.is_none();
            if let Some(shell) = self.0.iter_mut().find(is_it) {
                shell.exit_code = status.exit_status().or(status.terminating_signal().map(|it| 128 + it));
                was_shell = true;
            }
        }
        was_shell
    }
}
