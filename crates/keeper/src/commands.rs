//! What a terminal's own shell has run, and whether it waits at an empty prompt.
//!
//! Its script sends `OSC 6973 ; KEY ; SERIAL ; EVENT`. The key is that shell's, and the serial number rises with each
//! prompt, so that what another program prints counts for nothing, be it a recording of this very terminal.
//!
//! | event | when |
//! |---|---|
//! | `prompt;FLAGS` | before a prompt, with the next serial number; `bare` if no `input` follows; `busy` or `idle` if input waits or not; the dialect's name |
//! | `input` | each time that the prompt has been drawn |
//! | `start;TEXT` | before a command; its text is percent-encoded, or empty if the shell does not know it |
//! | `end;CODE` | after it |

mod clearing;
mod keystrokes;
mod long_end;
mod run;
mod stored;
mod transcript;
mod typed_input;

use std::collections::VecDeque;
use std::path::Path;
use std::time::Duration;

use clearing::rest_after_clear;
use percent_encoding::percent_decode_str;
use porthole_protocol::{Command, Timestamp};
use porthole_screen::{Extent, Report, Screen};
use serde::{Deserialize, Serialize};

use typed_input::TypedInput;

use crate::shell::Dialect;

pub use keystrokes::{NO_PAGER_KEY, keys_for};
pub use long_end::LongEnd;
pub use run::{REMEMBERED_RUNS, Run, RunRecord, Runs, Turn};
pub use stored::StoredCommands;
pub use transcript::Transcript;

/// Past this many the oldest go.
const MOST_COMMANDS: usize = 1000;
/// Of a command's text and of a folder.
const TEXT_BYTES: usize = 4096;
/// Whoever started a command that ran longer has probably turned to something else.
const LONG_COMMAND_TIME: Duration = Duration::from_secs(30);

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Commands {
    list: VecDeque<Entry>,
    /// The number of the latest entry.
    count: u64,
    /// The number of the first entry that the disk does not have as it is.
    unsaved_from: Option<u64>,
    /// After a reboot, until the next command: the one that goes on with what was running.
    rerun: Option<String>,
    serial: u64,
    phase: Phase,
    folder: String,
    /// The shell may have replaced itself with one of another. The scripts of release 0.1.0 do not say.
    dialect: Option<Dialect>,
    line: TypedInput,
    /// Some has come since the last command ended, and so perhaps after the shell has looked for it.
    has_late_input: bool,
    /// The cursor's line up to where typing starts, if that is known.
    prompt: Option<String>,
    /// The text of a command that `run` has typed, until it starts.
    typed: Option<String>,
    /// It outlasts a command that clears the list.
    running_since: Option<Timestamp>,
    #[serde(skip)]
    long_end: Option<LongEnd>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Entry {
    pub command: Command,
    /// Of the output, when it started.
    pub position: u64,
    /// The screen has been cleared since, so its text may be nowhere else.
    pub is_wiped: bool,
    #[serde(default)]
    number: u64,
    /// It has cleared the history. If it prints nothing more, that was all that it was for, and it goes too.
    #[serde(default)]
    has_cleared: bool,
    /// The last that was seen in its foreground.
    #[serde(default)]
    program: Option<String>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Phase {
    #[default]
    Unheard,
    /// The shell has not said where its prompt ends. It never will if that is bare, or if a theme has replaced it.
    Prompting {
        is_bare: bool,
    },
    Prompted,
    Running,
    Ended,
}

/// Why nothing may be typed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    NoPrompt,
    Running,
    Typing,
}

fn shortened(mut text: String) -> String {
    if text.len() > TEXT_BYTES {
        text.truncate((0..=TEXT_BYTES).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0));
        text.push('…');
    }
    text
}

fn decoded(text: &str) -> String {
    shortened(percent_decode_str(text).decode_utf8_lossy().into_owned())
}

/// Word by word, as a shell may tell of a command in another spelling than it was typed in.
fn shows_every_word(screen: &Screen, command: &str) -> bool {
    let shown = screen.text(Extent::Screen).replace(char::is_whitespace, "");
    command.split(|c: char| !c.is_alphanumeric()).all(|word| shown.contains(word))
}

impl Commands {
    pub fn all(&self) -> Vec<Entry> {
        self.list.iter().cloned().collect()
    }

    /// The command that runs, or else the last, unless it has been wiped off the screen.
    pub fn latest(&self) -> Option<&Command> {
        self.list.back().filter(|entry| !entry.is_wiped).map(|entry| &entry.command)
    }

    /// The history has been cleared. A command that runs keeps only the text that comes after its own `clear`.
    pub fn forget(&mut self) {
        self.list.retain(|entry| entry.command.ended_at.is_none());
        if let Some(entry) = self.running() {
            entry.command.command = rest_after_clear(&entry.command.command).unwrap_or_default().to_owned();
            (entry.has_cleared, entry.is_wiped) = (true, false);
            self.note_unsaved();
        }
        self.rerun = None;
    }

    /// The screen has been cleared, with the text of the last `count` commands.
    pub fn wipe(&mut self, count: usize) {
        for Entry { command, is_wiped, has_cleared, .. } in self.list.iter_mut().rev().take(count) {
            match rest_after_clear(&command.command).filter(|_| command.ended_at.is_none()) {
                Some(rest) => command.command = rest.to_owned(),
                None => *is_wiped = !(*has_cleared && command.ended_at.is_none()),
            }
        }
    }

    /// The shell's own name for its folder, which may lead through a symbolic link.
    pub fn folder(&self) -> &Path {
        self.folder.as_ref()
    }

    pub fn next_number(&self) -> u64 {
        self.count + 1
    }

    /// How a run stands, going by the list. What has left that has ended.
    pub fn turn_of(&self, run: &RunRecord) -> Turn {
        match self.list.iter().find(|entry| entry.number == run.number && entry.position >= run.position) {
            Some(entry) if entry.command.ended_at.is_none() => Turn::Started,
            entry => Turn::Ended(entry.and_then(|it| it.command.exit_code)),
        }
    }

    pub fn dialect(&self) -> Option<Dialect> {
        self.dialect
    }

    /// It does so at its prompt for a key that is bound to a command, as `run`'s first is, and after a resize.
    pub fn is_bash_erasing_its_row(&self, output: &[u8]) -> bool {
        matches!(self.phase, Phase::Prompting { .. } | Phase::Prompted)
            && self.dialect == Some(Dialect::Bash)
            && output.starts_with(b"\r\x1b[K")
    }

    fn note_unsaved(&mut self) {
        self.unsaved_from.get_or_insert(self.count);
    }

    fn running(&mut self) -> Option<&mut Entry> {
        self.list.back_mut().filter(|entry| entry.command.ended_at.is_none())
    }

    pub fn note_program(&mut self, program: &str) {
        if let Some(entry) = self.running().filter(|entry| entry.program.as_deref() != Some(program)) {
            entry.program = Some(program.to_owned());
            self.note_unsaved();
        }
    }

    pub fn rerun(&self) -> Option<&String> {
        self.rerun.as_ref()
    }

    pub fn dismiss_rerun(&mut self) {
        self.rerun = None;
        self.note_unsaved();
    }

    /// Numbers the entries that have come from a keeper of release 0.1.0, which did not.
    pub fn number_entries(&mut self) {
        for entry in self.list.iter_mut().filter(|entry| entry.number == 0) {
            self.count += 1;
            entry.number = self.count;
        }
    }

    /// Takes in a report, with `screen` as it was just then and the output at `position`.
    pub fn hear(
        &mut self,
        report: Report,
        key: &str,
        screen: &Screen,
        position: u64,
        now: Timestamp,
    ) -> Option<Turn> {
        let payload = match report {
            Report::Private(payload) => payload,
            Report::Status(_) => return None,
            // The shell sends its own before each prompt, after that of any program.
            Report::Folder(url) => {
                let rest = url.strip_prefix("file://").filter(|_| !self.is_at_prompt())?;
                self.folder = decoded(&rest[rest.find('/')?..]);
                return None;
            }
        };
        let mut fields = payload.strip_prefix(key)?.strip_prefix(';')?.splitn(3, ';');
        let (serial, event, detail) = (fields.next()?.parse::<u64>().ok()?, fields.next()?, fields.next());
        match event {
            "prompt" if serial > self.serial => {
                let has = |flag| detail.is_some_and(|flags| flags.split(',').any(|it| it == flag));
                let phase = Phase::Prompting { is_bare: has("bare") };
                self.finish(None, now);
                self.dialect =
                    Dialect::NAMES.into_iter().find(|(name, _)| has(*name)).map(|(_, dialect)| dialect);
                (self.serial, self.phase, self.prompt, self.typed) = (serial, phase, None, None);
                let has_late_input = std::mem::take(&mut self.has_late_input);
                let is_idle = has("idle") && !has_late_input;
                self.line.carry_over((is_idle || has("busy")).then_some(!is_idle));
                return Some(Turn::Ended(None));
            }
            "input" if self.is_at_prompt() && serial == self.serial => {
                (self.phase, self.prompt) = (Phase::Prompted, Some(screen.before_cursor()));
            }
            "start" if serial == self.serial && self.phase != Phase::Ended => {
                self.start(decoded(detail?), screen, position, now);
                return Some(Turn::Started);
            }
            "end" if serial == self.serial && self.phase != Phase::Ended => {
                let code = detail?.parse().ok()?;
                self.finish(Some(code), now);
                let has_only_cleared =
                    |it: &Entry| it.has_cleared && it.number == self.count && it.command.command.is_empty();
                if self.list.back().is_some_and(has_only_cleared)
                    && screen.text(Extent::WithHistory).trim().is_empty()
                {
                    self.list.pop_back();
                }
                return Some(Turn::Ended(Some(code)));
            }
            _ => {}
        }
        None
    }

    /// A long command that has ended since the last call.
    pub fn take_long_end(&mut self) -> Option<LongEnd> {
        self.long_end.take()
    }

    pub fn is_running(&self) -> bool {
        self.phase == Phase::Running
    }

    pub fn is_at_prompt(&self) -> bool {
        matches!(self.phase, Phase::Prompting { .. } | Phase::Prompted)
    }

    fn start(&mut self, told: String, screen: &Screen, position: u64, now: Timestamp) {
        if std::mem::replace(&mut self.phase, Phase::Running) == Phase::Running {
            // bash starts each of several pasted commands, and prompts after the last.
            self.note_unsaved();
            let open = self.running().map(|entry| &mut entry.command);
            if let Some(open) = open.filter(|open| !open.command.is_empty() && !open.command.ends_with(&told))
            {
                open.command = shortened(format!("{}\n{told}", open.command));
            }
            return;
        }
        (self.running_since, self.rerun, self.count) = (Some(now), None, self.count + 1);
        self.note_unsaved();
        // A command that was typed with echo off is nowhere to be seen, and must not be in a list either.
        let is_shown = |text: &str| screen.has_prompt_scrolled_off() || shows_every_word(screen, text);
        let was_echoed = is_shown(self.typed.as_deref().filter(|_| told.is_empty()).unwrap_or(&told));
        let on_screen = || {
            let line = screen.above_cursor();
            let typed = self.prompt.as_deref().and_then(|prompt| line.strip_prefix(prompt));
            shortened(typed.unwrap_or(&line).trim().to_owned())
        };
        let text = self.typed.take().or(Some(told)).filter(|text| !text.is_empty()).unwrap_or_else(on_screen);
        let text = if was_echoed { text } else { String::new() };
        if self.list.len() == MOST_COMMANDS {
            self.list.pop_front();
        }
        let command = Command {
            command: text,
            cwd: self.folder.clone(),
            exit_code: None,
            started_at: now,
            ended_at: None,
        };
        self.list.push_back(Entry {
            command,
            position,
            is_wiped: false,
            has_cleared: false,
            number: self.count,
            program: None,
        });
    }

    /// Ends the command that runs, if one does.
    pub fn finish(&mut self, exit_code: Option<i32>, now: Timestamp) {
        if std::mem::replace(&mut self.phase, Phase::Ended) == Phase::Running {
            self.note_unsaved();
        }
        if let Some(time) =
            self.running_since.take().map(|start| now.since(start)).filter(|time| *time > LONG_COMMAND_TIME)
        {
            // What has been cleared off the screen must not come back in a notice.
            let shown = self.latest().filter(|it| it.ended_at.is_none() && !it.command.is_empty());
            self.long_end = Some(LongEnd::new(shown.map(|it| it.command.as_str()), exit_code, time));
        }
        if let Some(Entry { command, .. }) = self.running() {
            (command.exit_code, command.ended_at) = (exit_code, Some(now));
        }
    }

    /// Notes input that the shell may come to read.
    pub fn note_input(&mut self, bytes: &[u8], screen: &Screen) {
        if self.is_at_prompt() && self.prompt.is_none() {
            self.prompt = Some(screen.before_cursor());
        }
        self.has_late_input |= self.phase == Phase::Ended;
        self.line.take_in(bytes, self.is_at_prompt());
    }

    /// Notes that `run` has typed and entered this command.
    pub fn note_run(&mut self, command: &str) {
        self.typed = Some(shortened(command.to_owned()));
        self.line = TypedInput::RUN;
    }

    /// By what the shell has said, what has been typed and what the screen shows, which must all agree.
    ///
    /// `is_quiet` says that a prompt has had its time to be drawn.
    pub fn obstacle(&self, screen: &Screen, is_quiet: bool) -> Option<Obstacle> {
        let is_empty = match (self.phase, &self.prompt) {
            (Phase::Unheard | Phase::Ended, _) => return Some(Obstacle::NoPrompt),
            (Phase::Prompting { is_bare: false }, _) if !is_quiet => return Some(Obstacle::NoPrompt),
            (Phase::Running, _) => return Some(Obstacle::Running),
            (Phase::Prompted, Some(prompt)) => {
                let before = screen.before_cursor();
                // A job in the background may have printed lines below the prompt.
                let is_in_place = before == *prompt || before.is_empty() && self.line.is_empty();
                is_in_place && !screen.is_cursor_on_text() && self.line.may_be_empty()
            }
            _ => self.line.is_empty(),
        };
        (!is_empty).then_some(Obstacle::Typing)
    }
}
