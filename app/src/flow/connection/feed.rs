//! Turns what the socket brings into operations on the screen, and knows where to resume.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use porthole_protocol::Grid;
use porthole_protocol::socket::Layout;

use super::inflate::Inflater;

#[derive(Clone, Debug)]
pub enum Op {
    Reset(Grid),
    Write(Vec<u8>),
    Resize(Grid, Layout),
}

#[derive(Default)]
pub struct Feed {
    /// The screen shows the output up to here.
    pub position: Option<u64>,
    /// The screen lacks its history.
    pub partial: bool,
    /// The size that the screen has at that position.
    pub grid: Option<Grid>,
    arriving: Arriving,
}

#[derive(Default)]
enum Arriving {
    #[default]
    Output,
    /// Held back until it is whole, so that the screen never shows half of one.
    Snapshot {
        grid: Grid,
        position: u64,
        partial: bool,
        length: u64,
        bytes: Vec<u8>,
    },
    History {
        grid: Grid,
        deflated: Vec<u8>,
        since: Vec<Op>,
    },
}

impl Feed {
    /// Forgets what had only partly arrived.
    pub fn disconnected(&mut self) {
        self.arriving = Arriving::Output;
    }

    pub fn snapshot(&mut self, grid: Grid, position: u64, length: u64, partial: bool) -> Vec<Op> {
        self.arriving = Arriving::Snapshot { grid, position, partial, length, bytes: Vec::new() };
        self.bytes(Vec::new())
    }

    pub fn bytes(&mut self, more: Vec<u8>) -> Vec<Op> {
        let Arriving::Snapshot { grid, position, partial, length, bytes } = &mut self.arriving else {
            return self.live(more.len() as u64, Op::Write(more));
        };
        bytes.extend(more);
        if (bytes.len() as u64) < *length {
            return Vec::new();
        }
        let ops = vec![Op::Reset(*grid), Op::Write(std::mem::take(bytes))];
        *self = Self {
            position: Some(*position),
            partial: *partial,
            grid: Some(*grid),
            arriving: Arriving::Output,
        };
        ops
    }

    /// Without a layout the screen stays as it is, and at its position, until the snapshot that follows.
    pub fn resize(&mut self, grid: Grid, layout: Option<Layout>) -> Vec<Op> {
        let Some(layout) = layout else { return Vec::new() };
        self.grid = Some(grid);
        self.live(1, Op::Resize(grid, layout))
    }

    fn live(&mut self, positions: u64, op: Op) -> Vec<Op> {
        self.position = self.position.map(|position| position + positions);
        if let Arriving::History { since, .. } = &mut self.arriving {
            since.push(op.clone());
        }
        vec![op]
    }

    pub fn history_begin(&mut self, grid: Grid) {
        self.arriving = Arriving::History { grid, deflated: Vec::new(), since: Vec::new() };
    }

    pub fn history_part(&mut self, data: &str) {
        if let Arriving::History { deflated, .. } = &mut self.arriving {
            let _ = BASE64_STANDARD.decode_vec(data, deflated);
        }
    }

    pub fn history_end(&mut self) -> Vec<Op> {
        let Arriving::History { grid, deflated, since } = std::mem::take(&mut self.arriving) else {
            return Vec::new();
        };
        let Some(snapshot) = Inflater::default().inflate(&deflated) else { return Vec::new() };
        self.partial = false;
        // xterm.js draws between writes, so one write keeps an older screen from flashing by.
        let mut ops = vec![Op::Reset(grid), Op::Write(snapshot)];
        for op in since {
            match (ops.last_mut(), op) {
                (Some(Op::Write(bytes)), Op::Write(more)) => bytes.extend(more),
                (_, op) => ops.push(op),
            }
        }
        ops
    }
}
