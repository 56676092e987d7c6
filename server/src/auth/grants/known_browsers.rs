//! Browsers that have signed in before. Being known grants nothing but a way past a stranger's lockout.

use std::time::Duration;

use anyhow::Result;
use porthole_system::store::{Entry, StateFile, Table, Writer};
use serde::{Deserialize, Serialize};

use crate::auth::secret::{Fingerprint, Secret};

/// The longest that browsers keep a cookie.
pub const COOKIE_LIFE: Duration = Duration::from_secs(400 * 24 * 3600);
/// Those that signed in longest ago go first.
const MOST_BROWSERS: usize = 500;

/// The hash of a known browser's cookie.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Mark(pub Fingerprint);

impl Entry for Mark {
    const FILE: StateFile = StateFile { name: "known-browsers.json", repair: "delete it" };

    fn key(&self) -> String {
        self.0.as_key()
    }
}

/// A new cookie for a browser that has just signed in, in place of its old one.
pub fn mark(known: &Table<Mark>, writer: &Writer, old: Option<Mark>) -> Result<Secret> {
    known.update(writer, |known| {
        let token = Secret::generate();
        known.retain(|mark| Some(*mark) != old);
        known.drain(..known.len().saturating_sub(MOST_BROWSERS - 1));
        known.push(Mark(token.fingerprint()));
        Ok(token)
    })
}
