//! All of a terminal that changes.

use std::sync::Arc;
use std::time::Duration;

use porthole_protocol::{Activity, ApiError, ApiResult, ErrorCode};
use porthole_screen::{Erased, KEYS_OFF, Private, Screen};
use porthole_system::{clock, process};
use tokio::sync::Notify;
use tokio::time::Instant;

use super::display::{Display, Loaded};
use crate::calls::Calling;
use crate::checkpoint::Exit;
use crate::commands::{Commands, LongEnd, Runs};
use crate::disk::{Disk, Generations};
use crate::facts::Facts;
use crate::keyboard_reset::{KeyboardReset, Verdict};
use crate::late_keys::LateKeys;
use crate::memory::{Memory, Pressure, Share};
use crate::pty::Pty;
use crate::ring::{PrivateRange, Ring};
use crate::save_schedule::SaveSchedule;
use crate::status::Status;
use crate::status::question::Probing;
use crate::subscribers::Subscribers;

/// As much as a PTY hands out at once.
pub const READ_BYTES: usize = 4 << 10;
/// Answers to queries that wait for a program that does not read them.
const UNREAD_ANSWERS_BYTES: usize = 64 << 10;
/// A busy shell is looked at again after as long as it has been silent, within these bounds.
const SHORTEST_RECHECK: Duration = Duration::from_millis(2);
const LONGEST_RECHECK: Duration = Duration::from_secs(4);
/// A program that leaves the keyboard protocols on has left this mode on too, under which a shell misjudges widths.
const CLUSTERS_OFF: &str = "\x1b[?2027l";
/// After so many faults, a terminal's output goes past the emulator.
pub const FAULTS_TO_BYPASS: u8 = 2;

/// How long one terminal works before the others get their turn. It is checked between sequences.
const TURN_TIME: Duration = Duration::from_millis(2);
/// REP lets a few bytes print thousands of characters. Past this many, viewers get the result and not the output.
const REPEATS_TO_SKIP: usize = 500_000;
/// So many for each byte of output do not count towards that.
const FREE_REPEATS_PER_BYTE: usize = 64;
/// When memory runs out, a terminal that has less than this keeps its history.
const SMALL_HISTORY_BYTES: usize = 2 << 20;

pub fn turn_end() -> std::time::Instant {
    std::time::Instant::now() + TURN_TIME
}

/// What all terminals have in common.
pub struct Shared {
    pub disk: Disk,
    pub memory: Arc<Memory>,
    /// Held by the terminal that is loading its checkpoint.
    pub loading: tokio::sync::Mutex<()>,
    /// There has been output.
    pub had_output: Notify,
    /// The list lacks a call, or shows what has been answered or cleared.
    pub urgent: Notify,
    /// The disk may be behind.
    pub unsaved: Notify,
}

impl Shared {
    pub fn new(disk: Disk) -> Self {
        let (memory, loading, had_output, urgent, unsaved) = Default::default();
        Self { disk, memory, loading, had_output, urgent, unsaved }
    }

    pub fn publish_now(&self) {
        self.urgent.notify_one();
        self.had_output.notify_one();
    }
}

pub struct State {
    pub facts: Facts,
    pub pid: i32,
    pub life: Life,
    /// The shell has ended, and so many reads of its last output may still follow.
    pub ending: Option<(Exit, usize)>,
    pub display: Display,
    pub ring: Ring,
    /// Output that has been read, and that the last turn had no time for.
    pub(super) unfed: Vec<u8>,
    /// See [`REPEATS_TO_SKIP`].
    repeats: usize,
    /// The position at which the alternate screen was last left.
    pub(super) left_alternate_at: u64,
    pub answers: Vec<u8>,
    pub activity: Activity,
    pub save_schedule: SaveSchedule,
    pub generations: Generations,
    /// A write of its checkpoint is under way.
    pub is_saving: bool,
    pub keyboard_reset: KeyboardReset,
    pub late_keys: LateKeys,
    pub last_output: Instant,
    pub last_input: Option<Instant>,
    pub commands: Commands,
    pub runs: Runs,
    /// How a long command has ended, until that is told.
    pub long_end: Option<LongEnd>,
    pub(super) status: Status,
    pub(super) status_changes: tokio::sync::watch::Sender<()>,
    pub(super) calling: Calling,
    pub(super) probing: Probing,
    pub(super) subscribers: Subscribers,
    /// The holder's copy of the facts is out of date.
    pub(super) is_note_due: bool,
    /// The disk's copy of the programs' reports is.
    pub(super) are_notes_unsaved: bool,
    pub shared: Arc<Shared>,
    memory: Share,
    pub(super) is_deflating: bool,
}

pub enum Life {
    Running(Arc<Pty>),
    Exited(Exit),
    Closed,
}

impl State {
    /// With nothing in its ring, which starts at the position in `facts`.
    pub fn new(facts: Facts, pid: i32, life: Life, display: Display, shared: Arc<Shared>) -> Self {
        let (ring, activity) =
            (Ring::starting_at(facts.position), Activity { alerts: facts.alerts, ..Activity::default() });
        let (answers, save_schedule, last_output) = (Vec::new(), SaveSchedule::default(), Instant::now());
        let (keyboard_reset, last_input, commands, runs) = Default::default();
        Self {
            // Above any serial of a keeper that has crashed.
            status: Status::starting_at(if facts.was_interrupted { clock::now().0 } else { 0 }),
            facts,
            pid,
            life,
            ending: None,
            display,
            ring,
            unfed: Vec::new(),
            repeats: 0,
            left_alternate_at: 0,
            generations: Generations::default(),
            is_saving: false,
            answers,
            activity,
            save_schedule,
            keyboard_reset,
            late_keys: LateKeys::default(),
            last_output,
            last_input,
            commands,
            runs,
            status_changes: Default::default(),
            long_end: None,
            calling: Calling::default(),
            probing: Probing::default(),
            subscribers: Subscribers::default(),
            is_note_due: false,
            are_notes_unsaved: false,
            memory: Share::new(shared.memory.clone()),
            shared,
            is_deflating: false,
        }
    }

    pub fn pty(&self) -> ApiResult<&Arc<Pty>> {
        match &self.life {
            Life::Running(pty) => Ok(pty),
            Life::Exited(_) => {
                Err(ErrorCode::Conflict.because("This terminal's shell has ended. Open a new terminal."))
            }
            Life::Closed => Err(ApiError::no_such_terminal()),
        }
    }

    /// Its program works from the start, with no shell to say so.
    pub fn note_program_start(&mut self) {
        self.status.start_command();
        self.settle_status();
    }

    pub fn exit(&self) -> Option<Exit> {
        if let Life::Exited(exit) = self.life { Some(exit) } else { self.ending.map(|(exit, _)| exit) }
    }

    pub fn bypasses_emulator(&self) -> bool {
        self.facts.faults >= FAULTS_TO_BYPASS
    }

    /// Adds output of our own, which every viewer follows. False if the program's is in the way.
    pub(super) fn inject(&mut self, output: &str) -> bool {
        let is_free = !self.bypasses_emulator() && !self.is_behind() && self.display.screen().is_at_rest();
        if is_free {
            self.append(output.as_bytes(), turn_end());
        }
        is_free
    }

    fn turn_keys_off(&mut self) {
        self.inject(&[KEYS_OFF, CLUSTERS_OFF].concat());
    }

    /// Turns the keyboard protocols off if a program has left them on. It tells when to call it again, if there is no output before then.
    pub fn reset_keyboard(&mut self, pty: &Pty) -> Option<Duration> {
        let verdict = self.keyboard_reset.verdict(pty);
        if verdict == Verdict::TurnOff {
            self.turn_keys_off();
        }
        let pause = (verdict == Verdict::AskAgain).then(|| self.last_output.elapsed());
        pause.filter(|&pause| pause < LONGEST_RECHECK).map(|pause| pause.max(SHORTEST_RECHECK))
    }

    /// Whether output has been read that the screen does not show yet.
    pub fn is_behind(&self) -> bool {
        !self.unfed.is_empty()
    }

    /// Takes in what an earlier turn has left, and then `bytes`. What there is no time for is left for the next.
    pub fn absorb(&mut self, bytes: &[u8], deadline: std::time::Instant) {
        if matches!(&self.life, Life::Running(pty) if self.keyboard_reset.must_go_first(&**pty)) {
            self.turn_keys_off();
        }
        if self.is_behind() {
            let all = [&std::mem::take(&mut self.unfed), bytes].concat();
            return self.append(&all, deadline);
        }
        if let Some(prelude) = self.display.with(|screen| screen.prelude_to(bytes)) {
            return self.append(&[prelude.as_bytes(), bytes].concat(), deadline);
        }
        self.append(bytes, deadline);
    }

    fn append(&mut self, mut bytes: &[u8], deadline: std::time::Instant) {
        if self.bypasses_emulator() {
            // A clearing would go unnoticed.
            self.commands = Commands::default();
            return self.ring.push(bytes, self.memory.burst_room());
        }
        while !bytes.is_empty() {
            if self.commands.is_bash_erasing_its_row(bytes)
                && let Some(prelude) = self.display.screen().prelude_to_prompt()
            {
                return self.append(&[prelude.as_bytes(), bytes].concat(), deadline);
            }
            let (shown, erased) = self.show(bytes, deadline);
            self.follow_shell(&bytes[..shown], erased);
            bytes = &bytes[shown..];
            if std::time::Instant::now() >= deadline {
                break;
            }
        }
        self.unfed.extend_from_slice(bytes);
    }

    /// Puts the start of `bytes` on the screen and into the ring. Gives its length, and what it has erased.
    fn show(&mut self, bytes: &[u8], deadline: std::time::Instant) -> (usize, Erased) {
        let (start, was_on_alternate) = (self.ring.end(), self.display.screen().is_on_alternate());
        let (fed, answers, erased) = self.display.feed_until(bytes, deadline);
        self.ring.push(&bytes[..fed.bytes], self.memory.burst_room());
        for (range, kind) in fed.private {
            let positions = start + range.start as u64..start + range.end as u64;
            self.ring.note_private(PrivateRange { positions, is_clipboard: kind == Private::Clipboard });
        }
        if was_on_alternate && !self.display.screen().is_on_alternate() {
            self.left_alternate_at = self.ring.end();
        }
        self.repeats = self.repeats.saturating_sub(fed.bytes * FREE_REPEATS_PER_BYTE);
        self.repeats += self.display.with(Screen::take_repeated);
        if self.repeats > REPEATS_TO_SKIP {
            self.repeats = 0;
            self.ring.forget();
        }
        if self.answers.len() < UNREAD_ANSWERS_BYTES {
            self.answers.extend(answers);
        }
        if let Life::Running(pty) = &self.life {
            let news = self.display.with(|screen| screen.take_key_news());
            self.keyboard_reset.note_output(news, &**pty);
            self.late_keys.note_flags(news.flags, clock::now);
        }
        self.note_alerts();
        self.note_subscriptions();
        if self.save_schedule.note(erased) {
            // Here and now, so that no viewer sees a clear that a crash could undo.
            if erased == Erased::History
                && let Err(error) = self.generations.advance(|| self.shared.disk.empty(&self.facts.id))
            {
                tracing::error!("a history that was cleared cannot be removed from the disk: {error}");
            }
            self.shared.unsaved.notify_one();
        }
        (fed.bytes, erased)
    }

    /// Reading and parsing take turns: the kernel holds so little that the program would wait through a long parse.
    ///
    /// Gives the number of reads.
    pub fn absorb_waiting(&mut self, pty: &Pty, most_reads: usize, deadline: std::time::Instant) -> usize {
        if self.is_behind() {
            self.absorb(&[], deadline);
        }
        let (mut buffer, mut reads) = ([0; READ_BYTES], 0);
        while reads < most_reads
            && !self.is_behind()
            && std::time::Instant::now() < deadline
            && let Ok(count @ 1..) = pty.read_now(&mut buffer)
        {
            self.absorb(&buffer[..count], deadline);
            reads += 1;
        }
        reads
    }

    pub(super) fn load_some(&mut self) -> Loaded {
        let loaded = self.display.load_until(turn_end());
        self.limit_memory();
        if loaded == Loaded::Whole {
            self.display.take_remembered().into_iter().for_each(|remembered| self.remember(remembered));
            self.probing.due = Some(Instant::now());
            self.shared.had_output.notify_one();
            self.shared.unsaved.notify_one();
        }
        loaded
    }

    fn pressure(&mut self) -> Pressure {
        let (ring, burst) = self.ring.memory_bytes();
        self.memory.report(ring + self.display.screen().memory_bytes(), burst)
    }

    /// After a turn: deflates as much as that may have added, if memory is short.
    pub(super) fn limit_memory(&mut self) {
        let deadline = turn_end() + TURN_TIME;
        if self.display.screen().picture_bytes() > SMALL_HISTORY_BYTES {
            self.display.with(Screen::sweep_pictures);
            if self.pressure() == Pressure::Critical {
                tracing::error!("memory is running out, so terminal {} loses its pictures", self.facts.id);
                self.display.with(Screen::drop_pictures);
            }
        }
        while self.pressure() >= Pressure::High && self.display.with(Screen::deflate_some) {
            if std::time::Instant::now() >= deadline && self.pressure() < Pressure::Critical {
                return;
            }
        }
        if self.pressure() == Pressure::Critical && self.display.screen().memory_bytes() > SMALL_HISTORY_BYTES
        {
            tracing::error!(
                "memory is running out, so terminal {} loses the older half of its history",
                self.facts.id
            );
            self.display.with(Screen::halve_history);
        }
    }

    /// Deflates a little of what a terminal at rest holds. False once there is no more to do.
    pub fn deflate_some(&mut self) -> bool {
        let has_worked = self.ring.deflate_some() || self.display.with(Screen::deflate_some);
        self.pressure();
        if std::mem::replace(&mut self.is_deflating, has_worked) && !has_worked {
            process::return_free_pages();
        }
        has_worked
    }

    /// True if some are left.
    pub fn write_answers(&mut self, pty: &Pty) -> bool {
        if !self.answers.is_empty() {
            let written = pty.write_now(&self.answers).unwrap_or(self.answers.len());
            let written: Vec<u8> = self.answers.drain(..written).collect();
            // A program that wants an answer reads key by key. Otherwise it is left for the shell, as if typed.
            if !pty.is_raw() {
                self.note_input(&written, false);
            }
        }
        !self.answers.is_empty()
    }
}
