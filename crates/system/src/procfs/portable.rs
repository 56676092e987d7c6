//! By sysinfo, for macOS and FreeBSD. Nothing is kept between questions.

use std::path::PathBuf;

use sysinfo::{Pid, Process, ProcessRefreshKind, ProcessStatus, ProcessesToUpdate, System, UpdateKind};

fn look(at: ProcessesToUpdate, facts: ProcessRefreshKind) -> System {
    let mut system = System::new();
    system.refresh_processes_specifics(at, false, facts.without_tasks());
    system
}

fn ask<T>(pid: i32, facts: ProcessRefreshKind, answer: impl FnOnce(&Process) -> Option<T>) -> Option<T> {
    let pid = Pid::from_u32(pid.try_into().ok()?);
    answer(look(ProcessesToUpdate::Some(&[pid]), facts).process(pid)?)
}

pub fn name(pid: i32) -> Option<String> {
    ask(pid, ProcessRefreshKind::nothing(), |it| Some(it.name().to_string_lossy().into_owned()))
}

/// sysinfo's status says little on macOS, so only a process that is stopped or gone is known not to be.
pub fn is_asleep(pid: i32) -> bool {
    ask(pid, ProcessRefreshKind::nothing(), |it| Some(it.status() != ProcessStatus::Stop)) == Some(true)
}

pub fn parent(pid: i32) -> Option<i32> {
    ask(pid, ProcessRefreshKind::nothing(), |it| Some(it.parent()?.as_u32() as i32))
        .filter(|&parent| parent > 0)
}

/// The shell's own, as sysinfo does not know which job is in the foreground.
pub fn folder(shell: i32) -> Option<PathBuf> {
    ask(shell, ProcessRefreshKind::nothing().with_cwd(UpdateKind::Always), |it| it.cwd().map(PathBuf::from))
}

/// It reads every process, so it is for a person's request and not for each burst of output.
pub fn children(pid: i32) -> Vec<i32> {
    let system = look(ProcessesToUpdate::All, ProcessRefreshKind::nothing());
    children_in(&system, Pid::from_u32(pid as u32)).map(|child| child.pid().as_u32() as i32).collect()
}

fn children_in(system: &System, parent: Pid) -> impl Iterator<Item = &Process> {
    system.processes().values().filter(move |it| it.parent() == Some(parent) && it.pid() != parent)
}

/// Seconds of CPU time and bytes of memory, of a process and its living descendants. It reads every process too.
pub fn usage(pid: i32) -> Option<(f64, u64)> {
    let system = look(ProcessesToUpdate::All, ProcessRefreshKind::nothing().with_cpu().with_memory());
    let mut waiting = vec![system.process(Pid::from_u32(pid.try_into().ok()?))?];
    let (mut milliseconds, mut bytes) = (0, 0);
    while let Some(process) = waiting.pop() {
        (milliseconds, bytes) = (milliseconds + process.accumulated_cpu_time(), bytes + process.memory());
        waiting.extend(children_in(&system, process.pid()));
    }
    Some((milliseconds as f64 / 1000.0, bytes))
}

/// sysinfo knows nothing of terminals, signals and system calls.
#[cfg(not(target_os = "linux"))]
pub fn relays(_: i32) -> bool {
    false
}

#[cfg(not(target_os = "linux"))]
pub use {relays as controls_jobs, relays as selects_input};

#[cfg(not(target_os = "linux"))]
pub fn may_have_written(_: i32) -> bool {
    true
}

/// Nor of sockets.
#[cfg(not(target_os = "linux"))]
pub fn listening() -> Vec<(u64, u16)> {
    Vec::new()
}

#[cfg(not(target_os = "linux"))]
pub fn sockets(_: i32) -> Vec<u64> {
    Vec::new()
}
