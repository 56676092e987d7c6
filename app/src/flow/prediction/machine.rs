//! When a guess may be shown: only while the line has proved that it echoes.

use std::time::Duration;

use porthole_protocol::Timestamp;
use porthole_protocol::limits::PROOF_LIFE;
use porthole_protocol::socket::Echo;

use super::key::Key;
use super::line_model::{LineModel, Overlay, Own, View};

/// A guess that has waited so long is late.
pub const LATE_AFTER: Duration = Duration::from_millis(500);
/// More keys than fit into a round trip. Those after them count as one that is not predicted.
const MOST_KEYS: usize = 64;

#[derive(Clone, Debug)]
pub enum Event {
    /// With the offset in the stream of input after it.
    Typed(Key, u64),
    Heard(Echo),
    /// The screen has dealt with some output.
    Seen(View),
    /// Nothing is known of the screen, or of what has become of the input.
    Lost,
}

#[derive(Default)]
pub struct Predictor {
    /// Those whose effect has not been seen, nor given up on.
    keys: Vec<Pending>,
    /// The offset up to which the program has the input, and whether it takes that key by key.
    written: u64,
    is_raw: bool,
    turn: Turn,
    view: Option<View>,
    proof: Option<Proof>,
}

#[derive(Clone, Copy)]
struct Pending {
    key: Key,
    end: u64,
    at: Timestamp,
    is_typed_ahead: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Turn {
    #[default]
    Open,
    /// Enter has been pressed at this offset, and nothing has come of it yet.
    Entered(u64),
    /// This line was begun before then, so its reader is unknown.
    Ahead,
}

struct Proof {
    /// The latest that was as expected. A redraw can come in pieces, so the screen may yet return to it.
    view: View,
    own: Own,
    renewed_at: Timestamp,
}

impl Predictor {
    pub fn step(&mut self, event: Event, now: Timestamp) {
        match event {
            Event::Typed(key, end) => self.typed(key, end, now),
            Event::Heard(echo) => self.heard(echo, now),
            Event::Seen(view) => self.seen(view, now),
            Event::Lost => {
                (self.view, self.proof) = (None, None);
                // Their echoes may still come, and must not be taken for those of later keys.
                self.keys.iter_mut().for_each(|pending| pending.key = Key::Other);
            }
        }
    }

    pub fn has_view(&self) -> bool {
        self.view.is_some()
    }

    pub fn overlay(&self, now: Timestamp) -> Overlay {
        let Some(proof) = self.proof.as_ref().filter(|_| self.is_on_track()) else { return Overlay::new() };
        let mut model = LineModel::of(&proof.view, proof.own);
        for Pending { key, at, end, .. } in &self.keys {
            if !model.is_sure(*key) && *end <= self.written {
                // The screen may have shown the guesses before it already, and lost them to this key.
                return Overlay::new();
            }
            if !model.is_sure(*key) || model.press(*key, now.since(*at) >= LATE_AFTER).is_none() {
                break;
            }
        }
        model.overlay()
    }

    fn is_on_track(&self) -> bool {
        self.proof.as_ref().map(|proof| &proof.view) == self.view.as_ref()
    }

    fn typed(&mut self, mut key: Key, end: u64, now: Timestamp) {
        self.turn = match (key, self.turn) {
            (Key::Enter, _) => Turn::Entered(end),
            (_, Turn::Open) => Turn::Open,
            (_, Turn::Entered(_) | Turn::Ahead) => Turn::Ahead,
        };
        let is_stale = self.proof.as_ref().is_some_and(|proof| now.since(proof.renewed_at) > PROOF_LIFE);
        if is_stale || self.keys.len() >= MOST_KEYS {
            self.proof = None;
        }
        if self.keys.len() >= MOST_KEYS {
            self.keys.clear();
            key = Key::Other;
        }
        self.keys.push(Pending { key, end, at: now, is_typed_ahead: self.turn == Turn::Ahead });
    }

    /// The keys that the program has, and whose effect is still to be seen.
    fn delivered(&self) -> &[Pending] {
        &self.keys[..self.keys.partition_point(|pending| pending.end <= self.written)]
    }

    fn heard(&mut self, Echo { input, reflected, canonical }: Echo, now: Timestamp) {
        (self.written, self.is_raw) = (self.written.max(input), !canonical);
        if canonical || !self.delivered().iter().all(|pending| pending.key.is_predicted()) {
            self.proof = None;
        }
        // An echo can overtake the report of its key.
        if !self.is_on_track() {
            self.follow(now);
        }
        if reflected {
            let unechoed = self.keys.partition_point(|pending| pending.end <= input);
            if unechoed > 0 || !self.is_on_track() {
                self.proof = None;
            }
            self.keys.drain(..unechoed);
        }
    }

    fn seen(&mut self, view: View, now: Timestamp) {
        if matches!(self.turn, Turn::Entered(end) if end <= self.written) {
            self.turn = Turn::Open;
        }
        let before = self.view.replace(view);
        if self.follow(now).is_none()
            && let Some(before) = before
        {
            self.prove(&before, now);
        }
    }

    /// Carries the proof on, if the screen shows the effect of the next few keys or of none.
    fn follow(&mut self, now: Timestamp) -> Option<()> {
        let (proof, view) = self.proof.as_ref().zip(self.view.as_ref())?;
        let mut model = LineModel::of(&proof.view, proof.own);
        let mut best = model.is_shown_by(view).then_some((0, proof.own, proof.renewed_at));
        for (index, pending) in self.delivered().iter().enumerate() {
            if model.press(pending.key, false).is_none() {
                break;
            }
            if model.is_shown_by(view) {
                best = Some((index + 1, model.own, now));
            }
        }
        let (count, own, renewed_at) = best?;
        self.proof = Some(Proof { view: view.clone(), own, renewed_at });
        self.keys.drain(..count);
        Some(())
    }

    /// Looks for a run of keys whose echo is just what the screen has gained since `before`.
    fn prove(&mut self, before: &View, now: Timestamp) -> Option<()> {
        let (view, keys) = (self.view.as_ref()?, self.delivered());
        if !self.is_raw || !keys.iter().all(|pending| pending.key.is_predicted()) {
            return None;
        }
        // Behind ssh or tmux, a PTY that is not ours echoes what is typed ahead until a password prompt turns that off.
        let can_prove = |it: &Pending| it.key.can_prove() && (!it.is_typed_ahead || view.takes_pastes);
        let run_from = |first: usize| {
            let mut model = LineModel::of(before, Own::default());
            for last in first..keys.len() {
                model.press(keys[last].key, false)?;
                if model.is_shown_by(view)
                    && model.is_news_in(view)
                    && keys[first..=last].iter().any(can_prove)
                {
                    return Some((last + 1, model.own));
                }
            }
            None
        };
        let (count, own) = (0..keys.len()).rev().find_map(run_from)?;
        self.proof = Some(Proof { view: view.clone(), own, renewed_at: now });
        self.keys.drain(..count);
        Some(())
    }
}
