//! Snapshots and texts on their way to viewers, within a fixed budget.
//!
//! Viewers of one screen share one. Large ones are deflated as they come from the keeper. Once the budget is used up,
//! those whose readers have stalled are dropped, and new ones wait.

use std::sync::{Arc, Weak};
use std::time::Duration;

use bytes::Bytes;
use parking_lot::Mutex;
use porthole_keeper::Client;
use porthole_keeper::SnapshotFacts;
use porthole_keeper::{Form, PartHead};
use porthole_protocol::{ApiResult, TerminalId};
use tokio::sync::{Notify, OwnedMutexGuard};
use tokio::task::spawn_blocking;
use tokio::time::{Instant, sleep, timeout};

use crate::net::deflate;

/// One more may be begun while less than this is held.
const BUDGET_BYTES: usize = 32 << 20;
/// Up to here parts are kept as they come, which spares a quick viewer the deflating.
const PLAIN_BYTES: usize = 8 << 20;
/// Each socket may hold one of this size, outside the budget.
const SMALL_BYTES: usize = 64 << 10;
const PART_BYTES: usize = 64 << 10;
/// A viewer on the slowest link takes a frame far more often.
const STALL_TIMEOUT: Duration = Duration::from_secs(2);
/// Between tries while there is no room.
pub const RETRY_PAUSE: Duration = Duration::from_millis(250);

/// The owner has one of these, and all others share a second.
#[derive(Default)]
pub struct Drawings {
    held: Mutex<Vec<Weak<Drawing>>>,
    /// Held while one with history comes from the keeper.
    turn: Arc<tokio::sync::Mutex<()>>,
}

pub struct Drawing {
    /// What it is of, if it has history.
    subject: Option<(TerminalId, Form)>,
    pub facts: SnapshotFacts,
    content: Mutex<Content>,
    settled: Notify,
}

struct Content {
    parts: Vec<Part>,
    /// Of the parts, as they are kept and inflated.
    kept_bytes: usize,
    length: u64,
    stage: Stage,
    last_read: Instant,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Coming,
    Whole,
    Dropped,
}

#[derive(Clone)]
pub enum Part {
    Plain(Bytes),
    Deflated(Bytes),
}

pub enum Next {
    Part(Part),
    NotYet,
    End,
    /// Its readers have stalled, or the keeper has gone.
    Dropped,
}

impl Part {
    pub fn plain(self) -> Bytes {
        match self {
            Self::Plain(bytes) => bytes,
            Self::Deflated(blocks) => deflate::inflate_blocks(&blocks).into(),
        }
    }

    /// Blocks that can follow any others in a raw deflate stream.
    pub fn deflated(self) -> Bytes {
        match self {
            Self::Plain(bytes) => deflate::history_blocks(&bytes).into(),
            Self::Deflated(blocks) => blocks,
        }
    }
}

impl Drawing {
    fn new(subject: Option<(TerminalId, Form)>, facts: SnapshotFacts) -> Self {
        let content = Content {
            parts: Vec::new(),
            kept_bytes: 0,
            length: 0,
            stage: Stage::Coming,
            last_read: Instant::now(),
        };
        Self { subject, facts, content: content.into(), settled: Notify::new() }
    }

    fn whole(facts: SnapshotFacts, bytes: Bytes) -> Arc<Self> {
        let drawing = Self::new(None, facts);
        drawing.add(bytes.len(), Part::Plain(bytes));
        drawing.settle(Stage::Whole);
        drawing.into()
    }

    fn add(&self, length: usize, part: Part) {
        let (Part::Plain(bytes) | Part::Deflated(bytes), content) = (&part, &mut *self.content.lock());
        (content.kept_bytes, content.length) =
            (content.kept_bytes + bytes.len(), content.length + length as u64);
        content.parts.push(part);
    }

    fn settle(&self, stage: Stage) {
        let mut content = self.content.lock();
        (content.stage, content.last_read) = (stage, Instant::now());
        if stage == Stage::Dropped {
            (content.parts, content.kept_bytes) = (Vec::new(), 0);
        }
        self.settled.notify_waiters();
    }

    /// Waits until all of it has come. `None` if it has been dropped.
    pub async fn length(&self) -> Option<u64> {
        let settled = self.settled.notified();
        if self.content.lock().stage == Stage::Coming {
            settled.await;
        }
        let content = self.content.lock();
        (content.stage == Stage::Whole).then_some(content.length)
    }

    pub fn part(&self, index: usize) -> Next {
        let mut content = self.content.lock();
        content.last_read = Instant::now();
        match (content.parts.get(index), content.stage) {
            (Some(part), _) => Next::Part(part.clone()),
            (None, Stage::Coming) => Next::NotYet,
            (None, Stage::Whole) => Next::End,
            (None, Stage::Dropped) => Next::Dropped,
        }
    }
}

impl Drawings {
    fn all(&self) -> Vec<Arc<Drawing>> {
        let mut held = self.held.lock();
        held.retain(|drawing| drawing.strong_count() > 0);
        held.iter().filter_map(Weak::upgrade).collect()
    }

    fn held_bytes(&self) -> usize {
        self.all().iter().map(|drawing| drawing.content.lock().kept_bytes).sum()
    }

    /// False if the budget is used up by those that are being read.
    fn make_room(&self) -> bool {
        if self.held_bytes() >= BUDGET_BYTES {
            let has_stalled = |content: &Content| {
                content.stage == Stage::Whole && content.last_read.elapsed() >= STALL_TIMEOUT
            };
            let stalled = self.all().into_iter().filter(|drawing| has_stalled(&drawing.content.lock()));
            stalled.for_each(|drawing| drawing.settle(Stage::Dropped));
        }
        self.held_bytes() < BUDGET_BYTES
    }

    /// One that is known to be small: without history, or with a short one.
    pub async fn short(
        &self,
        keeper: &mut Client,
        id: &TerminalId,
        form: Form,
        mut history: bool,
    ) -> ApiResult<Arc<Drawing>> {
        loop {
            let (PartHead { facts, is_last }, bytes) = keeper.draw(id, form, history).await?;
            if !is_last {
                // The history has grown since it was found short.
                keeper.hang_up();
                history = false;
                continue;
            } else if bytes.len() <= SMALL_BYTES {
                return Ok(Drawing::whole(facts, bytes));
            } else if self.make_room() {
                let drawing = Drawing::whole(facts, bytes);
                self.held.lock().push(Arc::downgrade(&drawing));
                return Ok(drawing);
            }
            drop(bytes);
            sleep(RETRY_PAUSE).await;
        }
    }

    /// One with history, of any length, whose parts are still coming. `None` if there is no room for it within `wait`.
    pub async fn long(
        self: &Arc<Self>,
        mut keeper: Client,
        id: &TerminalId,
        form: Form,
        wait: Duration,
    ) -> ApiResult<Option<Arc<Drawing>>> {
        let subject = Some((id.clone(), form));
        if let Some(shared) = self.current(&mut keeper, id, form).await? {
            return Ok(Some(shared));
        }
        let Ok(turn) = timeout(wait, self.turn.clone().lock_owned()).await else { return Ok(None) };
        if let Some(shared) = self.current(&mut keeper, id, form).await? {
            return Ok(Some(shared));
        }
        if !self.make_room() {
            return Ok(None);
        }
        let first = keeper.draw(id, form, true).await?;
        let drawing = Arc::new(Drawing::new(subject, first.0.facts));
        self.held.lock().push(Arc::downgrade(&drawing));
        tokio::spawn(self.clone().receive(Arc::downgrade(&drawing), keeper, first, turn));
        Ok(Some(drawing))
    }

    /// Another viewer's snapshot, if nothing has been printed since.
    async fn current(
        &self,
        keeper: &mut Client,
        id: &TerminalId,
        form: Form,
    ) -> ApiResult<Option<Arc<Drawing>>> {
        let is_alike = |it: &Arc<Drawing>| {
            it.subject.as_ref().is_some_and(|(of, own)| of == id && *own == form)
                && it.content.lock().stage != Stage::Dropped
        };
        let Some(latest) = self.all().into_iter().rfind(is_alike) else { return Ok(None) };
        let end = keeper.mode(id).await?.end;
        Ok((form != Form::Text && latest.facts.position == end).then_some(latest))
    }

    /// Takes in the frames of a drawing, for as long as somebody wants it.
    async fn receive(
        self: Arc<Self>,
        drawing: Weak<Drawing>,
        mut keeper: Client,
        first: (PartHead, Bytes),
        _turn: OwnedMutexGuard<()>,
    ) {
        let mut frame = Ok(first);
        while let Some(drawing) = drawing.upgrade() {
            let Ok((head, bytes)) = frame else { return drawing.settle(Stage::Dropped) };
            for start in (0..bytes.len()).step_by(PART_BYTES) {
                let plain = Bytes::copy_from_slice(&bytes[start..bytes.len().min(start + PART_BYTES)]);
                let (length, mut part) = (plain.len(), Part::Plain(plain));
                if self.held_bytes() >= PLAIN_BYTES {
                    let Ok(blocks) = spawn_blocking(move || part.deflated()).await else {
                        return drawing.settle(Stage::Dropped);
                    };
                    part = Part::Deflated(blocks);
                }
                drawing.add(length, part);
            }
            if head.is_last {
                return drawing.settle(Stage::Whole);
            }
            drop(drawing);
            frame = keeper.next_part().await;
        }
    }
}
