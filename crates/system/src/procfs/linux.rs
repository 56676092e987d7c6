//! From `/proc`. sysinfo would read every process to find children, and raise a limit that shells inherit.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::PathBuf;

use super::tcp_table;

pub fn name(pid: i32) -> Option<String> {
    let name = fs::read(format!("/proc/{pid}/comm")).ok()?;
    Some(String::from_utf8_lossy(&name).trim_end().to_owned())
}

/// Whether it waits for something, as opposed to working or being stopped.
pub fn is_asleep(pid: i32) -> bool {
    let line = fs::read(format!("/proc/{pid}/stat")).unwrap_or_default();
    line.rsplit(|&byte| byte == b')').next().is_some_and(|fields| fields.starts_with(b" S"))
}

pub fn children(pid: i32) -> Vec<i32> {
    let threads = fs::read_dir(format!("/proc/{pid}/task")).into_iter().flatten().flatten();
    let lists: String =
        threads.filter_map(|thread| fs::read_to_string(thread.path().join("children")).ok()).collect();
    lists.split_whitespace().filter_map(|child| child.parse().ok()).collect()
}

/// Fields of `stat`, numbered as in proc(5).
fn stat<const N: usize>(pid: i32, numbers: [usize; N]) -> Option<[u64; N]> {
    let bytes = fs::read(format!("/proc/{pid}/stat")).ok()?;
    // The name, which is field 2, may hold anything.
    let line = String::from_utf8_lossy(&bytes);
    let fields: Vec<_> = line.rsplit_once(')')?.1.split_whitespace().collect();
    Some(numbers.map(|number| fields.get(number - 3).and_then(|field| field.parse().ok()).unwrap_or(0)))
}

/// `None` for the first process.
pub fn parent(pid: i32) -> Option<i32> {
    stat(pid, [4]).and_then(|[parent]| parent.try_into().ok()).filter(|&parent| parent > 0)
}

/// The folder of the job in the foreground of this shell's terminal, or else the shell's own.
pub fn folder(shell: i32) -> Option<PathBuf> {
    let [foreground] = stat(shell, [8])?;
    fs::read_link(format!("/proc/{foreground}/cwd"))
        .or_else(|_| fs::read_link(format!("/proc/{shell}/cwd")))
        .ok()
}

/// A process and all that descends from it.
fn family(pid: i32) -> impl Iterator<Item = i32> {
    let mut waiting = vec![pid];
    std::iter::from_fn(move || waiting.pop().inspect(|&pid| waiting.extend(children(pid))))
}

/// Whether some of its descendants have another controlling terminal, as those of `sudo` and `script` do.
pub fn relays(pid: i32) -> bool {
    let own = stat(pid, [7]);
    family(pid).any(|pid| stat(pid, [7]).is_some_and(|terminal| terminal != [0] && Some(terminal) != own))
}

/// Whether it is an interactive shell, which ignores the signal that would stop it for taking its terminal back.
pub fn controls_jobs(pid: i32) -> bool {
    stat(pid, [33]).is_some_and(|[ignored]| ignored & 1 << (libc::SIGTTOU - 1) != 0)
}

/// Whether it waits in `select` for its standard input alone, as `read -t` does. Yama's usual setting hides that.
pub fn selects_input(pid: i32) -> bool {
    fs::read_to_string(format!("/proc/{pid}/syscall"))
        .is_ok_and(|it| it.starts_with(&format!("{} 0x1 ", libc::SYS_pselect6)))
}

/// False only if neither it nor a descendant is known to have written a byte.
pub fn may_have_written(pid: i32) -> bool {
    family(pid)
        .any(|pid| !fs::read_to_string(format!("/proc/{pid}/io")).is_ok_and(|it| it.contains("wchar: 0\n")))
}

/// Seconds of CPU time and bytes of memory, of a process and all that descends from it.
pub fn usage(pid: i32) -> Option<(f64, u64)> {
    let (mut ticks, mut pages) = (0, 0);
    stat(pid, [])?;
    for pid in family(pid) {
        let [times @ .., resident] = stat(pid, [14, 15, 16, 17, 24]).unwrap_or_default();
        (ticks, pages) = (ticks + times.iter().sum::<u64>(), pages + resident);
    }
    Some((
        ticks as f64 / rustix::param::clock_ticks_per_second() as f64,
        pages * rustix::param::page_size() as u64,
    ))
}

/// The inode and port of each TCP socket that takes connections on loopback.
pub fn listening() -> Vec<(u64, u16)> {
    let tables = ["/proc/net/tcp", "/proc/net/tcp6"].into_iter().flat_map(File::open);
    tables
        .flat_map(|table| tcp_table::listening(BufReader::new(table).lines().map_while(Result::ok)))
        .collect()
}

/// The inodes of a process's sockets.
pub fn sockets(pid: i32) -> Vec<u64> {
    let inode = |target: PathBuf| target.to_str()?.strip_prefix("socket:[")?.strip_suffix(']')?.parse().ok();
    let descriptors = fs::read_dir(format!("/proc/{pid}/fd")).into_iter().flatten().flatten();
    descriptors.filter_map(|entry| inode(fs::read_link(entry.path()).ok()?)).collect()
}
