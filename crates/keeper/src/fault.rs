//! Which terminal's output has brought a keeper down.
//!
//! A panic is caught, and costs that screen. What cannot be caught ends in an abort, and the keeper's last words to the
//! holder then name the terminal. They name none if memory has run out, which any terminal may be the one to meet.

use std::cell::Cell;
use std::io;
use std::os::unix::net::UnixStream;
use std::panic::{AssertUnwindSafe, catch_unwind};

use porthole_protocol::TerminalId;
use signal_hook::consts::SIGABRT;

/// A terminal's id and then what is being read of it, in a form that a signal handler can use.
#[derive(Clone, Copy)]
pub struct Suspect([u8; 17]);

const OF_OUTPUT: u8 = b' ';
const OF_CHECKPOINT: u8 = b'c';

/// What a keeper's last words say of one terminal.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Blame {
    Nothing,
    Output,
    Checkpoint,
}

pub fn blame(last_words: &str, id: &str) -> Blame {
    match last_words.strip_prefix(id).map(str::as_bytes) {
        Some([OF_CHECKPOINT]) => Blame::Checkpoint,
        Some(_) => Blame::Output,
        None => Blame::Nothing,
    }
}

thread_local! {
    static AT_WORK: Cell<Option<Suspect>> = const { Cell::new(None) };
}

impl Suspect {
    pub fn new(id: &TerminalId) -> Self {
        Self([id.0.as_bytes(), &[OF_OUTPUT]].concat().try_into().unwrap_or_default())
    }

    /// The same terminal, while its checkpoint is read or while its program's output is.
    pub fn reading_checkpoint(mut self, is_checkpoint: bool) -> Self {
        self.0[16] = if is_checkpoint { OF_CHECKPOINT } else { OF_OUTPUT };
        self
    }

    /// Runs some of the emulator. `None` if that panics.
    pub fn guard<T>(self, work: impl FnOnce() -> T) -> Option<T> {
        AT_WORK.set(Some(self));
        let outcome = catch_unwind(AssertUnwindSafe(work)).ok();
        AT_WORK.set(None);
        outcome
    }
}

pub fn report_to(holder: UnixStream) -> io::Result<()> {
    let report = move || {
        // The C library's allocator leaves this behind when it fails.
        let is_out_of_memory = io::Error::last_os_error().kind() == io::ErrorKind::OutOfMemory;
        if let Some(Suspect(id)) = AT_WORK.get().filter(|_| !is_out_of_memory) {
            let _ = rustix::io::write(&holder, &id);
        }
        let _ = signal_hook::low_level::emulate_default_handler(SIGABRT);
    };
    #[expect(unsafe_code, reason = "no safe wrapper runs code in a signal handler")]
    // SAFETY: it reads a constant-initialised cell of its own thread, and makes async-signal-safe calls only.
    let registered = unsafe { signal_hook::low_level::register(SIGABRT, report) };
    registered.map(drop)
}

/// No output is known that aborts the emulator, so a debug build can be told to take some for that, or for output that
/// uses up all memory.
#[cfg(debug_assertions)]
pub fn provoke(output: &[u8]) {
    static TRIGGERS: std::sync::LazyLock<[Option<String>; 2]> = std::sync::LazyLock::new(|| {
        ["PORTHOLE_TEST_POISON", "PORTHOLE_TEST_GREED"].map(|name| std::env::var(name).ok())
    });
    let is_in_output =
        |it: &Option<String>| it.as_ref().is_some_and(|it| String::from_utf8_lossy(output).contains(it));
    if is_in_output(&TRIGGERS[0]) {
        std::process::abort();
    }
    if is_in_output(&TRIGGERS[1]) {
        std::hint::black_box(Vec::<u8>::with_capacity(1 << 62));
    }
}
