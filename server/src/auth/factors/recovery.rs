//! Recovery codes: each stands in once for the second step.

use anyhow::Result;
use porthole_system::store::{StateFile, Store, Writer};

use crate::auth::secret::{Fingerprint, in_groups, plain_code, typable_code};

const FILE: StateFile =
    StateFile { name: "recovery-codes.json", repair: "delete it, then renew the codes in Settings" };

const CODE_COUNT: usize = 10;
/// 80 bits, which cannot be guessed even from a stolen hash.
const CODE_CHARACTERS: usize = 16;

fn load(store: &Store) -> Result<Option<Vec<Fingerprint>>> {
    store.read_json(FILE)
}

pub fn left(store: &Store) -> Result<usize> {
    Ok(load(store)?.map_or(0, |codes| codes.len()))
}

/// Replaces all codes, and gives the new ones for the only time.
pub fn renew(writer: &Writer) -> Result<Vec<String>> {
    let codes: Vec<_> = (0..CODE_COUNT).map(|_| typable_code(CODE_CHARACTERS)).collect();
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
