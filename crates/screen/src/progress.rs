//! How far a program says that it has come, with OSC 9;4.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    Running = 1,
    Failed = 2,
    /// It runs, and cannot tell how far it is.
    Indeterminate = 3,
    Paused = 4,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    pub pace: Pace,
    pub percent: u8,
}

impl Progress {
    /// What holds after a report of `STATE;PERCENT`. One that makes no sense changes nothing.
    pub(crate) fn after(before: Option<Self>, report: &str) -> Option<Self> {
        let mut fields = report.split(';');
        let pace = match fields.next().unwrap_or_default() {
            "" | "0" => return None,
            "1" => Pace::Running,
            "2" => Pace::Failed,
            "3" => Pace::Indeterminate,
            "4" => Pace::Paused,
            _ => return before,
        };
        let percent = match fields.next().filter(|field| !field.is_empty()).map(str::parse::<f64>) {
            Some(Ok(percent)) => percent.clamp(0.0, 100.0) as u8,
            Some(Err(_)) => return before,
            None if pace == Pace::Running => 0,
            None => before.map_or(0, |before| before.percent),
        };
        Some(Self { pace, percent })
    }
}

/// The sequence that reports it.
impl fmt::Display for Progress {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "\x1b]9;4;{};{}\x1b\\", self.pace as u8, self.percent)
    }
}
