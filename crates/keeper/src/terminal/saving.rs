//! What of a terminal goes to the holder, the disk and the next keeper.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use porthole_protocol::StatusState;
use porthole_protocol::Timestamp;
use porthole_system::clock;
use tokio::time::Instant;

use super::display::Display;
use super::display::Remembered;
use super::state::{Life, Shared, State};
use crate::checkpoint::{Exit, Live};
use crate::commands::Commands;
use crate::disk::{Generation, Piece};
use crate::drawing::FrozenScreen;
use crate::facts::BeforeReboot;
use crate::facts::{Facts, Lifecycle};
use crate::holder::client::HolderClient;
use crate::notes::Notes;
use crate::pty::Pty;
use crate::ring::{Found, Ring};
use crate::save_schedule::{Output, SaveSchedule, Saved, Step};

/// In a shutdown the shells may get their signal this long before we do.
const SHUTDOWN_LEAD: Duration = Duration::from_secs(3);

/// A [`Step`], with all that it takes to carry it out on another thread.
pub struct SaveJob {
    pub facts: Facts,
    pub notes: Option<Notes>,
    pub generation: Generation,
    pub work: Work,
}

pub enum Work {
    Strip,
    Rewrite { frozen: Box<FrozenScreen>, must: bool },
    Append(Vec<u8>),
    Sync,
}

impl State {
    /// `told_to_stop` is when Porthole was, if a shutdown may be going on.
    pub fn facts_for_disk(&self, told_to_stop: Option<Timestamp>) -> Facts {
        let fate = match (self.exit(), told_to_stop) {
            (None, None) => Lifecycle::Running,
            (None, Some(_)) | (Some(Exit { at: None, .. }), _) => Lifecycle::Stopped,
            (Some(Exit { at: Some(at), .. }), Some(told)) if told <= at + SHUTDOWN_LEAD => Lifecycle::Stopped,
            // Nobody has asked for the end of its screen, as by typing `exit`.
            (Some(_), _) if self.facts.has_program => Lifecycle::Stopped,
            (Some(_), _) => Lifecycle::Ended,
        };
        Facts { fate, stopped_at: told_to_stop, ..self.facts.clone() }
    }

    /// The next step for the disk, and when it is due.
    pub fn next_step(&mut self, keeps_text: bool, may_rewrite: bool) -> Option<(Instant, Step)> {
        let keeps_text = keeps_text && !self.bypasses_emulator();
        // The disk has more than a screen that is still being loaded from it.
        if self.is_saving || keeps_text && self.display.is_loading() {
            return None;
        }
        let snapshot_bytes = self.display.screen().history_bytes() as u64;
        let output =
            Output { end: self.ring.end(), plain_from: self.ring.plain_from(), snapshot_bytes, may_rewrite };
        self.save_schedule.next(keeps_text, output, Instant::now())
    }

    /// Begins that step. Nothing that is private goes to the disk.
    pub fn begin_save(&mut self, step: Step, facts: Facts) -> SaveJob {
        let end = self.ring.end();
        let appended = |from| {
            let (Found::Bytes(mut bytes), private) =
                (self.ring.read(from, usize::MAX), self.ring.private(from..end)?)
            else {
                return None;
            };
            private.iter().for_each(|range| range.mask(&mut bytes, from));
            Some(Work::Append(bytes))
        };
        let rewrite = |must| {
            let mut frozen = self.display.freeze();
            frozen.screen.mask_private();
            Work::Rewrite { frozen: frozen.into(), must }
        };
        let (step, work) = match step {
            Step::Strip => (step, Work::Strip),
            Step::Rewrite { must } => (step, rewrite(must)),
            Step::Append { from } => appended(from)
                .map_or_else(|| (Step::Rewrite { must: true }, rewrite(true)), |work| (step, work)),
            Step::Sync => (step, Work::Sync),
        };
        self.save_schedule.begin(step, end, Instant::now());
        self.is_saving = true;
        let is_whole = matches!(work, Work::Rewrite { .. });
        let has_news =
            matches!(work, Work::Append(_)) && (self.are_notes_unsaved || self.commands.is_unsaved());
        let notes = (is_whole || has_news).then(|| {
            self.are_notes_unsaved = false;
            Notes {
                commands: self.commands.take_stored(is_whole),
                records: self.status.records.clone(),
                status: self.status.stored(),
            }
        });
        SaveJob { facts, notes, generation: self.generations.current(), work }
    }

    /// Takes on what the checkpoint has had besides the screen, after a crash or a reboot.
    pub(super) fn remember(&mut self, Remembered { notes, is_of_earlier_shell }: Remembered) {
        if is_of_earlier_shell {
            let BeforeReboot { program, stopped_at } = &self.facts.before_reboot;
            self.commands = Commands::restored(notes.commands, program.as_deref(), *stopped_at, clock::now());
        } else if self.pty().is_ok() {
            (self.commands, self.status.records) = (Commands::recovered(notes.commands), notes.records);
            self.status.recover(
                notes.status,
                self.commands.is_running() || self.facts.has_program,
                clock::now(),
            );
        } else {
            self.commands = Commands::recovered(notes.commands);
            self.status.shell = self.exit().map(|exit| StatusState::after_exit(exit.code));
            self.status.settle(clock::now, || None);
        }
    }

    /// What the next keeper needs besides the facts, the screen and the ring's bytes.
    pub fn live(&self) -> Live {
        let (ring_start, resizes, private) = self.ring.parts();
        Live {
            ring: Vec::new(),
            ring_start,
            layouts: resizes.iter().map(|&(_, (_, layout))| layout).collect(),
            resizes: resizes.iter().map(|&(at, (grid, _))| (at, grid)).collect(),
            private: Some(private),
            pid: self.pid,
            exit: self.exit().filter(|_| self.ending.is_none()),
            answers: self.answers.clone(),
            unfed: self.unfed.clone(),
            left_alternate_at: self.left_alternate_at,
            activity: self.activity.clone(),
            colors: self.display.colors(),
            keyboard_reset: self.keyboard_reset,
            commands: self.commands.clone(),
            runs: self.runs.clone(),
            status: Some(self.status.clone()),
            call: self.calling.latest.clone(),
            subscribers: self.subscribers,
            saved: if self.is_saving { Saved::Unknown } else { self.save_schedule.for_next_keeper() },
        }
    }

    /// It touches no PTY yet.
    pub fn take_over(
        mut facts: Facts,
        output: impl Iterator<Item = Vec<u8>> + Send + 'static,
        live: Live,
        holder: &HolderClient,
        shared: Arc<Shared>,
    ) -> Result<Self> {
        // Another release may not have the fault.
        facts.faults = 0;
        let life = match live.exit {
            Some(exit) => Life::Exited(exit),
            None => Life::Running(Pty::borrow(holder, &facts.id.0, &facts.shell_name)?.into()),
        };
        let mut display = Display::after(&facts, output.map(Piece::Output));
        live.colors.map(|colors| display.set_colors(colors));
        // A keeper that does not know what is private has stored that too.
        let saved = if live.private.is_some() { live.saved } else { Saved::Unknown };
        let layouts = live.layouts.into_iter().chain(std::iter::repeat(None));
        let resizes = live.resizes.into_iter().zip(layouts).map(|((at, grid), layout)| (at, (grid, layout)));
        let mut state = Self::new(facts, live.pid, life, display, shared);
        state.ring = Ring::from_parts(live.ring_start, live.ring, resizes.collect(), live.private);
        (state.answers, state.unfed, state.left_alternate_at) =
            (live.answers, live.unfed, live.left_alternate_at);
        (state.activity, state.keyboard_reset, state.commands) =
            (live.activity, live.keyboard_reset, live.commands);
        state.commands.number_entries();
        state.runs = live.runs;
        state.runs.drop_unnamed();
        state.status.shell = state.commands.is_running().then_some(StatusState::Working);
        (state.status, state.are_notes_unsaved) = (live.status.unwrap_or(state.status), true);
        (state.calling.latest, state.subscribers) = (live.call, live.subscribers);
        state.save_schedule = SaveSchedule::inherit(saved, Instant::now());
        Ok(state)
    }
}
