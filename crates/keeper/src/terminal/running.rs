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
use crate::commands::{REMEMBERED_RUNS, RunRecord};
use crate::messages::RunOrder;
use crate::messages::RunOutcome;
use crate::shell::Integration;

/// Time for the shell to act on typing, and for that to show.
const TYPING_SETTLE_TIME: Duration = Duration::from_millis(50);
/// A prompt that has not said where it ends after so much silence will not.
const PROMPT_DRAW_TIME: Duration = Duration::from_secs(1);
/// Of what the shell has printed and the keeper not yet read, before a look at the screen.
const CATCH_UP_READS: usize = 16;

const NOT_INTEGRATED: &str = "This terminal has no shell integration. That takes bash, zsh or fish, in a terminal \
    that was opened with SHELL_INTEGRATION on, and with no program in its place.";
const NO_PROMPT: &str = "The shell has not reported a prompt. If one is showing, press Enter there; if that does not \
    help, its shell integration has not been loaded.";
const NOT_EMPTY: &str = "The shell is not at an empty prompt: something has been typed, or printed over it. Send Ctrl-C for a new one.";
const NOT_READING: &str =
    "The shell is not waiting in its line editor. Try again in a moment, unless line editing is off.";

/// Frees the terminal of a run without an id, also when the caller has gone.
struct Open<'a>(&'a Terminal);

impl Drop for Open<'_> {
    fn drop(&mut self) {
        self.0.state.lock().runs.drop_unnamed();
    }
}

impl State {
    /// Follows the shell through output that the emulator has just taken. The emulator stops after each of the shell's
    /// reports, so the screen is as it was when the report was printed.
    pub(super) fn follow_shell(&mut self, bytes: &[u8], erased: Erased) {
        let position = self.ring.end();
        self.runs.feed(bytes);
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
        self.runs.take_turn(turn);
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
                self.runs.forget_ended();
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

    /// The keys for a command, if the shell is at an empty prompt. Or else why it is not, if that may pass in a moment.
    fn prepare_run(&mut self, command: &str) -> ApiResult<Result<String, &'static str>> {
        let refusal = |why: &str| Err(ErrorCode::Conflict.because(why));
        let pty = self.pty()?.clone();
        let Some(dialect) = self.facts.integration.as_ref().map(|it| it.dialect) else {
            return refusal(NOT_INTEGRATED);
        };
        if self.runs.is_busy() {
            return refusal(
                "Another run is open in this terminal, and its command is running. Wait for it, or send Ctrl-C.",
            );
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
            _ if !is_settled => return Ok(Err(NOT_READING)),
            (Some(Obstacle::NoPrompt), _) => return Ok(Err(NO_PROMPT)),
            (Some(Obstacle::Running), Some(program)) => {
                return refusal(&format!("The shell is not at its prompt: {program} is running."));
            }
            (Some(Obstacle::Running), None) => {
                return refusal("The shell is not at its prompt: a command is running.");
            }
            (_, Some(_)) => return Ok(Err(NOT_READING)),
            (Some(Obstacle::Typing), None) if is_waiting => return refusal(NOT_EMPTY),
            (Some(Obstacle::Typing), None) => return Ok(Err(NOT_EMPTY)),
            (None, None) if !is_waiting || !self.answers.is_empty() => return Ok(Err(NOT_READING)),
            (None, None) => {}
        }

        let keys = keys_for(command, self.commands.dialect().unwrap_or(dialect), pastes);
        if keys.len() > limits::RUN_LINE_BYTES {
            return Err(ErrorCode::TooLarge.because(format!(
                "Quoted for the shell, this command has more than {} bytes. Upload it as a script, and run that.",
                limits::RUN_LINE_BYTES
            )));
        }
        Ok(Ok(self.commands.dialect().map_or("", |_| NO_PAGER_KEY).to_owned() + &keys))
    }

    fn type_run(&mut self, command: &str, keys: &str, id: Option<String>) {
        let written = self.pty().map_or(0, |pty| pty.write_now(keys.as_bytes()).unwrap_or(0));
        // An empty queue takes it all, but where it does not, the rest follows as the shell reads.
        self.answers.extend_from_slice(&keys.as_bytes()[written..]);
        self.commands.note_run(command);
        self.note_typing(keys.as_bytes(), true);
        self.runs.add(Run::new(id, self.facts.grid));
    }

    /// Whether a run with this id has been typed. If so it is among the runs, even if its output has been lost.
    fn resume_run(&mut self, asked: &RunRecord, readable_from: u64) -> ApiResult<bool> {
        let Some(known) = self.facts.runs.iter().find(|it| it.id == asked.id) else { return Ok(false) };
        if known.command != asked.command || known.position < readable_from {
            return Err(ErrorCode::Conflict.because(
                "That run id has been used here for another run. Nothing was typed; give a new id.",
            ));
        }
        if self.runs.find(Some(&asked.id)).is_none() {
            // The report of its end may have been lost with a keeper.
            let is_over = self.pty().is_ok_and(|pty| pty.program().is_none() && pty.is_shell_waiting());
            let turn = match self.commands.turn_of(known) {
                Turn::Started if is_over => Turn::Ended(None),
                turn => turn,
            };
            self.runs.add(Run::resumed(asked.id.clone(), self.facts.grid, turn));
        }
        Ok(true)
    }

    /// The exit code, once the run is over.
    fn outcome(&self, id: Option<&str>) -> Option<Option<i32>> {
        match (self.runs.find(id).map(Run::end), &self.life) {
            (Some(Some(code)), _) => Some(code),
            (None, _) | (_, Life::Closed) => Some(None),
            (_, Life::Exited(exit)) => Some(Some(exit.code)),
            (_, Life::Running(_)) => None,
        }
    }
}

impl Terminal {
    /// Types the command if the shell is at an empty prompt, and gives its output when it ends or the time is up.
    /// `note_facts` has the holder keep the facts, which must know of a run's id before it is typed.
    pub async fn run(&self, order: &RunOrder, note_facts: impl Fn()) -> ApiResult<(RunOutcome, Vec<u8>)> {
        let record_for = |state: &State| {
            Some(RunRecord::new(
                order.id.as_ref()?,
                &order.command,
                state.commands.next_number(),
                state.ring.end(),
            ))
        };
        let asked = record_for(&self.state.lock());
        let is_known =
            asked.as_ref().map_or(Ok(false), |it| self.state.lock().resume_run(it, order.readable_from))?;
        let id = asked.map(|it| it.id);
        if !is_known {
            order.refusal.clone().map_or(Ok(()), Err)?;
            let keys = match self.change(|state| state.prepare_run(&order.command))? {
                Ok(keys) => keys,
                Err(why) => return Ok((RunOutcome::NotYet(why.to_owned()), Vec::new())),
            };
            if id.is_some() {
                self.change(|state| {
                    state.facts.runs.extend(record_for(state));
                    state.facts.runs.drain(..state.facts.runs.len().saturating_sub(REMEMBERED_RUNS));
                    state.shared.unsaved.notify_one();
                });
                note_facts();
            }
            self.change(|state| state.type_run(&order.command, &keys, id.clone()));
        }
        let _open = id.is_none().then(|| Open(self));
        let ended = async {
            loop {
                let more = self.output.notified();
                if let Some(code) = self.state.lock().outcome(id.as_deref()) {
                    return code;
                }
                more.await;
            }
        };
        let end = timeout(Duration::from_millis(order.wait_ms), ended).await.ok();
        let state = self.state.lock();
        if matches!(state.life, Life::Closed) {
            return Err(ApiError::no_such_terminal());
        }
        let (output, truncated) = state.runs.find(id.as_deref()).map_or((Vec::new(), true), Run::output);
        Ok((RunOutcome::Ran { exit_code: end.flatten(), has_ended: end.is_some(), truncated }, output))
    }
}
