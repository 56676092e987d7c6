//! A process's umask, limits, niceness and groups, which its children inherit.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use rustix::fs::Mode;
use rustix::process::{
    Resource, Rlimit, getgroups, getpriority_process, getrlimit, setpriority_process, setrlimit, umask,
};
use serde::{Deserialize, Serialize};

const RESOURCES: &[(&str, Resource)] = &[
    ("core", Resource::Core),
    ("cpu", Resource::Cpu),
    ("data", Resource::Data),
    ("fsize", Resource::Fsize),
    ("memlock", Resource::Memlock),
    ("nofile", Resource::Nofile),
    ("nproc", Resource::Nproc),
    ("stack", Resource::Stack),
    #[cfg(not(target_os = "openbsd"))]
    ("as", Resource::As),
];
/// What the allowed sockets need.
const WANTED_DESCRIPTORS: u64 = 10_240;

#[derive(Serialize, Deserialize)]
pub struct Inherited {
    umask: u16,
    /// Soft and hard; `None` is no limit.
    limits: BTreeMap<String, (Option<u64>, Option<u64>)>,
    niceness: i32,
    groups: BTreeSet<u32>,
}

fn lower(one: Option<u64>, other: Option<u64>) -> Option<u64> {
    one.into_iter().chain(other).min()
}

fn groups() -> BTreeSet<u32> {
    getgroups().into_iter().flatten().map(|group| group.as_raw()).collect()
}

impl Inherited {
    /// As this process was started with them. The first call must come before it makes any file on another thread.
    pub fn at_start() -> &'static Self {
        static INHERITED: LazyLock<Inherited> = LazyLock::new(|| {
            let mask = umask(Mode::RWXG | Mode::RWXO);
            umask(mask);
            let limit = |&(name, resource): &(&str, _)| {
                let Rlimit { current, maximum } = getrlimit(resource);
                (name.to_owned(), (current, maximum))
            };
            Inherited {
                umask: mask.bits() as u16,
                limits: RESOURCES.iter().map(limit).collect(),
                niceness: getpriority_process(None).unwrap_or(0),
                groups: groups(),
            }
        });
        &INHERITED
    }

    /// No process may choose its groups.
    pub fn has_our_groups(&self) -> bool {
        self.groups == groups()
    }

    /// Takes them on, as far as this process may.
    pub fn apply(&self) {
        umask(Mode::from_bits_truncate(self.umask.into()));
        let _ = setpriority_process(None, self.niceness);
        for (name, resource) in RESOURCES {
            let Some(&(current, maximum)) = self.limits.get(*name) else { continue };
            if setrlimit(*resource, Rlimit { current, maximum }).is_err() {
                let maximum = lower(maximum, getrlimit(*resource).maximum);
                let _ = setrlimit(*resource, Rlimit { current: lower(current, maximum), maximum });
            }
        }
    }
}

/// Lifts the soft limit on descriptors, which is often too low for a server.
pub fn raise_descriptor_limit() {
    Inherited::at_start();
    let limit = getrlimit(Resource::Nofile);
    let current = limit
        .current
        .map(|current| current.max(WANTED_DESCRIPTORS.min(limit.maximum.unwrap_or(WANTED_DESCRIPTORS))));
    let _ = setrlimit(Resource::Nofile, Rlimit { current, ..limit });
}
