//! The servers that this machine has enrolled with.

use anyhow::Result;
use porthole_system::store::{StateFile, Store, Writer};
use serde::{Deserialize, Serialize};

use crate::auth::secret::Fingerprint;
use crate::config::tidy;

const FILE: StateFile = StateFile { name: "enrolments.json", repair: "delete it, and enrol again" };

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Enrolment {
    /// For `--on`.
    pub name: String,
    pub url: String,
    /// The server's key, if no authority vouches for it.
    pub pin: Option<Fingerprint>,
    pub token: String,
    /// This and the key are in PEM.
    pub certificate: String,
    pub key: String,
}

impl Enrolment {
    pub fn is_named(&self, name: &str) -> bool {
        self.name.to_lowercase() == tidy(name).to_lowercase()
    }
}

pub fn load(store: &Store) -> Result<Vec<Enrolment>> {
    Ok(store.read_json(FILE)?.unwrap_or_default())
}

pub fn change(writer: &Writer, change: impl FnOnce(&mut Vec<Enrolment>)) -> Result<()> {
    let mut all = load(writer)?;
    change(&mut all);
    writer.write_json(FILE, &all)
}
