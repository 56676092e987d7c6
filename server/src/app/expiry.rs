//! Makes the end of a right final, whatever the wall clock does afterwards.

use std::sync::Arc;
use std::time::Duration;

use porthole_protocol::Timestamp;
use porthole_system::clock;

use super::App;
use crate::auth::grants::sign_ins::Record;

/// How soon an idle socket follows a clock that has jumped ahead, as after a sleep.
const CLOCK_CHECK: Duration = Duration::from_secs(1);

impl App {
    pub async fn follow_clock(self: Arc<Self>) {
        loop {
            self.check_clock();
            let now = clock::now();
            if self.grants.has_overdue(now)
                || self.apps.has_overdue(now)
                || self.client_certs.has_overdue(now)
            {
                self.expire(now);
            }
            tokio::time::sleep(CLOCK_CHECK).await;
        }
    }

    /// If the clock has been set back, ends what had ended by the time that it showed, and all that lasts only minutes.
    pub fn check_clock(&self) {
        let Some(latest) = clock::set_back_from() else { return };
        self.expire(latest);
        let _ = self.writing(|writer| {
            self.grants.sign_ins.change_all(&writer.lenient(), latest, Record::end_recent_proof)
        });
        self.flows.clear();
        self.tickets.clear();
        self.apps.tickets.clear();
        clock::forget_later_times();
    }

    fn expire(&self, now: Timestamp) {
        let _ = self.writing(|writer| {
            let outcomes = [
                self.grants.expire(writer, now),
                self.apps.expire(writer, now),
                self.client_certs.expire(writer, now),
            ];
            outcomes.into_iter().collect::<anyhow::Result<()>>()
        });
    }
}
