//! What is known of a terminal besides its screen. The holder keeps a copy as its note, and the disk another.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use porthole_protocol::TerminalChange;
use porthole_protocol::{FilePath, Grid, TerminalId, Timestamp};
use porthole_system::clock;
use serde::{Deserialize, Serialize};

use super::shell::Integration;
use crate::calls::CallNumbers;
use crate::commands::RunRecord;
use crate::input_streams::InputStreams;
use crate::messages::Interruption;
use crate::shell::ShellSpec;

/// A position is recorded rounded down to this, so that the record seldom changes.
pub const POSITION_STEP: u64 = 1 << 30;
/// After a crash, positions go on from this far above the recorded one, so that none is issued twice. It is more than a
/// terminal can print before the record follows.
const CRASH_LEAP: u64 = 1 << 32;
/// The same after a reboot, when a full disk may have kept the record from following. Positions stay exact in JavaScript through thousands of reboots.
const REBOOT_LEAP: u64 = 1 << 40;
/// A second reboot on a full disk finds the same record, and must leap further. This is 8 MB a second.
const LEAP_PER_MILLISECOND: u64 = 1 << 13;
/// A year, against a clock that was wrong.
const LONGEST_MILLISECONDS: u64 = 365 * 86_400_000;

/// Fields may be added, each with a default: a later release reads this from an earlier one.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Facts {
    pub id: TerminalId,
    pub label: String,
    pub grid: Grid,
    pub history_lines: u32,
    pub created_at: Timestamp,
    /// Of the shell that it has now.
    pub started_at: Timestamp,
    pub shell_name: String,
    #[serde(default)]
    pub integration: Option<Integration>,
    /// It runs a program in place of a shell.
    #[serde(default)]
    pub has_program: bool,
    #[serde(default)]
    pub opened_by: Option<String>,
    /// The latest runs that have had an id.
    #[serde(default)]
    pub runs: Vec<RunRecord>,
    /// Absolute.
    pub folder: FilePath,
    /// The last that was seen in the foreground, unless that was the shell.
    pub program: Option<String>,
    pub position: u64,
    /// Where its history was last cleared. Nobody resumes from before that.
    #[serde(default)]
    pub cleared_at: u64,
    pub alerts: u64,
    #[serde(default)]
    pub calls: CallNumbers,
    /// Its calls make no notices.
    #[serde(default, rename = "isSilenced")]
    pub muted: bool,
    pub streams: InputStreams,
    /// It has been through a crash or a reboot.
    pub was_interrupted: bool,
    /// What was shown when a reboot gave it its present shell. A crash before the next checkpoint shows it again.
    #[serde(default)]
    pub reboot_notice: String,
    #[serde(default)]
    pub before_reboot: BeforeReboot,
    /// When Porthole was told to stop, if the machine may be shutting down.
    #[serde(default)]
    pub stopped_at: Option<Timestamp>,
    /// How many keepers its output has brought down.
    pub faults: u8,
    pub fate: Lifecycle,
}

/// How the shell before the present one was left.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct BeforeReboot {
    pub program: Option<String>,
    pub stopped_at: Option<Timestamp>,
}

/// Whether a terminal comes back after a reboot.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Lifecycle {
    Running,
    /// Porthole was told to stop, so if the shell has ended, that was not the user's doing.
    Stopped,
    Ended,
}

impl Facts {
    pub fn new(label: String, grid: Grid, history_lines: u32, shell: &ShellSpec) -> Self {
        Self {
            id: TerminalId(hex::encode(rand::random::<[u8; 8]>())),
            label,
            grid,
            history_lines,
            created_at: clock::now(),
            started_at: clock::now(),
            shell_name: shell.shell_name(),
            integration: shell.integration(),
            has_program: shell.program_name().is_some(),
            opened_by: None,
            runs: Vec::new(),
            folder: FilePath(shell.folder.as_bytes().to_vec()),
            program: None,
            position: 0,
            cleared_at: 0,
            alerts: 0,
            calls: CallNumbers::default(),
            muted: false,
            before_reboot: BeforeReboot::default(),
            stopped_at: None,
            streams: InputStreams::default(),
            was_interrupted: false,
            reboot_notice: String::new(),
            faults: 0,
            fate: Lifecycle::Running,
        }
    }

    /// Takes on what the owner has chosen.
    pub fn apply(&mut self, change: &TerminalChange) {
        change.label.iter().for_each(|label| self.label.clone_from(label));
        self.muted = change.muted.unwrap_or(self.muted);
    }

    /// Whether its label is other than the shell's name and a number, which a terminal gets by itself.
    pub fn is_named(&self) -> bool {
        !self
            .label
            .rsplit_once(' ')
            .is_some_and(|(name, number)| name == self.shell_name && number.parse::<u8>().is_ok())
    }

    pub fn folder(&self) -> &Path {
        Path::new(OsStr::from_bytes(&self.folder.0))
    }

    pub fn set_folder(&mut self, folder: &Path) {
        self.folder = FilePath(folder.as_os_str().as_bytes().to_vec());
    }

    /// Takes the kernel's name for the folder, unless the shell's, or the one that it had, is of the same folder.
    pub fn follow_folder(&mut self, real: &Path, shells_name: &Path) {
        let is_same = |name: &Path| {
            name == real || name.is_absolute() && name.canonicalize().is_ok_and(|it| it == real)
        };
        if is_same(shells_name) {
            self.set_folder(shells_name);
        } else if !is_same(self.folder()) {
            self.set_folder(real);
        }
    }

    pub fn note(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }

    /// Moves the position above every one that may have been issued, and marks all input from before as uncertain.
    pub fn interrupt(&mut self, by: Interruption, now: Timestamp) {
        let elapsed = now.0.saturating_sub(self.started_at.0).min(LONGEST_MILLISECONDS);
        let leap = if by == Interruption::Reboot {
            REBOOT_LEAP + elapsed * LEAP_PER_MILLISECOND
        } else {
            CRASH_LEAP
        };
        self.position = self.position.saturating_add(leap);
        self.streams.interrupt(by);
        self.was_interrupted = true;
    }

    /// Whether it differs in nothing that must reach the disk at once.
    pub fn matches_urgent_fields(&self, other: &Self) -> bool {
        (&self.id, &self.label, self.position, self.fate, self.muted)
            == (&other.id, &other.label, other.position, other.fate, other.muted)
            && self.runs.last() == other.runs.last()
            && self.streams.has_same_streams(&other.streams)
    }
}

#[cfg(test)]
impl Facts {
    pub fn example(id: &str) -> Self {
        let json = r#"{"id":"ID","label":"bash 1","grid":{"cols":80,"rows":24},"historyLines":9,"createdAt":1,
            "startedAt":1,"shellName":"bash","folder":"/","program":null,"position":0,"alerts":0,"streams":[],
            "wasInterrupted":false,"faults":0,"fate":"running"}"#;
        serde_json::from_str(&json.replace("ID", id)).unwrap()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_reboot_from_the_same_record_goes_on_above_the_earlier_one() {
        let [first, second] = [60_000, 120_000].map(|now| {
            let mut facts = Facts::example("a");
            facts.interrupt(Interruption::Reboot, Timestamp(now));
            facts.position
        });
        assert!(first > 1 << 40 && second - first > 400_000_000);
    }
}
