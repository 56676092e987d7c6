//! Browsers that have signed in before. Being known grants nothing but a way past a stranger's lockout.

use std::time::Duration;

use anyhow::Result;

use super::secret::{Fingerprint, Secret};
use crate::store::{Cached, StateFile, Writer};

pub const FILE: StateFile = StateFile { name: "known-browsers.json", repair: "delete it" };

/// The longest that browsers keep a cookie.
pub const COOKIE_LIFE: Duration = Duration::from_secs(400 * 24 * 3600);
/// Those that signed in longest ago go first.
const MOST: usize = 500;

/// A new token for a browser that has just signed in, in place of its old one.
pub fn mark(known: &Cached<Fingerprint>, writer: &Writer, old: Option<Fingerprint>) -> Result<Secret> {
    known.update(writer, |known| {
        let token = Secret::generate();
        known.retain(|hash| Some(*hash) != old);
        known.drain(..known.len().saturating_sub(MOST - 1));
        known.push(token.fingerprint());
        Ok(token)
    })
}

/// Goes with signing the other devices out: whoever has one of them is a stranger from now on.
pub fn forget_others(known: &Cached<Fingerprint>, writer: &Writer, own: Option<Fingerprint>) -> Result<()> {
    known.update(writer, |known| {
        known.retain(|hash| Some(*hash) == own);
        Ok(())
    })
}
