//! This browser's clock.

use porthole_protocol::{Timestamp, counted, in_words};

pub fn now() -> Timestamp {
    Timestamp(js_sys::Date::now() as u64)
}

/// "just now", "5 minutes ago".
pub fn ago(time: Timestamp) -> String {
    let (count, unit) = match now().since(time).as_secs() {
        0..60 => return "just now".to_owned(),
        seconds @ 60..3600 => (seconds / 60, "minute"),
        seconds @ 3600..86_400 => (seconds / 3600, "hour"),
        seconds => (seconds / 86_400, "day"),
    };
    format!("{} ago", counted(count, unit))
}

/// "4 hours".
pub fn time_left(until: Timestamp) -> String {
    in_words(until.since(now()).as_secs())
}
