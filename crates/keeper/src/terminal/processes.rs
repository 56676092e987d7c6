//! What a terminal's processes are doing, as far as it bears on the keyboard.

use porthole_system::procfs;
use rustix::process::{Pid, getpgid, test_kill_process_group};

use crate::keyboard_reset::Processes;
use crate::pty::Pty;

/// After an `exec` of one of these, the terminal still has a shell of its own.
const SHELLS: [&str; 5] = ["bash", "dash", "fish", "sh", "zsh"];

impl Processes for Pty {
    fn job(&self) -> Option<i32> {
        let has_left = || self.program().is_some_and(|name| !SHELLS.contains(&name.as_str()));
        self.foreground_job().map(Pid::as_raw_pid).or_else(|| has_left().then(|| self.pid()))
    }

    fn has_ended(&self, job: i32) -> bool {
        Pid::from_raw(job).is_some_and(|job| test_kill_process_group(job) == Err(rustix::io::Errno::SRCH))
    }

    /// A command substitution, such as a key binding's history search, runs in the shell's own group.
    fn shell_is_idle(&self) -> bool {
        let shares_group =
            |child| getpgid(Pid::from_raw(child)).is_ok_and(|it| it.as_raw_pid() == self.pid());
        procfs::is_asleep(self.pid()) && !procfs::children(self.pid()).into_iter().any(shares_group)
    }
}
