//! How a command changes the state folder, and tells a server that runs.

use anyhow::{Result, ensure};
use porthole_protocol::Outcome;
use porthole_system::console::warn;
use porthole_system::store::{Store, Table, Writer};

use crate::auth::audit::Actor;
use crate::auth::grants;
use crate::auth::grants::tokens::Token;
use crate::control::{self, Request};

/// Logs a change that has been made, and waits until it is in force.
pub async fn announce(store: &Store, event: &'static str, detail: String) -> Result<()> {
    Actor::local().record(store, event, Outcome::Success, Some(detail));
    control::ask(store, &Request::Reload { sign_out: false }).await.map(drop)
}

/// Makes a revocation. One that only this process knows of would end with it, so that is a failure.
pub fn revoking<T>(store: &Store, revoke: impl FnOnce(&Writer) -> Result<T>) -> Result<T> {
    let writer = store.writer()?;
    let outcome = revoke(&writer)?;
    if let Some(unsaved_revocation) = writer.unsaved_revocation() {
        ensure!(unsaved_revocation.outlasts_restart, "nothing was revoked: {}", unsaved_revocation.why);
        warn(format!(
            "the revocation holds, and is saved in full at the next write: {}",
            unsaved_revocation.why
        ));
    }
    Ok(outcome)
}

/// Changes a credential. The old one may be in other hands, so every browser is a stranger again too.
pub async fn credential(
    store: &Store,
    event: (&'static str, Option<String>),
    change: impl FnOnce(&Writer) -> Result<()>,
) -> Result<()> {
    sign_in_setting(store, event, |writer| grants::forget_browsers(writer).and_then(|()| change(writer)))
        .await
}

/// Changes how to sign in, which signs everyone out, guests included, on a running server too.
pub async fn sign_in_setting(
    store: &Store,
    (event, detail): (&'static str, Option<String>),
    change: impl FnOnce(&Writer) -> Result<()>,
) -> Result<()> {
    let changed =
        store.writer().and_then(|writer| grants::sign_everyone_out(&writer).and_then(|()| change(&writer)));
    if Table::<Token>::new(store).read().is_ok_and(|all| !all.is_empty()) {
        warn("API tokens go on working; `porthole token list` shows them");
    }
    if changed.is_ok() {
        Actor::local().record(store, event, Outcome::Success, detail);
    }
    let told = control::ask(store, &Request::Reload { sign_out: true }).await;
    changed.and(told.map(drop))
}
