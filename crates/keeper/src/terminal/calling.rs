//! When a terminal calls its owner. One wait is one call, in however many ways its program tells of it.

use std::time::Duration;

use porthole_protocol::StatusState;
use porthole_screen::Screen;
use porthole_system::clock;
use tokio::time::Instant;

use super::State;
use crate::calls::Call;
use crate::status::{Change, Source};

/// With a title and an address, it fits the 4 kB of a push message.
const CALL_CHARS: usize = 500;
/// A bell is held back this long, as a report or a question with more to say may follow.
const BELL_DELAY: Duration = Duration::from_millis(300);
/// A bell this soon after a key is the answer to that key.
const KEY_BELL_TIME: Duration = Duration::from_millis(500);
/// A notification this close to the start of a wait is about that wait.
const SAME_WAIT_TIME: Duration = Duration::from_secs(10);

fn in_one_line(text: &str) -> String {
    let mut rest = text.trim().chars().map(|c| if c.is_control() { ' ' } else { c });
    let mut line: String = rest.by_ref().take(CALL_CHARS).collect();
    line.extend(rest.next().map(|_| '…'));
    line
}

impl State {
    fn call(&mut self, call: Call, count: u64) {
        let numbers = &mut self.facts.calls;
        numbers.made += count;
        if call.state != Some(StatusState::Blocked) {
            numbers.lasting = numbers.made;
        }
        self.calling.latest = call;
        self.is_note_due = true;
    }

    /// Takes up a change in the sources of the status.
    pub(super) fn settle_status(&mut self) {
        let (pty, was_blocked) = (self.pty().ok().cloned(), self.status.is_blocked());
        let change = self.status.settle(clock::now, || pty.as_ref()?.program());
        if was_blocked && !self.status.is_blocked() && self.calling.latest.state == Some(StatusState::Blocked)
        {
            self.calling.latest = Call::default();
        }
        let was_announced = self.status.source() == Source::Rest
            && self.calling.alerted_at.is_some_and(|at| at.elapsed() < SAME_WAIT_TIME);
        if let Some(status) = self.status.current().filter(|_| change == Change::Calls && !was_announced) {
            let text = in_one_line(status.message.as_deref().unwrap_or_default());
            self.call(Call { text, program: status.app.clone(), state: Some(status.state) }, 1);
        }
        if change != Change::None || self.status.current().is_none() {
            self.status_changes.send_replace(());
        }
        match change {
            Change::None => {}
            Change::Quiet if !was_blocked => self.shared.had_output.notify_one(),
            Change::Quiet | Change::Calls => self.shared.publish_now(),
        }
    }

    /// After output.
    pub(super) fn note_alerts(&mut self) {
        if self.calling.pending.is_none() && self.display.screen().has_alerts() {
            let answers_key = self.calling.key_at.is_some_and(|at| at.elapsed() < KEY_BELL_TIME);
            self.calling.pending = Some((Instant::now(), answers_key && self.subscribers.has_focus));
        }
    }

    /// Lists an alert, of which a bell has no text. It stands for `count`, and calls unless the owner knows already.
    fn list_alert(&mut self, text: &str, count: u64, is_known: bool) {
        self.facts.alerts += count;
        (self.activity.alert, self.activity.alerts) = (in_one_line(text), self.facts.alerts);
        self.is_note_due = true;
        if !is_known {
            let program =
                self.pty().ok().and_then(|pty| pty.program()).filter(|it| !crate::pty::is_porthole(it));
            let program =
                self.status.current().filter(|_| program.is_some()).and_then(|it| it.app.clone()).or(program);
            self.call(Call { text: self.activity.alert.clone(), program, state: None }, count);
            self.calling.alerted_at = Some(Instant::now());
        }
    }

    /// Whether an alert would only repeat the call that the program's status has made.
    fn repeats_wait(&self, is_bell: bool) -> bool {
        self.status.unanswered().is_some_and(|wait| {
            clock::now().since(wait.since) < SAME_WAIT_TIME || is_bell && wait.state == StatusState::Blocked
        })
    }

    /// Lists the next alert, if there is one. The list has room for one text, so the first of a burst gets a turn of its own.
    pub(super) fn pass_on_alert(&mut self) {
        let (is_bell, pending) = (self.display.screen().has_only_bell(), self.calling.pending);
        let is_early =
            is_bell && self.pty().is_ok() && pending.is_some_and(|(at, _)| at.elapsed() < BELL_DELAY);
        let alert = if is_early { None } else { self.display.with(Screen::take_next_alert) };
        self.calling.pending = pending.filter(|_| self.display.screen().has_alerts());
        if self.calling.has_pending() {
            self.shared.had_output.notify_one();
        }
        let is_known = self.repeats_wait(is_bell);
        match (alert, self.long_end.take()) {
            (Some((text, count)), Some(end)) => {
                self.list_alert(&format!("{end} {text}"), count, is_known && !end.has_failed())
            }
            (None, Some(end)) => {
                self.list_alert(&end.to_string(), 1, self.repeats_wait(false) && !end.has_failed())
            }
            (Some((text, count)), None) => self.list_alert(
                &text,
                count,
                is_known || is_bell && pending.is_some_and(|(_, answers_key)| answers_key),
            ),
            (None, None) => {}
        }
    }

    /// For `porthole notify`. It goes into the output if it can, so that an attached terminal gets it too.
    pub fn alert(&mut self, text: &str) {
        self.pass_on_alert();
        if !self.display.screen().has_alerts()
            && self.inject(&format!("\x1b]777;notify;;{}\x1b\\", in_one_line(text)))
        {
            self.display.with(Screen::take_alert);
            self.calling.pending = None;
        }
        self.list_alert(text, 1, self.repeats_wait(false));
    }
}
