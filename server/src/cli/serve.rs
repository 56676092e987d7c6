//! `porthole serve`.

use std::io::{ErrorKind, Write};
use std::net::SocketAddr;

use anyhow::{Result, anyhow, bail, ensure};
use porthole_system::console::warn;
use porthole_system::process::{self, Role};
use porthole_system::store::{Store, Table};
use tokio::net::TcpListener;

use super::{flags, import, password, say};
use crate::apps::Apps;
use crate::auth::factors;
use crate::auth::grants::invitations::Invite;
use crate::config::launch::Launch;
use crate::config::{Flags, Settings};
use crate::control::Status;
use crate::serve::Server;
use crate::tls;
use crate::tls::clients::Authority;

pub async fn run(flags: Flags, detach: bool) -> Result<()> {
    if detach {
        process::detach();
    }
    process::raise_descriptor_limit();
    // Before an upgrade can replace the file.
    porthole_system::program::identity();
    let store = Store::open()?;
    let launch = Launch::new(&flags, !detach);
    let settings = checked_settings(&store, &launch)?;
    let Some(_claim) = Role::Server.claim(&store)? else {
        let pid = Role::Server
            .running(&store)
            .map(|pid| format!(" (pid {})", pid.as_raw_nonzero()))
            .unwrap_or_default();
        bail!(
            "a server is already running for {}{pid}; stop it with `porthole stop`, or give this one its own PORTHOLE_HOME",
            store.folder().display()
        );
    };
    let listener = match settings.serves_page {
        true => Some(
            TcpListener::bind((settings.host, settings.port))
                .await
                .map_err(|error| unbound(&settings, &error))?,
        ),
        false => None,
    };
    let server = Server::start(&store, settings, launch, listener).await?;
    let app = server.app.clone();
    if !detach {
        announce(&store, &Status::of(&app), &app.settings())?;
    }
    server.run().await?;
    if !app.terminals.list().is_empty() {
        say!("Stopped. Your shells keep running; `porthole stop --all` ends them.");
    }
    Ok(())
}

/// Why the server cannot listen, and what to do.
pub fn unbound(settings: &Settings, error: &std::io::Error) -> anyhow::Error {
    let address = SocketAddr::new(settings.host, settings.port);
    match error.kind() {
        ErrorKind::AddrInUse => {
            anyhow!(
                "port {} is already in use; stop what uses it, or choose another with --port or PORT",
                address.port()
            )
        }
        ErrorKind::PermissionDenied => {
            anyhow!(
                "this user may not listen on port {}; choose one above 1023 with --port or PORT, or run it by `porthole setup systemd`",
                address.port()
            )
        }
        _ => anyhow!("cannot listen on {address} ({error}); set HOST to an address of this machine"),
    }
}

/// The settings, if a server could start with them and with the files as they are.
pub fn checked_settings(store: &Store, launch: &Launch) -> Result<Settings> {
    let settings = flags::settings_of(store, launch)?.fit_to_serve()?;
    factors::damaged_files(store).next().map_or(Ok(()), Err)?;
    Apps::new(store).faults().chain(Table::<Invite>::new(store).read().err()).next().map_or(Ok(()), Err)?;
    tls::clients::list(store)?;
    Table::<crate::machines::Machine>::new(store).read()?;
    Table::<crate::hub::Joined>::new(store).read()?;
    tls::inspect(store, &settings)?;
    ensure!(
        !settings.tls.client_certs || Authority::load(store)?.is_some(),
        "TLS_CLIENT_CERTS is set, and there is no certificate; run `porthole cert issue NAME` first"
    );
    Ok(settings)
}

/// Says where the server runs. The first password is made here, after all that can fail, so that it is always shown.
pub fn announce(store: &Store, status: &Status, settings: &Settings) -> Result<()> {
    let mut text = format!("Porthole is running {}", status.place());
    if status.has_no_page {
        say!("{text}");
        return Ok(());
    }
    if let Some(fingerprint) = &status.fingerprint {
        text += &format!("\n\n{}", self_signed_note(fingerprint));
    }
    if let Some(password) = password::make_first(store, settings)? {
        text += &format!("\n\n{}", password::shown_once(&password));
        if import::default_folder().is_ok_and(|folder| folder.is_dir()) {
            text += "\nTo go on with the sign-in that PuTTrY has in ~/.puttry, run `porthole import puttry --force`.";
        }
    }
    for note in status.certificates.iter().chain(&status.keeper) {
        text += &format!("\n{note}");
    }
    if settings.auth_disabled {
        warn("AUTH_DISABLED is set, so anyone who can reach this port has your shell");
    }
    if let Some(doubt) =
        tls::inspect(store, settings).ok().flatten().and_then(|identity| identity.doubt.clone())
    {
        warn(format!("{doubt}; {}", tls::COMMON_KEYS));
    }
    if settings.is_exposed_in_plain() {
        let _ = writeln!(
            std::io::stderr(),
            "porthole: WARNING: this is plain HTTP off loopback, so anyone on the network can read your password and \
             all that you type. Use HTTPS: --tls acme, --tls self-signed, TLS_CERT and TLS_KEY, or `porthole setup caddy`."
        );
    }
    say!("{text}");
    Ok(())
}

pub fn self_signed_note(fingerprint: &str) -> String {
    format!(
        "Its certificate is self-signed. Accept it only if the browser shows this SHA-256 fingerprint:\n  {fingerprint}"
    )
}
