//! `porthole totp`, `passkey` and `unlock`: getting back in from the host.

use anyhow::Result;
use clap::Subcommand;
use porthole_protocol::Outcome;
use porthole_system::clock;
use porthole_system::store::{Store, Writer};

use super::{change, config, say};
use crate::auth::audit::Actor;
use crate::auth::factors::totp::{self, Enrolment};
use crate::auth::factors::{self, passkeys};
use crate::auth::guessing::lockout::Lockout;
use crate::config::Key;
use crate::control::{self, Request};

#[derive(Subcommand)]
pub enum TotpCommand {
    /// Ask for a code after the password; the next sign-in sets the app up if none is
    Enable,
    /// Stop asking for a code, and keep the app's secret
    Disable,
    /// Forget the app's secret
    Reset,
}

#[derive(Subcommand)]
pub enum PasskeyCommand {
    /// List the passkeys
    List,
    /// Remove every passkey
    Reset,
}

pub async fn totp(command: TotpCommand) -> Result<()> {
    let store = Store::open()?;
    match command {
        TotpCommand::Enable => {
            let is_enrolled = Enrolment::load(&store)?.is_some();
            config::set(&store, Key::TotpEnabled, "true").await?;
            if !is_enrolled {
                say!("Sign in now to set the app up: until then, the password alone lets anyone do that.");
            }
        }
        TotpCommand::Disable => config::set(&store, Key::TotpEnabled, "false").await?,
        TotpCommand::Reset => {
            let forget =
                |writer: &Writer| totp::remove(writer).and_then(|()| factors::drop_orphaned_codes(writer));
            change::credential(&store, ("totp-remove", None), forget).await?;
            say!("The authenticator app is forgotten, and every browser is signed out.");
            say!("If TOTP_ENABLED is true, the next sign-in sets up a new one.");
        }
    }
    Ok(())
}

pub async fn passkey(command: PasskeyCommand) -> Result<()> {
    let store = Store::open()?;
    match command {
        PasskeyCommand::List => {
            let known = passkeys::load(&store)?;
            if known.is_empty() {
                say!("There are no passkeys.");
            }
            for info in known.iter().map(passkeys::Passkey::info) {
                let used = info.last_used_at.map_or("never".to_owned(), clock::to_rfc3339);
                let name = info.name.replace(char::is_control, "\u{fffd}");
                say!("{name}\tadded {}\tlast used {used}", clock::to_rfc3339(info.registered_at));
            }
        }
        PasskeyCommand::Reset => {
            let forget = |writer: &Writer| {
                passkeys::save(writer, &[]).and_then(|()| factors::drop_orphaned_codes(writer))
            };
            change::credential(&store, ("passkey-remove", Some("all".to_owned())), forget).await?;
            say!("Every passkey is removed, and every browser is signed out.");
        }
    }
    Ok(())
}

pub async fn unlock() -> Result<()> {
    let store = Store::open()?;
    Lockout::lift(&store.writer()?)?;
    Actor::local().record(&store, "unlock", Outcome::Success, None);
    control::ask(&store, &Request::Unlock).await?;
    say!("Sign-in is open again, and the rate limits start afresh.");
    Ok(())
}
