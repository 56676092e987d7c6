//! `porthole serve`.

use std::io::ErrorKind;
use std::net::SocketAddr;
use std::sync::Arc;

use anyhow::{Result, anyhow, bail};
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};

use super::{flags, password, say};
use crate::auth::factors;
use crate::config::{Flags, Settings};
use crate::control;
use crate::http::{self, App};
use crate::hub::Hub;
use crate::keeper::client::Keeper;
use crate::process::{self, Role};
use crate::store::Store;

pub async fn run(flags: Flags, detach: bool) -> Result<()> {
    if detach {
        process::detach();
    }
    process::raise_descriptor_limit();
    let store = Store::open()?;
    let mut settings = flags::settings(&store, &flags)?.fit_to_serve()?;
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
    factors::check_files(&store, &settings)?;
    let listener = bind(&settings).await?;
    settings.port = listener.local_addr()?.port();
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);

    // Past a limit on the size of files, the write must fail and not the server.
    let _too_large = signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?;

    let hub = Hub::start(Keeper::new(store.clone())?).await?;
    let app = Arc::new(App::new(store.clone(), settings, flags, hub)?);
    let commands = store.listen(&Role::Server.socket())?;
    // Last of all that can fail, so that a password is never made without being shown.
    let first_password = if detach { None } else { password::make_first(&store, &app.settings())? };
    announce(&app.settings().url(), first_password.as_deref());

    if app.settings().auth_disabled {
        eprintln!(
            "porthole: warning: AUTH_DISABLED is set, so anyone who can reach this port has your shell"
        );
    }

    tokio::select! {
        served = http::serve(listener, app.clone()) => served?,
        () = control::serve(commands, app.clone()) => {}
        _ = interrupt.recv() => {}
        _ = terminate.recv() => {}
    }
    if !app.hub.list().is_empty() {
        say!("Stopped. Your shells keep running; `porthole stop --all` ends them.");
    }
    Ok(())
}

async fn bind(settings: &Settings) -> Result<TcpListener> {
    let address = SocketAddr::new(settings.host, settings.port);
    TcpListener::bind(address).await.map_err(|error| match error.kind() {
        ErrorKind::AddrInUse => {
            anyhow!(
                "port {} is already in use; stop what uses it, or choose another with --port or PORT",
                address.port()
            )
        }
        ErrorKind::PermissionDenied => {
            anyhow!(
                "this user may not listen on port {}; choose one above 1023 with --port or PORT",
                address.port()
            )
        }
        _ => anyhow!("cannot listen on {address} ({error}); set HOST to an address of this machine"),
    })
}

pub fn announce(url: &str, first_password: Option<&str>) {
    let mut text = format!("Porthole is running at {url}");
    if let Some(password) = first_password {
        text += &format!("\n\n{}", password::shown_once(password));
    }
    say!("{text}");
}
