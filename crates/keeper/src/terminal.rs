//! One terminal: a shell, its screen and its recent output.

mod calling;
mod display;
mod input;
mod probing;
mod processes;
mod progress;
mod reading;
mod reporting;
mod running;
mod saving;
mod state;
mod waiting;

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use porthole_protocol::StatusState;
use porthole_protocol::{Activity, ApiError, ApiResult, Grid, ProcessInfo, TerminalId};
use porthole_screen::Extent;
use porthole_system::{clock, procfs};
use tokio::sync::Notify;
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use super::checkpoint::Exit;
use super::drawing::Drawing;
use super::facts::POSITION_STEP;
use super::ring::Found;
use crate::calls::{Audience, CallNumbers};
use crate::commands::LongEnd;
use crate::messages::{Form, Mode, Output, Read};
use crate::messages::{Interruption, SnapshotFacts, StreamOffset, Summary};
use crate::status::Source;
use state::turn_end;

pub use display::Display;
pub use saving::{SaveJob, Work};
pub use state::{FAULTS_TO_BYPASS, Life, Shared, State};

/// Read after the shell's end. The kernel holds far less, and a background job could write for ever.
const LAST_READS: usize = 256;
/// The shell reports a command before it starts the program, which may print nothing. It is looked for this long.
const SILENT_START: Duration = Duration::from_secs(10);
/// Time for a program to see one size before it gets the next.
const REDRAW_PAUSE: Duration = Duration::from_millis(150);
/// A key after this much silence gives an emulator that is bypassed another try. As that takes a key, a crash cannot loop.
const EMULATOR_RETRY_SILENCE: Duration = Duration::from_secs(1);

/// Of a title or a notification.
const NOTE_CHARS: usize = 200;

pub struct Terminal {
    pub id: TerminalId,
    pub span: tracing::Span,
    pub state: Mutex<State>,
    output: Notify,
    /// Something has read output, or queued input, while [`Self::drain`] slept.
    out_of_turn: Notify,
    ended: CancellationToken,
}

impl Terminal {
    pub fn start(state: State) -> Arc<Self> {
        let terminal = Arc::new(Self {
            id: state.facts.id.clone(),
            span: tracing::info_span!(parent: None, "terminal", id = %state.facts.id),
            state: state.into(),
            output: Notify::new(),
            out_of_turn: Notify::new(),
            ended: CancellationToken::new(),
        });
        tokio::spawn(terminal.clone().live().instrument(terminal.span.clone()));
        terminal
    }

    /// Does `work`, which may read the PTY outside the reading loop, and wakes that loop and the viewers if it has.
    fn catch_up<T>(&self, state: &mut State, work: impl FnOnce(&mut State) -> T) -> T {
        let (end, answers, outcome) = (state.ring.end(), state.answers.len(), work(state));
        if (state.ring.end(), state.answers.len()) != (end, answers) {
            self.out_of_turn.notify_one();
        }
        if state.ring.end() != end {
            state.pty().ok().cloned().inspect(|pty| state.note_turn(pty));
            self.output.notify_waiters();
            state.shared.had_output.notify_one();
        }
        outcome
    }

    /// The same for work that comes from outside.
    pub fn change<T>(&self, work: impl FnOnce(&mut State) -> T) -> T {
        self.catch_up(&mut self.state.lock(), work)
    }

    /// True if that changes the facts.
    pub fn set_audience(&self, Audience { has_focus, seen, sent }: Audience) -> bool {
        let state = &mut *self.state.lock();
        if std::mem::replace(&mut state.subscribers.has_focus, has_focus) != has_focus {
            self.out_of_turn.notify_one();
        }
        let before = state.facts.calls;
        let (seen, sent) = (before.seen.max(seen).min(before.made), before.sent.max(sent).min(before.made));
        state.facts.calls = CallNumbers { seen, sent, ..before };
        state.facts.calls != before
    }

    /// Gives when the next probe is due.
    pub fn probe_if_due(&self) -> Option<Instant> {
        let mut state = self.state.lock();
        if state.probing.due? <= Instant::now() {
            state.probe();
        }
        state.probing.due
    }

    /// Has the program draw its screen again. Most do that only for a size that really changes.
    pub async fn provoke_redraw(self: Arc<Self>) {
        self.ready().await;
        let resize = |by: f64| {
            let state = self.state.lock();
            let (cols, rows) = (f64::from(state.facts.grid.cols()), f64::from(state.facts.grid.rows()));
            let rows = if rows > 1.0 { rows - by } else { rows + by };
            let _ = state.pty().map(|pty| pty.resize(Grid::clamped(cols, rows)));
        };
        // A shell's prompt needs none, but a crash in the middle of this may have left the size wrong.
        if self.state.lock().pty().is_ok_and(|pty| pty.program().is_some()) {
            resize(1.0);
            sleep(REDRAW_PAUSE).await;
        }
        resize(0.0);
    }

    /// Notes that the shell has ended. False if that was known.
    pub fn begin_ending(&self, exit: Exit) -> bool {
        let mut state = self.state.lock();
        let is_news = state.ending.is_none() && state.pty().is_ok();
        if is_news {
            state.ending = Some((exit, LAST_READS));
        }
        is_news
    }

    /// Takes one turn of the shell's last output, and marks its end once that is all in. False until then.
    pub fn end_some(&self) -> bool {
        let mut state = self.state.lock();
        let (Ok(pty), Some((exit, reads_left))) = (state.pty().cloned(), state.ending) else { return true };
        if state.display.is_loading() {
            return false;
        }
        let deadline = turn_end();
        let reads = self.catch_up(&mut state, |state| state.absorb_waiting(&pty, reads_left, deadline));
        if state.is_behind() || reads < reads_left && std::time::Instant::now() >= deadline {
            state.ending = Some((exit, reads_left - reads));
            return false;
        }
        state.commands.finish(Some(exit.code), clock::now());
        state.long_end = state.commands.take_long_end().or(state.long_end.take());
        if state.facts.has_program {
            let time = clock::now().since(state.facts.started_at);
            state.long_end = LongEnd::if_long(state.activity.program.as_deref(), Some(exit.code), time);
        }
        state.status.end_command(StatusState::after_exit(exit.code));
        state.settle_status();
        state.pass_on_alert();
        (state.activity.command, state.activity.command_exit_code) = state.latest_command();
        self.end(&mut state, Life::Exited(exit));
        true
    }

    /// Hangs up on the shell. If that still ran, the future kills it should it not end.
    pub fn close(&self) -> Option<impl Future<Output = ()> + use<>> {
        let mut state = self.state.lock();
        let hang_up = state.pty().ok().map(|pty| pty.hang_up());
        self.end(&mut state, Life::Closed);
        hang_up
    }

    fn end(&self, state: &mut State, life: Life) {
        tracing::debug!(parent: &self.span, code = state.exit().map(|it| it.code), "the terminal has ended");
        (state.life, state.ending) = (life, None);
        state.activity.program = None;
        state.activity.progress = None;
        self.ended.cancel();
        self.output.notify_waiters();
    }

    pub fn summary(&self) -> Summary {
        let state = self.state.lock();
        let facts = &state.facts;
        Summary {
            id: facts.id.clone(),
            label: facts.label.clone(),
            grid: facts.grid,
            history_lines: facts.history_lines,
            created_at: facts.created_at,
            started_at: facts.started_at,
            muted: facts.muted,
            named: facts.is_named(),
            exit_code: state.exit().map(|exit| exit.code),
            activity: Activity { status: state.status.current().cloned(), ..state.activity.clone() },
            folder: facts.folder.text(),
            rerun: state.commands.rerun().cloned(),
            opened_by: facts.opened_by.clone(),
            is_status_of_shell: state.status.source() == Source::Shell,
            calls: facts.calls,
            call: state.calling.latest.clone(),
            has_focus: state.subscribers.has_focus,
        }
    }

    pub fn info(&self) -> ProcessInfo {
        let state = self.state.lock();
        ProcessInfo {
            pid: state.pid,
            running: state.pty().ok().and_then(|pty| pty.running()),
            ..Default::default()
        }
    }

    /// For the last checkpoint. It changes nothing if the shell is already ending, and so has no folder.
    pub fn note_folder_and_program(&self) {
        let state = &mut *self.state.lock();
        if let Life::Running(pty) = &state.life
            && let Some(folder) = procfs::folder(state.pid)
        {
            state.facts.follow_folder(&folder, state.commands.folder());
            state.facts.program = pty.program();
        }
    }

    /// Brings the activity up to date, if there has been output of late. True if the holder's note is then out of date.
    pub fn refresh_activity(&self) -> bool {
        // Before the alerts, so that a bell is known to be a question's.
        self.probe_if_due();
        let state = &mut *self.state.lock();
        let end = state.ring.end();
        if state.display.is_loading() {
            return false;
        } else if state.commands.is_running() && state.last_output.elapsed() < SILENT_START {
            state.shared.had_output.notify_one();
        } else if state.activity.output_end == end && !state.calling.has_pending() && !state.is_note_due {
            return false;
        }
        let short = |text: &str| text.chars().take(NOTE_CHARS).collect::<String>();
        let title = state.display.with(|screen| short(screen.title()));
        state.pass_on_alert();
        let program = state.pty().ok().and_then(|pty| pty.program());
        let progress = progress::current(state, program.is_some());
        let (command, command_exit_code) = state.latest_command();
        if let Some(program) = state.status.current().and_then(|it| it.app.as_ref()).or(program.as_ref()) {
            state.commands.note_program(program);
        }
        state.activity = Activity {
            status: None,
            command,
            command_exit_code,
            title,
            program,
            progress,
            output_end: end,
            alerts: state.facts.alerts,
            alert: std::mem::take(&mut state.activity.alert),
        };
        if let Some(folder) = state.pty().ok().and_then(|_| procfs::folder(state.pid)) {
            state.facts.follow_folder(&folder, state.commands.folder());
            state.facts.program.clone_from(&state.activity.program);
        }
        let (position, is_note_due) = (end - end % POSITION_STEP, std::mem::take(&mut state.is_note_due));
        std::mem::replace(&mut state.facts.position, position) != position || is_note_due
    }

    /// False if nothing changes.
    pub fn resize(&self, grid: Grid) -> bool {
        let mut state = self.state.lock();
        let changes = state.facts.grid != grid && state.pty().is_ok_and(|pty| pty.resize(grid).is_ok());
        if changes {
            tracing::debug!(parent: &self.span, cols = grid.cols(), rows = grid.rows(), "resized");
            state.facts.grid = grid;
            state.status.redraws.interrupt();
            let layout = state.display.resize(grid);
            state.ring.push_resize((grid, layout));
            self.output.notify_waiters();
        }
        changes
    }

    pub fn draw(&self, form: Form, extent: Extent) -> Drawing {
        let is_guarded = form == Form::Snapshot { is_guarded: true };
        let state = self.state.lock();
        let mut frozen = state.display.freeze();
        let screen = &mut frozen.screen;
        if is_guarded {
            screen.conceal_unseen();
        }
        let facts = SnapshotFacts {
            position: state.ring.end(),
            grid: state.facts.grid,
            history_lines: screen.history_len(),
            history_bytes: screen.history_bytes(),
            lacks_pictures: extent == Extent::Screen && screen.has_large_pictures(),
            lacks_normal_screen: is_guarded && screen.is_on_alternate(),
            has_history: extent == Extent::WithHistory,
        };
        Drawing { frozen, form, facts }
    }

    pub async fn read(&self, read: Read) -> ApiResult<(Output, Vec<u8>)> {
        // Made before the first read, so that output in between is not missed.
        let more = self.output.notified();
        let found = self.read_now(read)?;
        if !matches!(found, (Output::Bytes { end, .. }, _) if end == read.from) {
            return Ok(found);
        }
        match read.wait_ms {
            Some(0) => return Ok(found),
            Some(wait) => drop(timeout(Duration::from_millis(wait), more).await),
            None => more.await,
        }
        self.read_now(Read { is_resuming: false, ..read })
    }

    fn read_now(
        &self,
        Read { from, max, is_resuming, is_guarded, .. }: Read,
    ) -> ApiResult<(Output, Vec<u8>)> {
        let state = self.state.lock();
        let (end, left_alternate_at) = (state.ring.end(), state.left_alternate_at);
        let output = match (&state.life, state.ring.read(from, max)) {
            (Life::Closed, _) => return Err(ApiError::no_such_terminal()),
            _ if is_resuming && from < state.facts.cleared_at => Output::Lost,
            (Life::Exited(exit), _) if from == end => Output::Exited(exit.code),
            (_, Found::Bytes(bytes)) => {
                let private = if is_guarded {
                    state.ring.private(from..from + bytes.len() as u64)
                } else {
                    Some(Vec::new())
                };
                match private {
                    Some(private) => return Ok((Output::Bytes { end, private, left_alternate_at }, bytes)),
                    None => Output::Lost,
                }
            }
            (_, Found::Resize((grid, layout))) => Output::Resized(grid, layout),
            (_, Found::Lost) => Output::Lost,
        };
        Ok((output, Vec::new()))
    }

    /// A stream that is not known and yet does not start at 0 may be from before a crash or a reboot.
    pub fn open_stream(&self, at: &StreamOffset) -> (u64, Interruption) {
        let facts = &mut self.state.lock().facts;
        let unknown =
            if at.offset > 0 && facts.was_interrupted { Interruption::Reboot } else { Interruption::None };
        facts.streams.open(at, unknown)
    }

    pub fn mode(&self) -> Mode {
        let state = self.state.lock();
        Mode {
            has_application_cursor: state.display.screen().has_application_cursor(),
            canonical: !state.pty().is_ok_and(|pty| pty.is_raw()),
            end: state.ring.end(),
        }
    }

    /// Sends output through the emulator again after it has crashed keepers, if the terminal has been silent. True if so.
    pub fn retry_emulator(&self) -> bool {
        let state = &mut *self.state.lock();
        let is_time = state.bypasses_emulator() && state.last_output.elapsed() >= EMULATOR_RETRY_SILENCE;
        if is_time {
            state.facts.faults = FAULTS_TO_BYPASS - 1;
        }
        is_time
    }
}
