//! The keeper as a process: its start, its main loop and its end.

use std::io::Write;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use porthole_system::log;
use porthole_system::process::{self, Claim, Role};
use porthole_system::store::Store;
use tokio::io::AsyncReadExt;
use tokio::net::UnixListener;
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::holder::client::HolderClient;
use crate::messages::StartReport;
use crate::registry::Registry;
use crate::saver::Saver;
use crate::service::Service;
use crate::wire::StartMessage;
use crate::{fault, handover, recovery};

/// How long a new keeper waits for the server that started it.
const FIRST_CONNECTION_WAIT: Duration = Duration::from_secs(10);
/// A pause after a failed accept, which is mostly for want of descriptors.
const ACCEPT_RETRY: Duration = Duration::from_millis(100);

struct Keeper {
    _claim: Claim,
    listener: UnixListener,
    holder: UnixStream,
    /// A shutdown sends the first two.
    stops: [Signal; 3],
    service: Arc<Service>,
}

/// Runs until it has neither terminals nor a server, or is told to stop.
///
/// It reads a [`StartMessage`], and then prints one line: why it cannot start, or an empty one.
pub async fn run(store: &Store) -> Result<()> {
    process::detach();
    let started = Keeper::start(store).await;
    let why = started.as_ref().err().map(|why| format!("{why:#}")).unwrap_or_default();
    let _ = writeln!(std::io::stdout(), "{why}");
    match started? {
        Some(keeper) => keeper.serve().await,
        None => Ok(()),
    }
}

impl Keeper {
    /// `None` if another has been quicker.
    async fn start(store: &Store) -> Result<Option<Self>> {
        let message: StartMessage =
            serde_json::from_reader(std::io::stdin().lock()).context("only a server starts a keeper")?;
        log::set_filter(&message.log);
        #[cfg(target_os = "linux")]
        if let Err(error) = process::pass_on_no_capabilities() {
            tracing::warn!("the shells may inherit the server's capabilities: {error}");
        }
        let stops = [
            signal(SignalKind::terminate())?,
            signal(SignalKind::hangup())?,
            signal(SignalKind::interrupt())?,
        ];
        let registry = Arc::new(Registry::new(store));
        let (claim, holder, arrival) = if message.takes_over {
            let holder = HolderClient::new(store).watch()?;
            fault::report_to(holder.try_clone()?)?;
            let (claim, arrival) = handover::take(store, &registry).await.inspect_err(|_| {
                // If the old keeper has crashed on the way, no terminal is to blame. The holder names one only once.
                let _ = registry.holder.list();
            })?;
            (claim, holder, arrival)
        } else {
            let Some(claim) = Role::Keeper.claim(store)? else { return Ok(None) };
            let holder = HolderClient::new(store).watch_or_start()?;
            fault::report_to(holder.try_clone()?)?;
            (claim, holder, StartReport { found: recovery::gather(&registry, &message)?, memo: None })
        };
        tracing::debug!(takes_over = message.takes_over, found = ?arrival.found, "the keeper has started");
        registry.reap();
        registry.publish();
        let saver = Arc::new(Saver::new(registry.clone(), message.restore));
        let service =
            Arc::new(Service { registry, saver, arrival: arrival.into(), stopping: Default::default() });
        Ok(Some(Self {
            _claim: claim,
            listener: store.listen(&Role::Keeper.socket())?,
            holder,
            stops,
            service,
        }))
    }

    async fn serve(self) -> Result<()> {
        let Self { _claim, listener, holder, stops: [mut terminate, mut hang_up, mut interrupt], service } =
            self;
        let Service { registry, saver, .. } = &*service;
        tokio::spawn(registry.clone().keep_activity_current());
        tokio::spawn(registry.clone().keep_holder_informed());
        tokio::spawn(saver.clone().keep_saving());
        holder.set_nonblocking(true)?;
        let mut holder = tokio::net::UnixStream::from_std(holder)?;
        let accept = async {
            loop {
                match listener.accept().await {
                    Ok((stream, _)) => drop(tokio::spawn(service.clone().serve(stream))),
                    Err(_) => tokio::time::sleep(ACCEPT_RETRY).await,
                }
            }
        };
        let follow_holder = async {
            while let Ok(1..) = holder.read(&mut [0; 256]).await {
                registry.reap();
            }
            tracing::error!("the holder has ended, and the shells end with it");
        };
        tokio::select! {
            () = accept => {}
            () = follow_holder => {}
            () = registry.unneeded(FIRST_CONNECTION_WAIT) => {}
            _ = terminate.recv() => {}
            _ = hang_up.recv() => {}
            _ = interrupt.recv() => {}
        }
        service.stop().await;
        Ok(())
    }
}
