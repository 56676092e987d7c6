//! A command whose caller waits for its output.

use porthole_protocol::Grid;

use super::transcript::Transcript;

/// What a shell's report means for a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Turn {
    Started,
    Ended(Option<i32>),
}

pub struct Run {
    transcript: Transcript,
    /// `None` while the command has only been typed.
    latest: Option<Turn>,
}

impl Run {
    pub fn new(grid: Grid) -> Self {
        Self { transcript: Transcript::new(grid), latest: None }
    }

    pub fn feed(&mut self, output: &[u8]) {
        if self.latest == Some(Turn::Started) {
            self.transcript.feed(output);
        }
    }

    pub fn take_turn(&mut self, turn: Turn) {
        if self.end().is_none() {
            self.latest = Some(turn);
        }
    }

    /// The exit code, if the shell gave one, once the command has ended.
    pub fn end(&self) -> Option<Option<i32>> {
        if let Some(Turn::Ended(code)) = self.latest { Some(code) } else { None }
    }

    /// The output so far, and whether its start has been cut off.
    pub fn into_output(self) -> (Vec<u8>, bool) {
        self.transcript.finish()
    }
}
