//! The account's factors taken together.

pub mod passkeys;
pub mod password;
pub mod recovery;
pub mod totp;
pub mod webauthn;

use anyhow::Result;
use porthole_protocol::sign_in::{Passkeys, Policy, Totp};
use porthole_system::store::{Store, Writer};

use super::grants::Grants;
use super::grants::sign_ins::FactorSettings;
use super::guessing::lockout;
use crate::config::{Given, Key, Settings, Source};
use password::PasswordHash;
use totp::Enrolment;

/// Read from the files each time, so that a damaged one is an error and never a factor less.
pub fn policy(store: &Store, settings: &Settings) -> Result<Policy> {
    policy_under(store, factor_settings(settings))
}

pub fn factor_settings(settings: &Settings) -> FactorSettings {
    FactorSettings { totp_enabled: settings.totp_enabled, passkey_as_second: settings.passkey_as_2fa }
}

/// Whether `new` asks for a second factor that `old` does not.
pub fn asks_for_more(store: &Store, old: FactorSettings, new: FactorSettings) -> Result<bool> {
    let (old, new) = (policy_under(store, old)?, policy_under(store, new)?);
    let has_second = |policy: Policy| policy.passkeys == Passkeys::SecondFactor;
    Ok(old.totp == Totp::Off && new.totp != Totp::Off || !has_second(old) && has_second(new))
}

fn policy_under(store: &Store, settings: FactorSettings) -> Result<Policy> {
    // An app that is set up is asked for unless the owner has said no, so a lost `.env` turns nothing off.
    let totp = match (Enrolment::load(store)?.is_some(), settings.totp_enabled) {
        (_, Some(false)) | (false, None) => Totp::Off,
        (false, Some(true)) => Totp::Wanted,
        (true, _) => Totp::Enrolled,
    };
    let passkeys = match (passkeys::load(store)?.is_empty(), settings.passkey_as_second) {
        (true, _) => Passkeys::None,
        (false, true) => Passkeys::SecondFactor,
        (false, false) => Passkeys::Standalone,
    };
    Ok(Policy { totp, passkeys })
}

/// An error, naming the file, for each that a sign-in needs and that is damaged.
pub fn damaged_files(store: &Store) -> impl Iterator<Item = anyhow::Error> {
    let errors = [
        PasswordHash::load(store).err(),
        Enrolment::load(store).err(),
        passkeys::load(store).err(),
        recovery::left(store).err(),
        lockout::Lockout::load(store).err(),
    ];
    errors.into_iter().flatten().chain(Grants::new(store, None).faults())
}

pub fn has_any(store: &Store) -> Result<bool> {
    Ok(Enrolment::load(store)?.is_some() || !passkeys::load(store)?.is_empty())
}

/// `None` while there is no factor to recover from.
pub fn recovery_codes_left(store: &Store) -> Result<Option<usize>> {
    has_any(store)?.then(|| recovery::left(store)).transpose()
}

/// Before a factor is added: new codes if it is the first, or if there are none left; else nothing.
///
/// They are written first, so that a crash cannot leave a factor without a way round it.
pub fn codes_for_new_factor(writer: &Writer) -> Result<Vec<String>> {
    if recovery_codes_left(writer)?.unwrap_or(0) == 0 { recovery::renew(writer) } else { Ok(Vec::new()) }
}

/// After a factor is removed: codes must not outlive the last. A damaged file may hide a factor, and keeps them.
pub fn drop_orphaned_codes(writer: &Writer) -> Result<()> {
    if has_any(writer).unwrap_or(true) { Ok(()) } else { recovery::remove(writer) }
}

/// A setting as it is shown. `TOTP_ENABLED` is in effect true while it is unset and an app is set up.
pub fn shown_value(store: &Store, given: &Given, key: Key) -> String {
    match given.get(key) {
        (_, Source::Default) if key == Key::TotpEnabled => {
            Enrolment::load(store).map_or(true, |it| it.is_some()).to_string()
        }
        (value, _) => key.canonical(value),
    }
}
