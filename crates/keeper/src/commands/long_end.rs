//! How a command has ended that ran long enough to be worth a notice.

use std::fmt;
use std::time::Duration;

use porthole_protocol::StatusState;
use porthole_protocol::in_words;

const NAME_CHARS: usize = 120;

#[derive(Clone)]
pub struct LongEnd {
    command: Option<String>,
    exit_code: Option<i32>,
    time: Duration,
}

impl LongEnd {
    pub fn new(command: Option<&str>, exit_code: Option<i32>, time: Duration) -> Self {
        Self { command: command.map(str::to_owned), exit_code, time }
    }

    pub fn if_long(command: Option<&str>, exit_code: Option<i32>, time: Duration) -> Option<Self> {
        (time > super::LONG_COMMAND_TIME).then(|| Self::new(command, exit_code, time))
    }

    pub fn has_failed(&self) -> bool {
        self.exit_code.map(StatusState::after_exit) == Some(StatusState::Error)
    }

    pub fn forget_command(&mut self) {
        self.command = None;
    }
}

impl fmt::Display for LongEnd {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.command {
            Some(command) => write!(f, "“{command:.NAME_CHARS$}” "),
            None => write!(f, "A command "),
        }?;
        match self.exit_code {
            Some(0) => write!(f, "succeeded"),
            Some(code) => write!(f, "failed with exit code {code}"),
            None => write!(f, "ended"),
        }?;
        write!(f, " after {}.", in_words(self.time.as_secs()))
    }
}
