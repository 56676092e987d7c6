//! A terminal's one status. It comes from the first of these sources that has something to say:
//!
//! 1. what the program has reported,
//! 2. a question that the kernel shows,
//! 3. a screen that has come to rest,
//! 4. the shell.
//!
//! This is plain data with no clock. Change a source, and then call [`Status::settle`].

pub mod question;
mod records;
pub mod redraws;

use porthole_protocol::{StatusState, TerminalStatus, Timestamp};
use serde::{Deserialize, Serialize};

use question::Question;
pub use records::Records;
use redraws::Redraws;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Source {
    Report,
    Question,
    Rest,
    #[default]
    Shell,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Status {
    pub records: Records,
    /// The process group that made the latest report, if that is known.
    pub reporter: Option<i32>,
    /// That has ended, so what it has left gives way to another program's question.
    pub has_reporter_ended: bool,
    pub question: Option<Question>,
    pub redraws: Redraws,
    pub is_at_rest: bool,
    pub shell: Option<StatusState>,
    current: Option<TerminalStatus>,
    source: Source,
    serial: u64,
    /// For each state, the serial with which it last began.
    beginnings: [u64; StatusState::ALL.len()],
    /// Something has been typed since the present state began.
    has_had_input: bool,
}

/// What a keeper cannot find out again after a crash.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StoredStatus {
    shell: Option<StatusState>,
    beginnings: Option<[u64; StatusState::ALL.len()]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    None,
    Quiet,
    /// A program has begun to wait for the owner.
    Calls,
}

impl Status {
    /// With serials above `serial`.
    pub fn starting_at(serial: u64) -> Self {
        Self { serial, ..Self::default() }
    }

    pub fn stored(&self) -> StoredStatus {
        StoredStatus { shell: self.shell, beginnings: Some(self.beginnings) }
    }

    /// What was so before the crash does not begin anew, so it neither calls nor ends a wait for the next turn.
    pub fn recover(&mut self, stored: StoredStatus, is_working: bool, now: Timestamp) {
        let ended = stored.shell.filter(|it| *it != StatusState::Working);
        self.shell = is_working.then_some(StatusState::Working).or(ended);
        self.settle(|| now, || None);
        self.beginnings = stored.beginnings.unwrap_or(self.beginnings);
    }

    pub fn current(&self) -> Option<&TerminalStatus> {
        self.current.as_ref()
    }

    pub fn source(&self) -> Source {
        self.source
    }

    pub fn serial(&self) -> u64 {
        self.serial
    }

    /// As a serial. It is 0 if that state has never been.
    pub fn last_began(&self, state: StatusState) -> u64 {
        self.beginnings[state as usize]
    }

    pub fn is_blocked(&self) -> bool {
        self.current().is_some_and(|it| it.state == StatusState::Blocked)
    }

    /// The status, if a program waits for the owner and has had no input since it began to.
    pub fn unanswered(&self) -> Option<&TerminalStatus> {
        self.current()
            .filter(|it| self.source != Source::Shell && it.state >= StatusState::Done && !self.has_had_input)
    }

    pub fn note_input(&mut self) {
        (self.redraws, self.is_at_rest, self.has_had_input) = (Redraws::default(), false, true);
        self.advance();
    }

    fn advance(&mut self) {
        self.serial += 1;
        self.current.iter_mut().for_each(|current| current.serial = self.serial);
    }

    pub fn start_command(&mut self) {
        (self.records, self.reporter) = Default::default();
        self.end_command(StatusState::Working);
    }

    /// The shell has the terminal again, or has ended.
    pub fn end_command(&mut self, shell: StatusState) {
        self.end_program();
        self.shell = Some(shell);
    }

    pub fn end_program(&mut self) {
        self.records.end_unfinished();
        (self.reporter, self.has_reporter_ended) = (None, true);
        (self.question, self.redraws, self.is_at_rest) = Default::default();
    }

    /// The screen has been cleared.
    pub fn forget_messages(&mut self) {
        self.records.forget_messages();
        self.question.iter_mut().for_each(|question| question.message = None);
    }

    /// Takes up what the sources say now. `program` gives the kernel's name for the job in the foreground.
    pub fn settle(&mut self, now: impl Fn() -> Timestamp, program: impl Fn() -> Option<String>) -> Change {
        let reported =
            self.records.most_urgent().filter(|_| !self.has_reporter_ended || self.question.is_none());
        let (source, state, kind, app, message) = match (reported, &self.question, self.shell) {
            (Some((it, app)), ..) => (Source::Report, it.state, it.kind, app, it.message.as_ref()),
            (_, Some(it), _) => {
                (Source::Question, StatusState::Blocked, Some(it.kind), None, it.message.as_ref())
            }
            _ if self.is_at_rest => (Source::Rest, StatusState::Done, None, None, None),
            (.., Some(state)) => (Source::Shell, state, None, None, None),
            (.., None) if self.current.take().is_none() => return Change::None,
            (.., None) => {
                self.advance();
                return Change::Quiet;
            }
        };
        let old =
            self.current.as_ref().filter(|old| (self.source, old.state, old.kind) == (source, state, kind));
        if old
            .is_some_and(|old| old.message.as_ref() == message && (app.is_none() || old.app.as_ref() == app))
        {
            return Change::None;
        }
        // A message that has only gone was cleared, and it is the same wait.
        let goes_on = old
            .filter(|old| message.is_none() || old.message.as_ref() == message || state < StatusState::Done);
        let (is_new, since) = (goes_on.is_none(), goes_on.map_or_else(now, |old| old.since));
        let app = app.cloned().or_else(|| (source != Source::Shell).then(program).flatten());
        self.current = Some(TerminalStatus { state, kind, app, message: message.cloned(), since, serial: 0 });
        self.source = source;
        self.advance();
        if is_new {
            (self.beginnings[state as usize], self.has_had_input) = (self.serial, false);
        }
        if is_new && self.unanswered().is_some() { Change::Calls } else { Change::Quiet }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wait_calls_once_and_the_serial_grows_with_changes_and_input_alone() {
        let mut status = Status::default();
        let mut step = |change: &dyn Fn(&mut Status)| {
            change(&mut status);
            let change = status.settle(Timestamp::default, || None);
            (change, status.current().map(|it| (it.state.name(), it.serial)))
        };
        let report = |text: &'static str| move |status: &mut Status| status.records.apply(text).unwrap();
        assert_eq!(step(&|_| {}), (Change::None, None));
        assert_eq!(step(&Status::start_command), (Change::Quiet, Some(("working", 1))));
        assert_eq!(step(&report("state=blocked:msg=YQ")), (Change::Calls, Some(("blocked", 2))));
        assert_eq!(step(&report("state=blocked:msg=YQ:progress=5")), (Change::None, Some(("blocked", 2))));
        assert_eq!(step(&Status::note_input), (Change::None, Some(("blocked", 3))));
        assert_eq!(step(&report("state=blocked:msg=Yg")), (Change::Calls, Some(("blocked", 4))));
        assert_eq!(step(&Status::forget_messages), (Change::Quiet, Some(("blocked", 5))));
        assert_eq!(step(&|it| it.end_command(StatusState::Error)), (Change::Quiet, Some(("error", 6))));
        assert_eq!(step(&Status::start_command), (Change::Quiet, Some(("working", 7))));
        assert_eq!(step(&report("state=done")), (Change::Calls, Some(("done", 8))));
        assert_eq!(step(&|it| it.end_command(StatusState::Error)), (Change::None, Some(("done", 8))));
    }
}
