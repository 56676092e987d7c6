//! Following the shell's commands, and typing one for a caller who waits for its output.

use std::time::Duration;

use porthole_protocol::StatusState;
use porthole_protocol::{ApiError, ApiResult, ErrorCode, limits};
use porthole_screen::Report;
use porthole_screen::{Erased, Screen};
use porthole_system::clock;
use tokio::time::{Instant, timeout};

use super::state::{Life, State, turn_end};
use super::{NOTE_CHARS, Terminal};
use crate::commands::NO_PAGER_KEY;
use crate::commands::Turn;
use crate::commands::{LongEnd, Obstacle, Run, keys_for};
use crate::messages::RunOutcome;
use crate::shell::Integration;

/// Time for the shell to act on typing, and for that to show.
const TYPING_SETTLE_TIME: Duration = Duration::from_millis(50);
/// A prompt that has not said where it ends after so much silence will not.
const PROMPT_DRAW_TIME: Duration = Duration::from_secs(1);
/// Of what the shell has printed and the keeper not yet read, before a look at the screen.
const CATCH_UP_READS: usize = 16;

const NOT_INTEGRATED: &str = "This terminal has no shell integration. That takes bash, zsh or fish, in a terminal \
    that was opened with SHELL_INTEGRATION on.";
const NO_PROMPT: &str = "The shell has not reported a prompt. If one is showing, press Enter there; if that does not \
    help, its shell integration has not been loaded.";
const NOT_EMPTY: &str = "The shell is not at an empty prompt: something has been typed, or printed over it. Send Ctrl-C for a new one.";
const NOT_READING: &str =
    "The shell is not waiting in its line editor. Try again in a moment, unless line editing is off.";

/// Frees the terminal for the next run, also when the caller has gone.
struct Open<'a>(&'a Terminal);

impl Drop for Open<'_> {
    fn drop(&mut self) {
        self.0.state.lock().run = None;
    }
}

impl State {
    /// Follows the shell through output that the emulator has just taken. The emulator stops after each of the shell's
    /// reports, so the screen is as it was when the report was printed.
    pub(super) fn follow_shell(&mut self, bytes: &[u8], erased: Erased) {
        let position = self.ring.end();
        self.run.iter_mut().for_each(|run| run.feed(bytes));
        // Before the report that ends the piece, which may tell of the command that cleared.
        self.drop_cleared(erased, position);
        for report in self.display.with(Screen::take_reports) {
            if let Report::Status(report) = &report {
                self.note_report(report);
            } else if let Some(Integration { key, .. }) = &self.facts.integration {
                let hear =
                    |screen: &mut Screen| self.commands.hear(report, key, screen, position, clock::now());
                let turn = self.display.with(hear);
                self.long_end = self.commands.take_long_end().or(self.long_end.take());
                turn.into_iter().for_each(|turn| self.take_turn(turn));
            }
        }
    }

    fn take_turn(&mut self, turn: Turn) {
        self.run.iter_mut().for_each(|run| run.take_turn(turn));
        match (turn, self.status.shell) {
            (Turn::Started, _) => self.status.start_command(),
            (Turn::Ended(Some(code)), Some(StatusState::Working)) => {
                self.status.end_command(StatusState::after_exit(code))
            }
            (Turn::Ended(None), Some(StatusState::Working)) => self.status.end_command(StatusState::Done),
            (Turn::Ended(_), _) => self.status.end_program(),
        }
        if turn == Turn::Ended(None) {
            self.subscribers.note_prompt();
        }
        self.settle_status();
    }

    /// Takes out of the commands and the list what the output has just cleared.
    fn drop_cleared(&mut self, erased: Erased, position: u64) {
        if self.display.with(|screen| screen.drop_stale_title(self.commands.is_at_prompt())) {
            self.activity.title.clear();
            self.shared.publish_now();
        }
        let mut was_listed = false;
        match (self.display.with(Screen::take_wiped), erased) {
            (_, Erased::History) => {
                self.commands.forget();
                self.facts.cleared_at = position;
                self.long_end.iter_mut().for_each(LongEnd::forget_command);
                was_listed = !std::mem::take(&mut self.activity.alert).is_empty();
                self.calling.latest.text.clear();
            }
            (Some(count), _) => self.commands.wipe(count),
            (None, _) => return,
        }
        self.status.forget_messages();
        was_listed |= self.status.current().is_some_and(|status| status.message.is_some());
        self.settle_status();
        if self.calling.latest.state.is_some() {
            self.calling.latest.text.clear();
        }
        self.activity.command_exit_code = None;
        if self.display.screen().title().is_empty() {
            was_listed |= !std::mem::take(&mut self.activity.title).is_empty();
        }
        was_listed |= !std::mem::take(&mut self.activity.command).is_empty();
        if was_listed {
            self.shared.publish_now();
        }
    }

    /// For the list: its text and its exit code.
    pub(super) fn latest_command(&self) -> (String, Option<i32>) {
        let in_one_line = |text: &str| text.replace(char::is_control, " ").chars().take(NOTE_CHARS).collect();
        self.commands.latest().map(|it| (in_one_line(&it.command), it.exit_code)).unwrap_or_default()
    }

    /// Notes input that is being written. What a program reads key by key is that program's.
    pub(super) fn note_input(&mut self, bytes: &[u8], is_for_program: bool) {
        self.last_input = Some(Instant::now());
        if self.facts.integration.is_some() && !is_for_program {
            self.display.with(|screen| self.commands.note_input(bytes, screen));
        }
    }

    /// Types the command if the shell is at an empty prompt. `Some` is why it is not, if that may pass in a moment.
    fn begin_run(&mut self, command: &str) -> ApiResult<Option<&'static str>> {
        let refusal = |why: &str| Err(ErrorCode::Conflict.because(why));
        let pty = self.pty()?.clone();
        let Some(dialect) = self.facts.integration.as_ref().map(|it| it.dialect) else {
            return refusal(NOT_INTEGRATED);
        };
        if self.run.is_some() {
            return refusal("Another run is open in this terminal. Wait for its answer.");
        }
        // In this order: a shell that is asleep with nothing left to read has printed all that it will.
        let (is_waiting, end) = (pty.is_shell_waiting(), self.ring.end());
        self.absorb_waiting(&pty, CATCH_UP_READS, turn_end());
        let is_settled =
            self.last_input.is_none_or(|at| at.elapsed() >= TYPING_SETTLE_TIME) && !self.is_behind();
        let is_quiet = self.last_output.elapsed() >= PROMPT_DRAW_TIME && self.ring.end() == end;
        let look =
            |screen: &mut Screen| Some((self.commands.obstacle(screen, is_quiet), screen.takes_pastes()));
        let Some((obstacle, pastes)) = self.display.with(look).filter(|_| !self.bypasses_emulator()) else {
            return refusal("Porthole cannot follow this terminal's screen, and so not its shell.");
        };
        match (obstacle, pty.program()) {
            _ if !is_settled => return Ok(Some(NOT_READING)),
            (Some(Obstacle::NoPrompt), _) => return Ok(Some(NO_PROMPT)),
            (Some(Obstacle::Running), Some(program)) => {
                return refusal(&format!("The shell is not at its prompt: {program} is running."));
            }
            (Some(Obstacle::Running), None) => {
                return refusal("The shell is not at its prompt: a command is running.");
            }
            (_, Some(_)) => return Ok(Some(NOT_READING)),
            (Some(Obstacle::Typing), None) if is_waiting => return refusal(NOT_EMPTY),
            (Some(Obstacle::Typing), None) => return Ok(Some(NOT_EMPTY)),
            (None, None) if !is_waiting || !self.answers.is_empty() => return Ok(Some(NOT_READING)),
            (None, None) => {}
        }

        let keys = keys_for(command, self.commands.dialect().unwrap_or(dialect), pastes);
        if keys.len() > limits::RUN_LINE_BYTES {
            return Err(ErrorCode::TooLarge.because(format!(
                "Quoted for the shell, this command has more than {} bytes. Upload it as a script, and run that.",
                limits::RUN_LINE_BYTES
            )));
        }
        let keys = self.commands.dialect().map_or("", |_| NO_PAGER_KEY).to_owned() + &keys;
        let written = pty.write_now(keys.as_bytes()).unwrap_or(0);
        if written == 0 {
            return Ok(Some(NOT_READING));
        }
        // An empty queue takes it all, but where it does not, the rest follows as the shell reads.
        self.answers.extend_from_slice(&keys.as_bytes()[written..]);
        self.commands.note_run(command);
        self.note_typing(keys.as_bytes(), true);
        self.run = Some(Run::new(self.facts.grid));
        Ok(None)
    }

    /// The exit code, once the open run is over.
    fn outcome(&self) -> Option<Option<i32>> {
        match (self.run.as_ref().and_then(Run::end), &self.life) {
            (Some(code), _) => Some(code),
            (_, Life::Exited(exit)) => Some(Some(exit.code)),
            (_, Life::Closed) => Some(None),
            (_, Life::Running(_)) => None,
        }
    }
}

impl Terminal {
    /// Types `command` if the shell is at an empty prompt, and gives its output when it ends or `wait` is over.
    pub async fn run(&self, command: &str, wait: Duration) -> ApiResult<(RunOutcome, Vec<u8>)> {
        let begun = self.catch_up(&mut self.state.lock(), |state| state.begin_run(command));
        if let Some(why) = begun? {
            return Ok((RunOutcome::NotYet(why.to_owned()), Vec::new()));
        }
        let _open = Open(self);
        let ended = async {
            loop {
                let more = self.output.notified();
                if let Some(code) = self.state.lock().outcome() {
                    return code;
                }
                more.await;
            }
        };
        let exit_code = timeout(wait, ended).await.ok().flatten();
        let mut state = self.state.lock();
        if matches!(state.life, Life::Closed) {
            return Err(ApiError::no_such_terminal());
        }
        let (output, truncated) = state.run.take().map(Run::into_output).unwrap_or_default();
        drop(state);
        Ok((RunOutcome::Ran { exit_code, truncated }, output))
    }
}
