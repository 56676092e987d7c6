//! What a viewer is sent: every byte while it keeps up, the current screen when it does not, and then its history.

use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use bytes::Bytes;
use porthole_keeper::{Client, PrivateRange};
use porthole_keeper::{Form, Output as Found, Read, SnapshotFacts};
use porthole_protocol::socket::{FromServer, HistoryMode, Options};
use tokio::time::{Instant, sleep, sleep_until};

use super::lag::{Lag, MOST_LAG_AFTER_TYPING};
use super::paced_sender::PacedSender;
use crate::http::streams::socket::End;
use crate::net::deflate;
use crate::terminals::drawings::{self, Drawing, Drawings, Next};
use crate::terminals::{Terminals, Viewing};

/// A flood shows as twenty screens a second.
const SKIP_INTERVAL: Duration = Duration::from_millis(50);
/// How long a viewer must keep up before it gets its history again.
const CALM_TIME: Duration = Duration::from_millis(300);
/// After this much at once, more is likely to follow. An echo is far less, and so never makes the next one wait.
const STREAM_BYTES: usize = 1024;
/// How long output then gathers, as each frame wakes three processes.
const GATHERING_TIME: Duration = Duration::from_millis(2);
/// A first snapshot up to this size goes whole: a quarter of a second at 1 Mbit/s.
const SMALL_SNAPSHOT_BYTES: u64 = 32 << 10;
/// How long a viewer that takes its history in line waits for room for it, before it gets the screen alone.
const FIRST_HISTORY_WAIT: Duration = Duration::from_secs(10);
/// The same for one that has its screen, and whose echo waits meanwhile.
const LATER_HISTORY_WAIT: Duration = Duration::from_millis(50);
/// Between looks for the next part of a history that the keeper is still drawing.
const PART_POLL: Duration = Duration::from_millis(2);

pub struct Output<'a> {
    terminals: &'a Terminals,
    viewing: &'a Viewing,
    paced: &'a PacedSender<'a>,
    keeper: Client,
    /// A guest, or a token that only reads. It is sent nothing that the owner cannot see.
    is_guarded: bool,
    resume: Option<u64>,
    in_background: bool,
    wants_layout: bool,
    position: u64,
    history: History,
    /// The viewer may lack the normal screen, as the alternate one covered that at this position.
    covered_at: Option<u64>,
    behind_since: Option<Instant>,
    skipped_at: Option<Instant>,
}

/// What the viewer has of the lines that scrolled off.
enum History {
    Whole,
    /// It is not to be asked for before then.
    Owed(Instant),
    /// A whole snapshot waits for the viewer to reach its position.
    Ready(Arc<Drawing>, SnapshotFacts),
    /// That snapshot is being sent: what is left of the part at hand, deflated, and the number of the next.
    Sending {
        drawing: Arc<Drawing>,
        rest: Bytes,
        next: usize,
    },
}

impl<'a> Output<'a> {
    pub fn new(
        terminals: &'a Terminals,
        viewing: &'a Viewing,
        options: &Options,
        paced: &'a PacedSender<'a>,
    ) -> Self {
        let is_guarded = !viewing.who.role.writes_freely();
        Self {
            terminals,
            viewing,
            paced,
            keeper: terminals.keeper(),
            is_guarded,
            resume: options.resume,
            in_background: options.history != HistoryMode::Inline,
            wants_layout: options.layout,
            position: options.resume.unwrap_or_default(),
            history: if options.history == HistoryMode::Owed {
                History::Owed(Instant::now())
            } else {
                History::Whole
            },
            covered_at: options.resume.filter(|_| is_guarded),
            behind_since: None,
            skipped_at: None,
        }
    }

    pub async fn run(mut self) -> End {
        let sending = async {
            if self.resume.is_none() {
                self.attach().await?;
            }
            loop {
                self.paced.note_position(self.position);
                self.send_next().await?;
            }
        };
        let Err::<std::convert::Infallible, _>(end) = sending.await;
        end
    }

    fn drawings(&self) -> &'a Arc<Drawings> {
        self.terminals.drawings(self.viewing.who.role)
    }

    async fn short(&mut self, history: bool) -> Result<Arc<Drawing>, End> {
        let form = Form::Snapshot { is_guarded: self.is_guarded };
        Ok(self.drawings().short(&mut self.keeper, &self.viewing.terminal, form, history).await?)
    }

    async fn long(&self, wait: Duration) -> Result<Option<Arc<Drawing>>, End> {
        let form = Form::Snapshot { is_guarded: self.is_guarded };
        Ok(self.drawings().long(self.terminals.keeper(), &self.viewing.terminal, form, wait).await?)
    }

    /// Starts the viewer's screen afresh.
    async fn attach(&mut self) -> Result<(), End> {
        let mut snapshot = self.short(false).await?;
        let facts = snapshot.facts;
        let whole_bytes = snapshot.length().await.unwrap_or(0) + facts.history_bytes as u64;
        if facts.is_partial() && whole_bytes <= SMALL_SNAPSHOT_BYTES {
            snapshot = self.short(true).await?;
        } else if facts.is_partial() && !self.in_background {
            snapshot = self.long(FIRST_HISTORY_WAIT).await?.unwrap_or(snapshot);
        }
        if self.draw_while(snapshot, || true).await? { Ok(()) } else { self.skip().await }
    }

    /// Sends live output if there is any, and then a step of whatever history is owed.
    async fn send_next(&mut self) -> Result<(), End> {
        let frame = self.paced.room().await;
        let (max, wait) = match &self.history {
            History::Whole => (frame, None),
            History::Owed(due) => (frame, Some(self.until_calm().max(*due - Instant::now()))),
            History::Ready(_, facts) => {
                (frame.min((facts.position - self.position) as usize), Some(Duration::ZERO))
            }
            History::Sending { drawing, rest, next } => {
                let is_awaited = rest.is_empty() && matches!(drawing.part(*next), Next::NotYet);
                (frame, Some(if is_awaited { PART_POLL } else { Duration::ZERO }))
            }
        };
        if max == 0 {
            return self.send_owed_history().await;
        }
        let (from, is_resuming) = (self.position, self.resume == Some(self.position));
        let wait_ms = wait.map(|wait| wait.as_millis() as u64);
        let read = Read { from, max, wait_ms, is_resuming, is_guarded: self.is_guarded };
        match self.keeper.read(&self.viewing.terminal, read).await? {
            (Found::Bytes { left_alternate_at, .. }, _)
                if self.covered_at.is_some_and(|at| at < left_alternate_at) =>
            {
                return self.attach().await;
            }
            (Found::Bytes { end, .. }, _) if self.should_skip(end.saturating_sub(from)) => {
                tracing::debug!(behind = end.saturating_sub(from), "the viewer skips to the current screen");
                return self.skip().await;
            }
            (Found::Bytes { end, private, .. }, bytes) => {
                self.send_output(self.masked(bytes, &private), end).await?
            }
            (Found::Resized(grid, Some(layout)), _) => {
                self.position += 1;
                let layout = self.wants_layout.then_some(layout);
                self.paced.sender.json(&FromServer::Resize { grid, layout }).await?;
            }
            (Found::Resized(grid, None), _) => {
                self.paced.sender.json(&FromServer::Resize { grid, layout: None }).await?;
                return self.attach().await;
            }
            // A viewer that was away for long has not fallen behind; it starts like a new one.
            (Found::Lost, _) if is_resuming => return self.attach().await,
            (Found::Lost, _) => {
                tracing::debug!(from, "the keeper no longer has the viewer's position, so it skips");
                return self.skip().await;
            }
            (Found::Exited(code), _) if matches!(self.history, History::Whole) => {
                self.paced.sender.json(&FromServer::Exit { code }).await?;
                return Err(End::DONE);
            }
            (Found::Exited(_), _) => {
                (self.skipped_at, self.behind_since) = (None, None);
                sleep(wait.unwrap_or_default().min(PART_POLL)).await;
            }
        }
        self.send_owed_history().await
    }

    /// A program copies to the clipboard of whoever has control at this moment.
    fn masked(&self, bytes: Bytes, private: &[PrivateRange]) -> Bytes {
        if private.is_empty() {
            return bytes;
        }
        let mut bytes = Vec::from(bytes);
        let hidden = private.iter().filter(|range| !(range.is_clipboard && self.viewing.has_lock()));
        hidden.for_each(|range| range.mask(&mut bytes, self.position));
        bytes.into()
    }

    /// `end` is the position after all output so far.
    async fn send_output(&mut self, bytes: Bytes, end: u64) -> Result<(), End> {
        if !bytes.is_empty() {
            self.position += bytes.len() as u64;
            let is_streaming = bytes.len() >= STREAM_BYTES && self.position == end;
            self.paced.send_output(bytes).await?;
            if is_streaming {
                sleep(GATHERING_TIME).await;
            }
        }
        Ok(())
    }

    fn should_skip(&mut self, backlog: u64) -> bool {
        if backlog <= self.paced.window() {
            self.behind_since = None;
            return false;
        }
        let since = *self.behind_since.get_or_insert_with(Instant::now);
        let lag = Lag {
            bytes: backlog,
            has_just_skipped: !self.until_calm().is_zero(),
            has_typed: self.paced.typed_since(since),
            has_background_history: self.in_background,
        };
        since.elapsed() >= lag.allowance()
    }

    fn until_calm(&self) -> Duration {
        self.skipped_at.map_or(Duration::ZERO, |at| CALM_TIME.saturating_sub(at.elapsed()))
    }

    async fn skip(&mut self) -> Result<(), End> {
        loop {
            if let Some(at) = self.skipped_at {
                sleep_until(at + SKIP_INTERVAL).await;
            }
            let snapshot = self.short(false).await?;
            let is_whole = self.draw_while(snapshot, || true).await?;
            self.skipped_at = Some(Instant::now());
            if is_whole {
                return Ok(());
            }
        }
    }

    async fn send_owed_history(&mut self) -> Result<(), End> {
        let is_due = matches!(self.history, History::Owed(due) if due <= Instant::now());
        if is_due && self.until_calm().is_zero() && self.behind_since.is_none() {
            self.history = match self.long(LATER_HISTORY_WAIT).await? {
                None => History::Owed(Instant::now() + drawings::RETRY_PAUSE),
                Some(snapshot) if !self.in_background => return self.draw_unless_typing(snapshot).await,
                Some(snapshot) => History::Ready(snapshot.clone(), snapshot.facts),
            };
        }
        match &mut self.history {
            History::Ready(drawing, facts) if facts.position == self.position => {
                let grid = facts.grid;
                self.covered_at = self.covered_at.or(facts.lacks_normal_screen.then_some(facts.position));
                self.history = History::Sending { drawing: drawing.clone(), rest: Bytes::new(), next: 0 };
                self.paced.sender.json(&FromServer::HistoryBegin(grid)).await
            }
            History::Sending { drawing, rest, next } => {
                if rest.is_empty() {
                    let mut blocks = match drawing.part(*next) {
                        Next::Part(part) => part.deflated().to_vec(),
                        Next::NotYet => return Ok(()),
                        Next::End => return self.end_history().await,
                        Next::Dropped => return self.skip().await,
                    };
                    deflate::pad(&mut blocks);
                    (*rest, *next) = (blocks.into(), *next + 1);
                }
                let part = rest.split_to((self.paced.room().await * 3 / 4).min(rest.len()));
                self.paced.send_history(BASE64_STANDARD.encode(part)).await
            }
            History::Whole | History::Owed(_) | History::Ready(..) => Ok(()),
        }
    }

    async fn end_history(&mut self) -> Result<(), End> {
        self.history = History::Whole;
        self.paced.send_history(BASE64_STANDARD.encode(deflate::LAST_BLOCK)).await?;
        self.paced.sender.json(&FromServer::HistoryEnd).await
    }

    /// History inside a snapshot holds up the echo, so typing puts it off until the next calm.
    async fn draw_unless_typing(&mut self, snapshot: Arc<Drawing>) -> Result<(), End> {
        let (paced, start) = (self.paced, Instant::now());
        let keep_on = || !paced.typed_since(start) || start.elapsed() < MOST_LAG_AFTER_TYPING;
        if self.draw_while(snapshot, keep_on).await? { Ok(()) } else { self.skip().await }
    }

    /// True if all of it was sent.
    async fn draw_while(&mut self, snapshot: Arc<Drawing>, keep_on: impl Fn() -> bool) -> Result<bool, End> {
        let (facts, Some(length)) = (snapshot.facts, snapshot.length().await) else { return Ok(false) };
        let (SnapshotFacts { position, grid, .. }, partial) = (facts, facts.is_partial());
        tracing::debug!(position, length, partial, "a snapshot is sent");
        self.paced.sender.json(&FromServer::Snapshot { grid, position, length, partial }).await?;
        (self.position, self.behind_since, self.resume) = (position, None, None);
        self.history = if partial { History::Owed(Instant::now()) } else { History::Whole };
        self.covered_at = facts.lacks_normal_screen.then_some(position);
        let (mut index, mut sent, mut total) = (0, 0, 0);
        while total < length && keep_on() {
            // The part is fetched anew for each frame, so that a viewer that stops reading holds none.
            let frame = self.paced.room().await;
            let Next::Part(part) = snapshot.part(index) else { break };
            let (part, start) = (part.plain(), sent);
            let bytes = Bytes::copy_from_slice(&part[start..part.len().min(start + frame)]);
            total += bytes.len() as u64;
            (index, sent) = if start + frame < part.len() { (index, start + frame) } else { (index + 1, 0) };
            drop(part);
            self.paced.send_output(bytes).await?;
        }
        Ok(total == length)
    }
}
