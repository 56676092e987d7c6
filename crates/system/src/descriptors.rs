//! The limit on open files, and a few descriptors that are kept back for when it is reached.

use std::fs::File;
use std::io;

use parking_lot::Mutex;
use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};

/// Enough for several changes of the state folder at once.
const SPARE_DESCRIPTORS: usize = 8;

static KEPT_BACK: Mutex<Vec<File>> = Mutex::new(Vec::new());

/// It is asked each time, as it can be changed from outside.
pub fn limit() -> usize {
    getrlimit(Resource::Nofile).current.map_or(usize::MAX, |limit| limit as usize)
}

/// It passes as soon as something is closed.
pub fn is_out_of_descriptors(error: &io::Error) -> bool {
    matches!(Errno::from_io_error(error), Some(Errno::MFILE | Errno::NFILE))
}

/// Opens the spare descriptors that are missing. False if they cannot all be had.
pub fn keep_spares() -> bool {
    let mut spares = KEPT_BACK.lock();
    let missing = SPARE_DESCRIPTORS - spares.len();
    spares.extend(std::iter::repeat_with(|| File::open("/")).take(missing).map_while(Result::ok));
    spares.len() == SPARE_DESCRIPTORS
}

/// Runs `open`, and gives up spare descriptors for it if it finds none free.
pub fn with_spare<T>(open: impl Fn() -> io::Result<T>) -> io::Result<T> {
    let mut outcome = open();
    if outcome.as_ref().is_err_and(is_out_of_descriptors) {
        let mut spares = KEPT_BACK.lock();
        while outcome.as_ref().is_err_and(is_out_of_descriptors) && spares.pop().is_some() {
            outcome = open();
        }
    }
    outcome
}
