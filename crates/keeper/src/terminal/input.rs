//! Writing what someone types to the program.

use porthole_protocol::{ApiResult, BlockKind, ErrorCode};
use porthole_system::{clock, procfs};

use super::state::turn_end;
use super::{State, Terminal};
use crate::messages::{Conditions, StreamOffset, Typed};
use crate::pty::Pty;

/// Of what the program has printed and the keeper not yet read, before a condition is checked.
const CATCH_UP_READS: usize = 16;

/// Whether these are SGR reports of a mouse that only moves or scrolls, which answer nothing.
fn is_pointing(bytes: &[u8]) -> bool {
    const MOTION_OR_WHEEL: u32 = 32 | 64;
    let is_one = |report: &str| {
        let button = report.split(';').next().and_then(|it| it.parse::<u32>().ok());
        button.is_some_and(|it| it & MOTION_OR_WHEEL != 0) && report.ends_with('M')
    };
    let reports = bytes.strip_prefix(b"\x1b[<").and_then(|rest| str::from_utf8(rest).ok());
    reports.is_some_and(|reports| reports.split("\x1b[<").all(is_one))
}

impl State {
    /// A prompt for a password is known by its echo before it has been silent for long enough to count as a question.
    fn asks_owner(&self, pty: &Pty) -> bool {
        let kind = self.status.current().and_then(|it| it.kind);
        matches!(kind, Some(BlockKind::Auth | BlockKind::Permission))
            || pty.line_discipline() == (true, false)
    }

    fn check(&self, pty: &Pty, conditions: Conditions) -> ApiResult<()> {
        let kind = self.status.current().and_then(|it| it.kind);
        let why = match conditions {
            Conditions { status: Some(serial), .. } if serial != self.status.serial() => {
                "The terminal has moved on since that status, so nothing was typed. Look at it again."
            }
            Conditions { is_answer: true, .. } if !self.status.is_blocked() => {
                "The terminal asks nothing, and another has control of it. Take control to type."
            }
            Conditions { is_secret: true, .. }
                if kind != Some(BlockKind::Auth) || pty.line_discipline().1 =>
            {
                "The terminal is not asking for a password with its echo off, so nothing was typed."
            }
            Conditions { spares_owner: true, .. } if self.asks_owner(pty) => {
                "The terminal asks for a password or a permission, which only the owner may answer. Nothing was typed."
            }
            Conditions { is_paste: true, .. } if self.status.is_blocked() => {
                "The terminal is asking something, which a paste could answer, so nothing was typed. Answer it first."
            }
            Conditions { is_paste: true, .. } if !self.display.screen().takes_pastes() => {
                "The program in that terminal has not turned bracketed paste on, so lines would run. Nothing was typed."
            }
            _ => return Ok(()),
        };
        Err(ErrorCode::Conflict.because(why))
    }

    /// Gives how many bytes are dealt with.
    fn write_input(
        &mut self,
        pty: &Pty,
        bytes: &[u8],
        is_raw: bool,
        is_for_program: bool,
    ) -> ApiResult<usize> {
        let failed = |error| ErrorCode::Conflict.because(format!("The terminal takes no input: {error}."));
        let late = self.late_keys.find(bytes, clock::now);
        let meant = late.as_ref().map_or(bytes, |(_, byte)| byte.as_slice());
        let written = if meant.is_empty() { 0 } else { pty.write_now(meant).map_err(failed)? };
        let taken = late.filter(|_| written == meant.len()).map_or(written, |(length, _)| length);
        if taken > 0 {
            self.keyboard_reset.note_input();
            self.note_input(&meant[..written], is_for_program);
        }
        if written > 0 && !is_pointing(meant) {
            self.note_typing(&meant[..written], is_raw);
        }
        Ok(taken)
    }
}

impl Terminal {
    /// Nothing is written after a wait, as the writer may have lost the lock by then, and the conditions may not hold.
    pub async fn input(
        &self,
        at: Option<&StreamOffset>,
        conditions: Conditions,
        bytes: &[u8],
    ) -> ApiResult<Typed> {
        let (pty, nothing) = {
            let state = &mut *self.state.lock();
            let Some(repeated) = at.map_or(Some(0), |at| state.facts.streams.repeated(at)) else {
                return Err(ErrorCode::Unavailable.because("This input is from before a restart."));
            };
            let canonical = !state.pty().is_ok_and(|pty| pty.is_raw());
            let typed = |state: &State, taken| Typed {
                taken,
                canonical,
                is_for_program: !canonical
                    && conditions.asks_reader
                    && state.pty().is_ok_and(|it| it.program().is_some()),
                serial: state.status.serial(),
            };
            if repeated > 0 {
                return Ok(typed(state, repeated.min(bytes.len() as u64) as usize));
            }
            let pty = state.pty()?.clone();
            let is_for_program = !canonical && pty.foreground_job().is_some();
            if (Conditions { asks_reader: false, ..conditions }) != Conditions::default() {
                self.catch_up(state, |state| state.absorb_waiting(&pty, CATCH_UP_READS, turn_end()));
                state.probe();
                state.check(&pty, conditions)?;
            } else if state.commands.is_running() && !is_for_program {
                // The command may have ended just now, which changes what this input is for.
                self.catch_up(state, |state| state.absorb_waiting(&pty, 1, turn_end()));
            }
            let reads_lines = || {
                canonical
                    || state.status.question.is_some()
                        && pty.foreground_job().is_some_and(|job| procfs::relays(job.as_raw_pid()))
            };
            let entered = (conditions.enters_if_canonical && reads_lines()).then(|| [bytes, b"\r"].concat());
            let taken =
                state.write_input(&pty, entered.as_deref().unwrap_or(bytes), !canonical, is_for_program)?;
            if taken > 0 || bytes.is_empty() {
                at.inspect(|at| state.facts.streams.record(at, taken));
                return Ok(typed(state, taken.min(bytes.len())));
            }
            (pty, typed(state, 0))
        };
        self.ended.run_until_cancelled(pty.writable()).await;
        Ok(nothing)
    }
}
