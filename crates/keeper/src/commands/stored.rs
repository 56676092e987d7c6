//! The commands in a checkpoint, and what a crash or a reboot makes of them.

use std::time::Duration;

use porthole_protocol::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Commands, Entry, MOST_COMMANDS, Phase};

/// Coding agents by their names, each with the command that goes on with its last conversation.
const RESUMING: [(&[&str], &str); 3] = [
    (&["claude", "claude-code"], "claude --resume"),
    (&["codex"], "codex resume"),
    (&["opencode", ".opencode"], "opencode --continue"),
];
/// In a shutdown a program may get its signal this long before Porthole does.
const SHUTDOWN_LEAD: Duration = Duration::from_secs(3);
/// A command that ended in the shutdown after less than this may well have caused it.
const LASTING_TIME: Duration = Duration::from_secs(10);

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct StoredCommands {
    list: Vec<Entry>,
    /// The serial number of the shell's last prompt, while a command runs.
    running_after: Option<u64>,
    rerun: Option<String>,
}

impl StoredCommands {
    pub fn update(&mut self, later: Self) {
        let first = later.list.first().map_or(u64::MAX, |entry| entry.number);
        self.list.truncate(self.list.partition_point(|entry| entry.number < first));
        self.list.extend(later.list);
        self.list.drain(..self.list.len().saturating_sub(MOST_COMMANDS));
        (self.running_after, self.rerun) = (later.running_after, later.rerun);
    }
}

fn resuming(program: &str) -> Option<String> {
    RESUMING.iter().find(|(names, _)| names.contains(&program)).map(|(_, command)| (*command).to_owned())
}

impl Entry {
    /// What goes on with it, if a reboot has cut it short.
    fn rerun(&self, stopped_at: Option<Timestamp>) -> Option<String> {
        let command = &self.command;
        let was_stopped = |end: Timestamp| {
            stopped_at.is_some_and(|at| at <= end + SHUTDOWN_LEAD)
                && end.since(command.started_at) >= LASTING_TIME
        };
        let first_word = command.command.split_whitespace().next().and_then(|word| word.rsplit('/').next());
        let resumes = self.program.as_deref().into_iter().chain(first_word).find_map(resuming);
        let again = Some(command.command.clone()).filter(|text| !text.is_empty() && !text.ends_with('…'));
        resumes.or(again).filter(|_| command.ended_at.is_none_or(was_stopped))
    }
}

impl Commands {
    pub fn is_unsaved(&self) -> bool {
        self.unsaved_from.is_some()
    }

    /// All that may be stored, or only what has changed since the last call.
    pub fn take_stored(&mut self, is_whole: bool) -> StoredCommands {
        let from = if is_whole { 0 } else { self.unsaved_from.unwrap_or(u64::MAX) };
        self.unsaved_from = None;
        StoredCommands {
            list: self.list.iter().filter(|entry| !entry.is_wiped && entry.number >= from).cloned().collect(),
            running_after: self.is_running().then_some(self.serial),
            rerun: self.rerun.clone(),
        }
    }

    fn from_list(list: Vec<Entry>) -> Self {
        Self { count: list.last().map_or(0, |entry| entry.number), list: list.into(), ..Self::default() }
    }

    /// For a shell that has outlived its keeper.
    pub fn recovered(stored: StoredCommands) -> Self {
        let mut commands = Self { rerun: stored.rerun, ..Self::from_list(stored.list) };
        if let Some(serial) = stored.running_after {
            (commands.serial, commands.phase) = (serial, Phase::Running);
            commands.running_since = commands.running().map(|entry| entry.command.started_at);
        }
        commands
    }

    /// For a new shell. `program` was in the foreground of the old one, and Porthole was told to stop at `stopped_at`.
    pub fn restored(
        stored: StoredCommands,
        program: Option<&str>,
        stopped_at: Option<Timestamp>,
        now: Timestamp,
    ) -> Self {
        let rerun =
            program.and_then(resuming).or_else(|| stored.list.last()?.rerun(stopped_at)).or(stored.rerun);
        let mut commands = Self { rerun, ..Self::from_list(stored.list) };
        commands.finish(None, now);
        commands.phase = Phase::Unheard;
        commands
    }
}
