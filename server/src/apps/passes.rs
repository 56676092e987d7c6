//! The cookies on the apps' hosts. They are kept, so that an open app outlasts a restart.

use std::time::Duration;

use anyhow::Result;
use porthole_protocol::Timestamp;
use porthole_system::clock::days;
use porthole_system::store::{Entry, StateFile, Store, Table, Writer};
use serde::{Deserialize, Serialize};

use super::admission::Admission;
use crate::auth::secret::{Fingerprint, Secret};

/// A sign-in's cookie is replaced daily, which shows a thief up. A pass is not, so it must not last as long.
pub const PASS_LIFE: Duration = days(7);
/// One browser needs one. Past this, a holder's oldest pass for the app goes.
const MOST_ALIKE: usize = 16;

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Pass {
    cookie_hash: Fingerprint,
    #[serde(flatten)]
    admission: Admission,
    expires_at: Timestamp,
}

impl Entry for Pass {
    const FILE: StateFile = Passes::FILE;

    fn key(&self) -> String {
        self.cookie_hash.as_key()
    }

    fn is_overdue(&self, now: Timestamp) -> bool {
        self.expires_at <= now
    }
}

pub struct Passes(pub(super) Table<Pass>);

impl Passes {
    pub const FILE: StateFile =
        StateFile { name: "app-passes.json", repair: "delete it, and reload the apps that are open" };

    pub fn new(store: &Store) -> Self {
        Self(Table::new(store))
    }

    pub fn fault(&self) -> Option<anyhow::Error> {
        self.0.read().err()
    }

    /// What a cookie was given for, and how long it has left. Whether that still stands is for the caller to ask.
    pub fn find(&self, hash: Fingerprint, now: Timestamp) -> Option<(Admission, Duration)> {
        self.0
            .all()
            .iter()
            .find(|it| it.cookie_hash == hash && now < it.expires_at)
            .map(|it| (it.admission.clone(), it.expires_at.since(now)))
    }

    /// Gives a new cookie, and forgets those that no longer stand.
    pub fn issue(
        &self,
        writer: &Writer,
        admission: Admission,
        now: Timestamp,
        stands: impl Fn(&Admission) -> bool,
    ) -> Result<Secret> {
        self.0.update(writer, |passes| {
            passes.retain(|pass| now < pass.expires_at && stands(&pass.admission));
            let alike: Vec<_> =
                (0..passes.len()).filter(|&index| passes[index].admission == admission).collect();
            if alike.len() >= MOST_ALIKE {
                passes.remove(alike[0]);
            }
            let cookie = Secret::generate();
            passes.push(Pass { cookie_hash: cookie.fingerprint(), admission, expires_at: now + PASS_LIFE });
            Ok(cookie)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::apps::{Grantee, Published};

    #[test]
    fn a_pass_lasts_a_week_and_a_holder_crowds_out_only_its_own() {
        let (_folder, store) = Store::temporary();
        let (passes, writer, start) = (Passes::new(&store), store.writer().unwrap(), Timestamp(0));
        let issue = |link: &str| {
            let app =
                Published { id: "1".into(), name: "web".into(), port: 1, public_host: false, machine: None };
            passes
                .issue(&writer, Admission { app, grantee: Grantee::Link(link.into()) }, start, |_| true)
                .unwrap()
                .fingerprint()
        };
        let (other, first) = (issue("other"), issue("greedy"));
        let later: Vec<_> = (0..MOST_ALIKE).map(|_| issue("greedy")).collect();
        assert_eq!([other, first, later[0]].map(|it| passes.find(it, start).is_some()), [true, false, true]);
        assert_eq!([6, 7].map(|day| passes.find(other, start + days(day)).is_some()), [true, false]);
    }
}
