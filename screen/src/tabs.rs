//! Tab stops.

use std::collections::BTreeSet;

/// xterm.js's default `tabStopWidth`.
const SPACING: usize = 8;

/// The stops can lie past the right edge, where they wait for the window to grow again.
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

    /// After a resize, continues the default spacing from the last stop to the new edge.
    pub fn extend_to(&mut self, cols: usize) {
        if !self.0.contains(&cols) {
            let last = self.backward(cols, 1);
            self.0.extend((last..cols).step_by(SPACING));
        }
    }
}
