//! The wall clock. Logic takes the time as an argument, so that tests can choose it.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime};

use porthole_protocol::Timestamp;
use serde::{Deserialize, Serialize};
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

/// A clock that is being corrected goes back by less than this.
const MOST_CORRECTION: Duration = Duration::from_secs(1);

/// The latest time that has been read, since [`forget_later_times`].
static LATEST: AtomicU64 = AtomicU64::new(0);

pub fn now() -> Timestamp {
    let now = Timestamp(0) + SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    LATEST.fetch_max(now.0, Ordering::Relaxed);
    now
}

/// If the clock has been set back: the latest time that it showed before.
pub fn set_back_from() -> Option<Timestamp> {
    Some(Timestamp(LATEST.load(Ordering::Relaxed))).filter(|&latest| now() + MOST_CORRECTION < latest)
}

/// For when all that had ended by [`set_back_from`] has been put on record.
pub fn forget_later_times() {
    LATEST.store(0, Ordering::Relaxed);
}

pub const fn days(count: u64) -> Duration {
    Duration::from_secs(count * 86_400)
}

pub fn to_moment(time: Timestamp) -> Option<OffsetDateTime> {
    OffsetDateTime::from_unix_timestamp_nanos(i128::from(time.0) * 1_000_000).ok()
}

pub fn to_rfc3339(time: Timestamp) -> String {
    to_moment(time).and_then(|moment| moment.format(&Rfc3339).ok()).unwrap_or_default()
}

/// As 2031-05-17.
pub fn to_date(time: Timestamp) -> String {
    to_moment(time).map(|moment| moment.date().to_string()).unwrap_or_default()
}

/// As 2031-05-17 09:41 UTC.
pub fn to_minute(time: Timestamp) -> String {
    let text = |at: OffsetDateTime| format!("{} {:02}:{:02} UTC", at.date(), at.hour(), at.minute());
    to_moment(time).map(text).unwrap_or_default()
}

/// A time in a state file, which people read too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Dated(pub Timestamp);

impl From<Dated> for String {
    fn from(dated: Dated) -> Self {
        to_rfc3339(dated.0)
    }
}

impl TryFrom<String> for Dated {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let moment = OffsetDateTime::parse(&text, &Rfc3339).map_err(|_| "a time is not in RFC 3339 form")?;
        Ok(Self(Timestamp(u64::try_from(moment.unix_timestamp_nanos() / 1_000_000).unwrap_or_default())))
    }
}
