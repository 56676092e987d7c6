//! Recovery codes: each stands in once for the second step.

use anyhow::Result;

use super::secret::{Fingerprint, in_groups, plain_code, typable_code};
use crate::store::{StateFile, Store, Writer};

const FILE: StateFile =
    StateFile { name: "recovery-codes.json", repair: "delete it, then renew the codes in Settings" };

const COUNT: usize = 10;
/// 80 bits, which cannot be guessed even from a stolen hash.
const CHARACTERS: usize = 16;

fn load(store: &Store) -> Result<Option<Vec<Fingerprint>>> {
    store.read_json(FILE)
}

pub fn left(store: &Store) -> Result<usize> {
    Ok(load(store)?.map_or(0, |codes| codes.len()))
}

/// Replaces all codes, and gives the new ones for the only time.
pub fn renew(writer: &Writer) -> Result<Vec<String>> {
    let codes: Vec<_> = (0..COUNT).map(|_| typable_code(CHARACTERS)).collect();
    writer.write_json(FILE, &codes.iter().map(Fingerprint::of).collect::<Vec<_>>())?;
    Ok(codes.iter().map(|code| in_groups(code)).collect())
}

/// True if `typed` is a code, which is then used up.
pub fn redeem(writer: &Writer, typed: &str) -> Result<bool> {
    let (mut codes, hash) = (load(writer)?.unwrap_or_default(), Fingerprint::of(&plain_code(typed)));
    let Some(index) = codes.iter().position(|code| *code == hash) else { return Ok(false) };
    codes.remove(index);
    writer.write_json(FILE, &codes).map(|()| true)
}

pub fn remove(writer: &Writer) -> Result<()> {
    writer.remove(FILE)
}
