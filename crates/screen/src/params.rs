//! The numeric parameters of a control sequence.

use std::fmt;

/// xterm.js keeps this many parameters, and as many sub-parameters, and ignores the rest.
const CAPACITY: usize = 32;
/// xterm.js clamps each number to this.
const MAX_VALUE: u64 = i32::MAX as u64;

/// Where the next digit goes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Target {
    #[default]
    Value,
    Sub,
    /// A sub-parameter that did not fit.
    SpareSub,
    /// Anything after the last parameter that fitted.
    Spare,
}

#[derive(Clone, Default)]
pub struct Params {
    values: [u32; CAPACITY],
    /// The index of the parameter being read; there is always at least one.
    last: usize,
    subs: [Option<u32>; CAPACITY],
    /// Where each parameter's sub-parameters end.
    sub_ends: [u8; CAPACITY],
    target: Target,
}

fn with_digit(value: u32, digit: u8) -> u32 {
    (u64::from(value) * 10 + u64::from(digit - b'0')).min(MAX_VALUE) as u32
}

impl Params {
    pub fn clear(&mut self) {
        (self.last, self.values[0], self.sub_ends[0], self.target) = (0, 0, 0, Target::Value);
    }

    /// Takes a digit, `:` or `;`.
    pub fn push(&mut self, byte: u8) {
        let sub_count = usize::from(self.sub_ends[self.last]);
        match (byte, self.target) {
            (b'0'..=b'9', Target::Value) => self.values[self.last] = with_digit(self.values[self.last], byte),
            (_, Target::Spare) => {}
            (b';', _) if self.last + 1 == CAPACITY => self.target = Target::Spare,
            (b';', _) => {
                self.last += 1;
                self.values[self.last] = 0;
                self.sub_ends[self.last] = self.sub_ends[self.last - 1];
                self.target = Target::Value;
            }
            (b':', _) if sub_count == CAPACITY => self.target = Target::SpareSub,
            (b':', _) => {
                self.subs[sub_count] = None;
                self.sub_ends[self.last] += 1;
                self.target = Target::Sub;
            }
            (_, Target::Sub) => {
                let sub = &mut self.subs[sub_count - 1];
                *sub = Some(with_digit(sub.unwrap_or(0), byte));
            }
            _ => {}
        }
    }

    /// Starts afresh with the digits and semicolons that `bytes` begin with, and gives how many it has taken.
    #[inline]
    pub fn start_with(&mut self, bytes: &[u8]) -> usize {
        let (mut last, mut value, mut taken) = (0, 0, 0);
        for &byte in bytes {
            match byte {
                b'0'..=b'9' => value = with_digit(value, byte),
                b';' if last + 1 < CAPACITY => (self.values[last], last, value) = (value, last + 1, 0),
                _ => break,
            }
            taken += 1;
        }
        (self.values[last], self.last, self.sub_ends, self.target) =
            (value, last, [0; CAPACITY], Target::Value);
        taken
    }

    pub fn has_subs(&self) -> bool {
        self.sub_ends[self.last] > 0
    }

    pub fn values(&self) -> &[u32] {
        &self.values[..=self.last]
    }

    /// A parameter, or 0 if it is missing.
    pub fn get(&self, index: usize) -> u32 {
        self.values().get(index).copied().unwrap_or(0)
    }

    /// A parameter that counts something, for which 0 means 1.
    pub fn count(&self, index: usize) -> usize {
        self.get(index).max(1) as usize
    }

    /// The sub-parameters of a parameter that exists; `None` for each that was left empty.
    pub fn subs(&self, index: usize) -> &[Option<u32>] {
        let start = index.checked_sub(1).map_or(0, |before| self.sub_ends[before]);
        &self.subs[usize::from(start)..usize::from(self.sub_ends[index])]
    }
}

/// Text that leaves a parser with the same parameters, ready for the same next digit.
impl fmt::Display for Params {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (index, value) in self.values().iter().enumerate() {
            write!(f, "{}{value}", if index == 0 { "" } else { ";" })?;
            for sub in self.subs(index) {
                match sub {
                    Some(sub) => write!(f, ":{sub}")?,
                    None => f.write_str(":")?,
                }
            }
        }
        f.write_str(match self.target {
            Target::Value | Target::Sub => "",
            Target::SpareSub => ":",
            Target::Spare => ";",
        })
    }
}
