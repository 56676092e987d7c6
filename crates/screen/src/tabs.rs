//! Tab stops.

use std::collections::BTreeSet;

/// xterm.js's default `tabStopWidth`.
const SPACING: usize = 8;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tabs(BTreeSet<usize>);

impl Tabs {
    pub fn new(cols: usize) -> Self {
        Self((0..cols).step_by(SPACING).collect())
    }

    pub fn set(&mut self, col: usize) {
        self.0.insert(col);
    }

    pub fn remove(&mut self, col: usize) {
        self.0.remove(&col);
    }

    pub fn before(&self, cols: usize) -> impl Iterator<Item = usize> {
        self.0.range(..cols).copied()
    }

    /// The column `count` stops to the right, or else the last one.
    pub fn forward(&self, col: usize, count: usize, cols: usize) -> usize {
        self.0.range(col + 1..).nth(count - 1).map_or(cols - 1, |&stop| stop.min(cols - 1))
    }

    /// The column `count` stops to the left, or else the first one.
    pub fn backward(&self, col: usize, count: usize) -> usize {
        self.0.range(..col).nth_back(count - 1).copied().unwrap_or(0)
    }

    /// Drops the stops past the new edge, and continues the default spacing from the last one up to it.
    pub fn resize(&mut self, cols: usize) {
        let had_stop_at_edge = self.0.split_off(&cols).contains(&cols);
        if !had_stop_at_edge {
            let last = self.backward(cols, 1);
            self.0.extend((last..cols).step_by(SPACING));
        }
    }
}
