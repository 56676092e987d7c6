//! The web server, in four layers. Each uses only those after it.
//!
//! - [`routes`]: the table of who may call what, and the handlers. Beside it, [`gateway`] answers on the apps' hosts,
//!   and [`hub_link`] takes the requests of this machine's hub.
//! - [`streams`]: the WebSockets.
//! - [`identity`]: who makes a request, and what they may do.
//! - [`transport`]: connections, TLS, the base path, and the form of a failure.

mod gateway;
mod hub_link;
mod identity;
pub mod routes;
mod streams;
mod transport;

use std::sync::Arc;

use axum::response::IntoResponse;
use futures_util::FutureExt;
use hyper::service::Service;
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, UnixListener};

use crate::app::App;
use transport::{connection, request::Handler};

pub async fn serve(listener: Option<TcpListener>, local: UnixListener, app: Arc<App>) {
    let _ = any_spawner::Executor::init_tokio();
    let handler = by_host(app.clone());
    tokio::join!(
        futures_util::future::OptionFuture::from(listener.map(|it| connection::accept_all(
            it,
            handler.clone(),
            app.clone()
        ))),
        hub_link::keep(app.clone(), handler.clone()),
        connection::accept_local(local, handler, app),
    );
}

/// A request for an app's host never meets the router.
fn by_host(app: Arc<App>) -> Handler {
    let router = TowerToHyperService::new(routes::router(app.clone()));
    Arc::new(move |mut request, mut connection_info| {
        app.check_clock();
        let settings = app.settings();
        if let Some(host) = identity::app_host::find(&settings, &connection_info, request.headers()) {
            return gateway::answer(app.clone(), host, connection_info, request).boxed();
        }
        connection_info.end_app_use();
        let base = if connection_info.way.is_private() { "/" } else { settings.base_path() };
        connection_info.prefix = transport::base_path::strip(base, request.uri_mut());
        request.extensions_mut().insert(connection_info);
        router.call(request).map(IntoResponse::into_response).boxed()
    })
}
