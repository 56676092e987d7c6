//! The holder: the shells' parent, which keeps their PTYs open while keepers come and go.
//!
//! It is never upgraded under a running shell, so it does as little as it can. No terminal byte passes through it.

pub mod client;
mod shells;
pub mod wire;

use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use anyhow::Result;
use porthole_system::process::{self, Role};
use porthole_system::store::Store;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use signal_hook::consts::{SIGCHLD, SIGXFSZ};

use shells::Shells;
use wire::{Inventory, Reply, Request};

/// How long a holder with no terminals waits for a keeper that it expects.
const FIRST_CONNECTION_WAIT: Duration = Duration::from_secs(10);
/// A pause after a failed accept, which is mostly for want of descriptors.
const ACCEPT_RETRY: Duration = Duration::from_millis(100);
const LAST_WORDS_BYTES: usize = 256;

#[derive(Default)]
struct Holder {
    shells: Shells,
    watchers: Vec<UnixStream>,
    /// Since when a keeper has been expected: the first, or the one that is to hear the last words.
    waiting_since: Option<Instant>,
    note: String,
    last_words: String,
}

/// Runs until it has neither terminals nor a keeper. If it is killed, the terminals hang up.
pub fn run(store: &Store) -> Result<()> {
    process::detach();
    // Past a limit on the size of files, the write must fail and not the process.
    signal_hook::flag::register(SIGXFSZ, std::sync::Arc::new(AtomicBool::new(false)))?;
    let Some(_claim) = Role::Holder.claim(store)? else { return Ok(()) };
    let listener = store.listen_blocking(&Role::Holder.socket())?;
    listener.set_nonblocking(true)?;
    // What a shell leaves behind becomes our child, so it is reaped even where init would not. qemu refuses this.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::set_child_subreaper(Some(rustix::process::getpid()));
    let (mut children, alarm) = UnixStream::pair()?;
    children.set_nonblocking(true)?;
    signal_hook::low_level::pipe::register(SIGCHLD, alarm)?;

    let mut holder = Holder { waiting_since: Some(Instant::now()), ..Holder::default() };
    loop {
        let is_early = holder.waiting_since.is_some_and(|since| since.elapsed() < FIRST_CONNECTION_WAIT);
        if !is_early && holder.watchers.is_empty() && holder.shells.is_empty() {
            return Ok(());
        }
        let streams = holder.watchers.iter().chain([&children]).map(|it| PollFd::new(it, PollFlags::IN));
        let mut waited_on: Vec<_> = streams.chain([PollFd::new(&listener, PollFlags::IN)]).collect();
        let _ = poll(&mut waited_on, is_early.then_some(&Timespec { tv_sec: 1, tv_nsec: 0 }));

        let _ = children.read(&mut [0; 256]);
        holder.hear_watchers();
        if holder.shells.reap() {
            holder.watchers.iter_mut().for_each(|watcher| _ = watcher.write(b"\n"));
        }
        match listener.accept() {
            Ok((stream, _)) => _ = holder.answer(stream),
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            Err(_) => std::thread::sleep(ACCEPT_RETRY),
        }
    }
}

impl Holder {
    fn hear_watchers(&mut self) {
        let mut words = [0; LAST_WORDS_BYTES];
        self.watchers.retain_mut(|watcher| match watcher.read(&mut words) {
            Ok(count @ 1..) => {
                self.last_words = String::from_utf8_lossy(&words[..count]).into_owned();
                self.waiting_since = Some(Instant::now());
                true
            }
            Ok(0) => false,
            Err(error) => matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted),
        });
    }

    fn answer(&mut self, stream: UnixStream) -> io::Result<()> {
        wire::prepare(&stream)?;
        if !process::is_own_account(&stream) {
            return Ok(());
        }
        let mut line = String::new();
        BufReader::new(&stream).read_line(&mut line)?;
        let request = match serde_json::from_str(&line) {
            Ok(request) => request,
            Err(why) => return wire::send(&stream, &Reply::Failed(why.to_string()), None),
        };
        let (mut lent, is_watcher) = (None, matches!(request, Request::Watch));
        let reply = match request {
            Request::Watch => Ok(Reply::Done),
            Request::List => Ok(Reply::Inventory(Inventory {
                terminals: self.shells.list(),
                note: self.note.clone(),
                last_words: std::mem::take(&mut self.last_words),
            })),
            Request::Run(job) => self.shells.run(job).map(|()| Reply::Done),
            Request::Lend(id) => self.shells.lend(&id).map(|(pid, master)| {
                lent = Some(master);
                Reply::Lent { pid }
            }),
            Request::Note { id: Some(id), note } => self.shells.note(&id, note).map(|()| Reply::Done),
            Request::Note { id: None, note } => {
                self.note = note;
                Ok(Reply::Done)
            }
            Request::Release(id) => self.shells.release(&id).map(|()| Reply::Done),
            Request::Forget(id) => {
                self.shells.forget(&id);
                Ok(Reply::Done)
            }
        };
        wire::send(&stream, &reply.unwrap_or_else(|why| Reply::Failed(format!("{why:#}"))), lent)?;
        if is_watcher {
            stream.set_nonblocking(true)?;
            self.watchers.push(stream);
            self.waiting_since = None;
        }
        Ok(())
    }
}
