//! The web server: who may do what.

mod access;
mod account;
mod app;
mod assets;
mod call;
mod caller;
mod cookies;
mod failure;
mod files;
mod guests;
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
mod tokens;

use std::net::SocketAddr;
use std::sync::Arc;

use axum::serve::ListenerExt;
use tokio::net::TcpListener;

pub use app::App;

pub async fn serve(listener: TcpListener, app: Arc<App>) -> std::io::Result<()> {
    let _ = any_spawner::Executor::init_tokio();
    // A lone keystroke must not wait for company.
    let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
    axum::serve(listener, routes::router(app).into_make_service_with_connect_info::<SocketAddr>()).await
}
