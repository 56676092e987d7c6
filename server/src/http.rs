//! The web server: who may do what.

mod access;
mod assets;
mod call;
mod cookies;
mod failure;
mod origin;
mod page;
pub mod routes;
mod server_fns;
mod shield;
mod sign_in;
mod socket;
mod sync_socket;
mod terminal_socket;
mod terminals;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use axum::serve::ListenerExt;
use porthole_app::protocol::limits;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;

use crate::auth::hasher::Hasher;
use crate::auth::limiter::Limiter;
use crate::auth::sign_ins::SignIns;
use crate::config::{Flags, Settings};
use crate::hub::Hub;
use crate::store::Store;

const MINUTE: Duration = Duration::from_secs(60);

/// All that requests share.
pub struct App {
    pub settings: Settings,
    pub flags: Flags,
    pub hub: Arc<Hub>,
    store: Store,
    sign_ins: SignIns,
    hasher: Hasher,
    strangers: Limiter,
    passwords: Limiter,
    sockets: Arc<Semaphore>,
}

impl App {
    pub fn new(store: Store, settings: Settings, flags: Flags, hub: Arc<Hub>) -> Result<Self> {
        let app = Self {
            strangers: Limiter::new("Too many requests from your address.", settings.global_max, 15 * MINUTE),
            passwords: Limiter::new("Too many wrong passwords.", settings.password_max, 60 * MINUTE),
            sockets: Arc::new(Semaphore::new(limits::SOCKETS)),
            sign_ins: SignIns::default(),
            hasher: Hasher::default(),
            settings,
            flags,
            hub,
            store,
        };
        app.reload()?;
        Ok(app)
    }

    /// Takes in what a command has changed in the state folder.
    pub fn reload(&self) -> Result<()> {
        self.sign_ins.reload(&self.store.writer()?)
    }
}

pub async fn serve(listener: TcpListener, app: Arc<App>) -> std::io::Result<()> {
    let _ = any_spawner::Executor::init_tokio();
    // A lone keystroke must not wait for company.
    let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
    axum::serve(listener, routes::router(app).into_make_service_with_connect_info::<SocketAddr>()).await
}
