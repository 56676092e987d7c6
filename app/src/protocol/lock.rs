//! The states of a write lock. Its rules are in [`crate::flow::lock`].

use serde::{Deserialize, Serialize};

use super::{Participant, Timestamp};

/// One terminal's write lock, and the guests who ask for it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Lock {
    #[serde(flatten)]
    pub hold: Hold,
    pub requests: Vec<Request>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(tag = "state", rename_all = "kebab-case", rename_all_fields = "camelCase")]
pub enum Hold {
    #[default]
    Free,
    Held {
        holder: Participant,
        /// Set while the holder has no socket open.
        absent_since: Option<Timestamp>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Request {
    pub id: String,
    pub guest: Participant,
    pub until: Timestamp,
}
