//! Keeps a write that began before a terminal was cleared or closed from bringing its text back.

use std::io::{self, Write};
use std::sync::Arc;

use parking_lot::Mutex;

/// Counts the times that a terminal's stored text had to go.
#[derive(Default)]
pub struct Generations(Arc<Mutex<u64>>);

/// The one in which a write began.
pub struct Generation(Arc<Mutex<u64>>, u64);

impl Generations {
    pub fn current(&self) -> Generation {
        Generation(self.0.clone(), *self.0.lock())
    }

    /// Ends the current one. No write of that comes after `erase`.
    pub fn advance<T>(&self, erase: impl FnOnce() -> T) -> T {
        let mut count = self.0.lock();
        *count += 1;
        erase()
    }
}

impl Generation {
    pub fn is_over(&self) -> bool {
        *self.0.lock() != self.1
    }

    /// Does `work`, which must be quick, unless this generation is over.
    pub fn unless_over<T>(&self, work: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
        let count = self.0.lock();
        if *count == self.1 { work() } else { Err(io::Error::other("the terminal has been cleared since")) }
    }

    /// `out`, for as long as this generation lasts.
    pub fn guard<W: Write>(&self, out: W) -> Guarded<'_, W> {
        Guarded(self, out)
    }
}

pub struct Guarded<'a, W>(&'a Generation, W);

impl<W: Write> Write for Guarded<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.unless_over(|| self.1.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.1.flush()
    }
}
