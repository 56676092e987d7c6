//! Who looks at each terminal, and what follows from it: the focus that programs are told of, and the calls that are due.

use std::sync::Arc;
use std::time::Duration;

use porthole_keeper::{Audience, Call, Summary};
use porthole_protocol::lock::Event;
use porthole_protocol::{ApiResult, Participant, TerminalId};
use porthole_system::clock;
use tokio::time::timeout;

use super::viewers::Sign;
use super::{Terminals, Viewing};

/// While someone looks, so that a clock which has jumped ahead is followed.
const CLOCK_CHECK: Duration = Duration::from_secs(1);

/// A terminal, as far as notices go.
pub struct Waiting {
    pub id: TerminalId,
    /// How often someone has typed while its program waited.
    pub answers: u64,
    /// The owner has looked since its last call, or that has lapsed with its question.
    pub is_settled: bool,
    /// A notice now would be of no use.
    pub is_silenced: bool,
    /// The calls that are due since the last time: how many, and the latest.
    pub calls: Option<(u64, Call)>,
    /// Of the latest call that stands.
    pub number: u64,
}

impl Terminals {
    /// Tells the keeper of each change in who looks. It sleeps while nobody does.
    pub(super) async fn follow_attention(self: Arc<Self>) {
        let (mut changes, mut keeper, mut before) = (self.changes(), self.keeper(), Vec::new());
        loop {
            let (now, mut news, mut looked_at, mut next) = (clock::now(), Vec::new(), Vec::new(), None);
            {
                let state = self.state.lock();
                for Summary { id, calls, has_focus, .. } in &state.listing.terminals {
                    let Some(viewers) = state.viewers.get(id) else { continue };
                    let (seen, sent) = (viewers.seen.max(calls.seen), viewers.sent.max(calls.sent));
                    let audience = Audience { has_focus: viewers.has_focus(now), seen, sent };
                    if audience != (Audience { has_focus: *has_focus, seen: calls.seen, sent: calls.sent }) {
                        news.push((id.clone(), audience));
                    }
                    looked_at.extend(viewers.is_looked_at(now).then(|| id.clone()));
                    next = next.into_iter().chain(viewers.looking_ends(now)).min();
                }
            }
            if std::mem::replace(&mut before, looked_at) != before {
                self.changes.send_replace(());
            }
            for (id, audience) in news {
                let _ = keeper.set_audience(&id, audience).await.map(|listing| self.adopt(listing));
            }
            let _ =
                timeout(next.map_or(Duration::MAX, |at| at.since(now).min(CLOCK_CHECK)), changes.changed())
                    .await;
        }
    }

    /// Each call is given once. One that comes while the owner looks is given when they stop, unless they have seen it.
    pub fn take_calls(&self) -> Vec<Waiting> {
        let (state, now) = (&mut *self.state.lock(), clock::now());
        let waiting = |summary: &Summary| {
            let viewers = state.viewers.get_mut(&summary.id)?;
            let (standing, seen) = (summary.standing_call(), viewers.seen.max(summary.calls.seen));
            let (handled, is_looked_at) =
                (seen.max(viewers.sent).max(summary.calls.sent), viewers.is_looked_at(now));
            // A question stands for itself alone, as those before it have lapsed.
            let count = if summary.call.state.is_some() { 1 } else { standing.saturating_sub(handled) };
            let calls = (standing > handled && !is_looked_at).then(|| (count, summary.call.clone()));
            if calls.is_some() {
                viewers.sent = standing;
                self.changes.send_replace(());
            }
            let is_settled = standing <= seen;
            Some(Waiting {
                id: summary.id.clone(),
                answers: summary.calls.answers,
                number: standing,
                is_settled,
                is_silenced: summary.muted || is_looked_at,
                calls,
            })
        };
        state.listing.terminals.iter().filter_map(waiting).collect()
    }

    /// The calls that have been given and still wait for the owner, each with its number.
    pub fn unanswered_calls(&self) -> Vec<(TerminalId, u64, Call)> {
        let (state, now) = (self.state.lock(), clock::now());
        let unanswered = |it: &Summary| {
            let (viewers, standing) = (state.viewers.get(&it.id)?, it.standing_call());
            let waits =
                standing > viewers.seen.max(it.calls.seen) && standing <= viewers.sent.max(it.calls.sent);
            (waits && !it.muted && !viewers.is_looked_at(now))
                .then(|| (it.id.clone(), standing, it.call.clone()))
        };
        state.listing.terminals.iter().filter_map(unanswered).collect()
    }

    pub fn is_looked_at_by(&self, id: &TerminalId, by: fn(&Participant) -> bool) -> bool {
        self.state.lock().viewers.get(id).is_some_and(|viewers| viewers.looking(clock::now()).any(by))
    }
}

impl Viewing {
    /// Notes a sign of this viewer's user. It may take the lock from another of the owner's, at which nobody looks.
    pub async fn note(&self, sign: Sign) -> ApiResult<()> {
        let (terminals, now) = (&self.terminals, clock::now());
        let outcome = {
            let state = &mut *terminals.state.lock();
            let summary = state.listing.terminals.iter().find(|it| it.id == self.terminal);
            let viewers = state.viewers.get_mut(&self.terminal);
            viewers
                .zip(summary)
                .map(|(viewers, summary)| viewers.note(self.id, sign, summary, now))
                .unwrap_or_default()
        };
        if outcome.is_news {
            terminals.changes.send_replace(());
        }
        if outcome.takes_lock {
            return self.step(Event::Acquire { by: &self.who, force: true }).await;
        }
        if outcome.has_returned { terminals.reshape(&self.terminal, Some(self.id)).await } else { Ok(()) }
    }
}
