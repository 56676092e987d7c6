//! Probes the kernel's side of a terminal for what its program has not said: a question, a rest, or its own end.
//!
//! The kernel announces none of that, so a terminal is probed once it falls silent, and then ever less often. One at
//! a prompt, or with no text before its cursor, is not probed again.

use std::time::Duration;

use porthole_system::procfs;
use tokio::time::Instant;

use super::State;
use crate::keyboard_reset::Processes;
use crate::pty::Pty;
use crate::status::question::{self, Scene};
use crate::status::redraws::REST_TIME;

/// After so much silence a program has finished its line.
const LINE_SILENCE: Duration = Duration::from_millis(200);
/// The pause between two probes is a quarter of the silence so far, within these bounds.
const SHORTEST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// Output this soon after a key is its echo.
const ECHO_TIME: Duration = Duration::from_millis(200);

impl State {
    /// After a turn of output.
    pub(super) fn note_turn(&mut self, pty: &Pty) {
        let now = Instant::now();
        (self.last_output, self.probing.due) = (now, Some(now + LINE_SILENCE));
        if self.probing.untyped_line.is_some() && self.last_input.is_none_or(|at| now - at > ECHO_TIME) {
            self.probing.untyped_line = None;
        }
        // Whole lines are a log, and no redraw.
        if self.ring.last_byte() != Some(b'\n') && self.status.redraws.note(now) {
            self.status.redraws.interrupt();
            if pty.is_raw() && pty.program().is_some() {
                (self.status.redraws.has_worked, self.status.is_at_rest) = (true, false);
                self.settle_status();
            }
        }
    }

    /// Notes what has been typed. With `is_raw` the program gets each key at once.
    pub(super) fn note_typing(&mut self, bytes: &[u8], is_raw: bool) {
        let ends_line = bytes.iter().any(|byte| b"\r\n\x03\x04".contains(byte));
        if ends_line || is_raw {
            // In a line editor the user may type what looks like the end of a question.
            let may_mislead = bytes.last().is_some_and(|byte| b"])?:".contains(byte));
            (self.probing.untyped_line, self.probing.answered_at) =
                (may_mislead.then(String::new), Some(self.ring.end()));
            self.status.question = None;
        } else if self.probing.untyped_line.is_none() {
            self.probing.untyped_line = Some(self.display.screen().before_cursor());
        }
        self.probing.due = Some(Instant::now() + LINE_SILENCE);
        self.calling.note_input(ends_line);
        self.facts.calls.answers += u64::from(self.status.unanswered().is_some());
        self.status.note_input();
        self.settle_status();
        if self.status.is_blocked() { self.shared.publish_now() } else { self.shared.had_output.notify_one() }
    }

    /// Takes in a program's report of its status.
    pub(super) fn note_report(&mut self, report: &str) {
        if self.status.records.apply(report).is_none() {
            return;
        }
        // The report may be that of the shell, which has started a job since. That has then written nothing yet.
        let job = self.pty().ok().and_then(|pty| pty.job());
        if job != self.status.reporter {
            self.status.reporter = job.filter(|&job| procfs::may_have_written(job));
        }
        (self.status.has_reporter_ended, self.are_notes_unsaved) = (false, true);
        self.settle_status();
    }

    fn scene(&mut self, pty: &Pty, is_silent: bool) -> Scene {
        let (screen, job) =
            (self.display.screen(), pty.foreground_job().map_or(pty.pid(), |it| it.as_raw_pid()));
        let is_fresh = is_silent && self.probing.answered_at != Some(self.ring.end());
        let line =
            is_fresh.then(|| self.probing.untyped_line.clone().unwrap_or_else(|| screen.before_cursor()));
        let (is_canonical, echoes) = pty.line_discipline();
        let mut scene = Scene {
            job,
            is_canonical,
            echoes,
            is_on_alternate: screen.is_on_alternate(),
            line,
            ..Scene::default()
        };
        // The rest costs system calls.
        if is_canonical && (scene.has_text() || self.status.question.is_some()) {
            scene.is_read = pty.has_waiting_reader() || procfs::selects_input(job);
            scene.is_relayed = !scene.is_read && scene.is_yes_or_no() && procfs::relays(job);
            let is_followed = job == pty.pid() && self.commands.is_running();
            scene.is_unfollowed_shell = scene.is_read && !is_followed && procfs::controls_jobs(job);
        }
        scene
    }

    /// Brings the status up to date with the kernel, and plans the next probe.
    pub fn probe(&mut self) {
        self.probing.due = None;
        let Some(pty) = self.pty().ok().filter(|_| !self.display.is_loading()).cloned() else { return };
        // Without its integration, a shell shows that it prompts by taking pastes.
        let is_prompting = self.facts.integration.is_none()
            && self.display.screen().takes_pastes()
            && pty.program().is_none();
        if self.status.reporter.is_some_and(|job| pty.has_ended(job))
            || is_prompting && !self.status.has_reporter_ended
        {
            self.status.end_program();
            self.are_notes_unsaved = true;
        }
        let silence = self.last_output.elapsed();
        if self.status.redraws.has_worked && silence >= REST_TIME {
            (self.status.redraws.has_worked, self.status.is_at_rest) =
                (false, pty.is_raw() && pty.program().is_some());
        }
        let mut may_change =
            self.status.reporter.is_some() && silence < REST_TIME || self.status.redraws.has_worked;
        if !self.commands.is_at_prompt() || pty.foreground_job().is_some() {
            let scene = self.scene(&pty, silence >= LINE_SILENCE);
            self.status.question = question::find(&scene, self.status.question.as_ref());
            // A program may print its question well before it reads, and may stop waiting without a word.
            may_change |= silence < LINE_SILENCE || self.status.question.is_some();
            may_change |=
                scene.has_text() && !scene.is_unfollowed_shell && (scene.is_canonical || silence < REST_TIME);
        }
        self.settle_status();
        let pause = (silence / 4).clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
        self.probing.due = (may_change || self.status.reporter.is_some() && self.status.is_blocked())
            .then(|| Instant::now() + pause);
    }
}
