//! The owner's sign-ins. The file is the truth; the server keeps a copy to answer requests from.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::Result;
use parking_lot::Mutex;
use porthole_app::flow::sign_in::Completed;
use porthole_app::protocol::Timestamp;
use serde::{Deserialize, Serialize};
use tokio_util::sync::CancellationToken;

use super::secret::{Fingerprint, Secret, public_id};
use crate::store::{StateFile, Store, Writer};

const FILE: StateFile =
    StateFile { name: "sign-ins.json", repair: "delete it, which signs every browser out" };

const DAY: Duration = Duration::from_secs(24 * 3600);
const REMEMBERED: Duration = Duration::from_secs(30 * 24 * 3600);
/// A script that signs in for every request must not grow the file for ever; the oldest go first.
const MOST: usize = 500;

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Record {
    id: String,
    token_hash: Fingerprint,
    expires_at: Timestamp,
}

/// A sign-in that a request has proved.
#[derive(Clone)]
pub struct Device {
    pub id: String,
    expires_at: Timestamp,
    revoked: CancellationToken,
}

impl Device {
    /// Ends when the sign-in does.
    pub async fn ended(&self) {
        self.revoked
            .run_until_cancelled(tokio::time::sleep(self.expires_at.since(crate::clock::now())))
            .await;
    }
}

#[derive(Default)]
pub struct SignIns {
    live: Mutex<HashMap<String, (Record, CancellationToken)>>,
}

impl SignIns {
    /// Reads the file again, and ends the sockets of every sign-in that is no longer in it.
    pub fn reload(&self, writer: &Writer) -> Result<()> {
        let records = read(writer);
        self.adopt(records.as_deref().unwrap_or_default());
        records.map(drop)
    }

    fn adopt(&self, records: &[Record]) {
        let mut live = self.live.lock();
        let mut old = std::mem::take(&mut *live);
        for record in records {
            let revoked = old.remove(&record.id).map(|(_, revoked)| revoked).unwrap_or_default();
            live.insert(record.id.clone(), (record.clone(), revoked));
        }
        old.values().for_each(|(_, revoked)| revoked.cancel());
    }

    fn update(&self, writer: &Writer, change: impl FnOnce(&mut Vec<Record>)) -> Result<()> {
        let mut records = read(writer)?;
        change(&mut records);
        writer.write_json(FILE, &records)?;
        self.adopt(&records);
        Ok(())
    }

    pub fn find(&self, token: &str, now: Timestamp) -> Option<Device> {
        let (hash, live) = (Fingerprint::of(token), self.live.lock());
        let (record, revoked) =
            live.values().find(|(record, _)| record.token_hash == hash && record.expires_at > now)?;
        Some(Device { id: record.id.clone(), expires_at: record.expires_at, revoked: revoked.clone() })
    }

    /// A new sign-in's token, and how long it lasts.
    pub fn issue(
        &self,
        writer: &Writer,
        _: Completed,
        remember: bool,
        now: Timestamp,
    ) -> Result<(Secret, Duration)> {
        let (token, life) = (Secret::generate(), if remember { REMEMBERED } else { DAY });
        self.update(writer, |records| {
            records.retain(|record| record.expires_at > now);
            records.drain(..records.len().saturating_sub(MOST - 1));
            records.push(Record { id: public_id(), token_hash: token.fingerprint(), expires_at: now + life });
        })?;
        Ok((token, life))
    }

    pub fn revoke(&self, writer: &Writer, id: &str) -> Result<()> {
        self.update(writer, |records| records.retain(|record| record.id != id))
    }
}

fn read(store: &Store) -> Result<Vec<Record>> {
    Ok(store.read_json(FILE)?.unwrap_or_default())
}

/// Signs every browser out. A running server must be told to reload.
pub fn revoke_all(writer: &Writer) -> Result<()> {
    writer.write_json(FILE, &[(); 0])
}

#[cfg(test)]
mod tests {
    use porthole_app::flow::sign_in::{Effect, Event, SignIn};

    use super::*;

    #[test]
    fn a_sign_in_lasts_a_day_or_thirty_when_remembered() {
        let (_folder, store) = Store::temporary();
        let (sign_ins, now) = (SignIns::default(), Timestamp(5));
        for (remember, life) in [(false, DAY), (true, DAY * 30)] {
            let (_, Effect::Issue(completed)) = SignIn::Anonymous.step(Event::PasswordAccepted) else {
                panic!()
            };
            let token =
                sign_ins.issue(&store.writer().unwrap(), completed, remember, now).unwrap().0.reveal();
            assert!(sign_ins.find(&token, now + (life - Duration::from_millis(1))).is_some());
            assert!(sign_ins.find(&token, now + life).is_none());
        }
    }
}
