//! A running server: its parts wired together.

use std::sync::Arc;

use anyhow::Result;
use porthole_system::console::warn;
use porthole_system::log;
use porthole_system::process::{self, Role};
use porthole_system::store::Store;
use tokio::net::{TcpListener, UnixListener};
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::app::{App, notifier};
use crate::auth::audit;
use crate::config::Settings;
use crate::config::launch::Launch;
use crate::terminals::Terminals;
use crate::{control, http};

pub struct Server {
    pub app: Arc<App>,
    browsers: Option<TcpListener>,
    commands: UnixListener,
    api: UnixListener,
    stops: [Signal; 2],
}

impl Server {
    /// Does all that can fail. The caller has claimed the role.
    pub async fn start(
        store: &Store,
        mut settings: Settings,
        launch: Launch,
        browsers: Option<TcpListener>,
    ) -> Result<Self> {
        log::set_filter(&settings.log);
        if let Some(listener) = &browsers {
            settings.port = listener.local_addr()?.port();
        }
        let stops = [signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?];
        // A full disk must not keep the server from running.
        let _ = audit::begin(store);
        let terminals = Terminals::start(store, settings.for_keeper()).await?;
        let app = Arc::new(App::new(store.clone(), settings, launch, terminals)?);
        store.writer().and_then(|writer| app.launch.record(&writer))?;
        let _ = app.apply_changes().await;
        let api = store.listen(process::API_SOCKET)?;
        Ok(Self { app, browsers, api, commands: store.listen(&Role::Server.socket())?, stops })
    }

    /// Serves until it is told to stop.
    pub async fn run(self) -> Result<()> {
        let Self { app, browsers, commands, api, stops: [mut interrupt, mut terminate] } = self;
        tokio::spawn(app.clone().keep_certificates());
        tokio::spawn(notifier::run(app.clone()));
        tokio::spawn(app.clone().clear_uploads());
        tokio::spawn(app.clone().follow_clock());
        tokio::spawn(app.clone().keep_machines_saved());
        tokio::select! {
            () = http::serve(browsers, api, app.clone()) => {}
            () = control::serve(commands, app.clone()) => {}
            () = app.follow_files() => {}
            Err(error) = process::reap_children() => return Err(error),
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
        // For as long as this process lasts.
        std::mem::forget(
            app.terminals.leave(app.launch.in_foreground && process::ends_its_container()).await,
        );
        app.save_machines();
        if let Err(error) = app.store.writer().and_then(|writer| app.catch_up(&writer)) {
            warn(format!("what held in memory only is lost: {error:#}"));
        }
        Ok(())
    }
}
