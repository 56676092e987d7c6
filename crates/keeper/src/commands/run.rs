//! Commands whose callers wait for their output, or may come back for it.

use std::collections::VecDeque;

use porthole_protocol::Grid;
use porthole_protocol::limits::RUN_OUTPUT_BYTES;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::transcript::Transcript;

/// Of a terminal. An id that is older would be typed again.
pub const REMEMBERED_RUNS: usize = 100;

/// What a shell's report means for a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Turn {
    Started,
    Ended(Option<i32>),
}

/// That a run with an id has been typed. It outlasts a crash and a reboot, and holds none of the command's text.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RunRecord {
    pub id: String,
    /// A few bits of a hash, enough to tell when an id is used for another command.
    pub command: u16,
    /// Of the command among the terminal's.
    pub number: u64,
    /// Of the output when it was typed.
    pub position: u64,
}

impl RunRecord {
    pub fn new(id: &str, command: &str, number: u64, position: u64) -> Self {
        let command = Sha256::digest(command);
        Self {
            id: hex::encode(&Sha256::digest(id)[..8]),
            command: u16::from_le_bytes([command[0], command[1]]),
            number,
            position,
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Run {
    /// As in its record. One without an id lasts only while its caller waits.
    pub id: Option<String>,
    transcript: Transcript,
    /// `None` while the command has only been typed.
    latest: Option<Turn>,
}

impl Run {
    pub fn new(id: Option<String>, grid: Grid) -> Self {
        Self { id, transcript: Transcript::new(grid), latest: None }
    }

    /// One whose output so far has been lost.
    pub fn resumed(id: String, grid: Grid, turn: Turn) -> Self {
        Self { id: Some(id), transcript: Transcript::without_start(grid), latest: Some(turn) }
    }

    /// The exit code, if the shell gave one, once the command has ended.
    pub fn end(&self) -> Option<Option<i32>> {
        if let Some(Turn::Ended(code)) = self.latest { Some(code) } else { None }
    }

    /// The output so far, and whether its start has been cut off.
    pub fn output(&self) -> (Vec<u8>, bool) {
        self.transcript.clone().finish()
    }
}

/// The oldest first. Only the last can be under way.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Runs(VecDeque<Run>);

impl Runs {
    pub fn feed(&mut self, output: &[u8]) {
        if let Some(run) = self.0.back_mut().filter(|run| run.latest == Some(Turn::Started)) {
            run.transcript.feed(output);
        }
    }

    pub fn take_turn(&mut self, turn: Turn) {
        if let Some(run) = self.0.back_mut().filter(|run| run.end().is_none()) {
            run.latest = Some(turn);
        }
    }

    pub fn find(&self, id: Option<&str>) -> Option<&Run> {
        self.0.iter().find(|run| run.id.as_deref() == id)
    }

    /// Whether one has yet to end, or to be given to its caller.
    pub fn is_busy(&self) -> bool {
        self.0.iter().any(|run| run.id.is_none() || run.end().is_none())
    }

    /// The earlier ones keep as much output among them as one may have.
    pub fn add(&mut self, run: Run) {
        while self.0.len() >= REMEMBERED_RUNS
            || self.0.iter().map(|run| run.transcript.bytes()).sum::<usize>() > RUN_OUTPUT_BYTES
        {
            self.0.pop_front();
        }
        if run.end().is_some() { self.0.push_front(run) } else { self.0.push_back(run) }
    }

    pub fn drop_unnamed(&mut self) {
        self.0.retain(|run| run.id.is_some());
    }

    /// The history has been cleared.
    pub fn forget_ended(&mut self) {
        self.0.retain(|run| run.id.is_none() || run.end().is_none());
    }
}
