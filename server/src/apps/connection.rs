//! A browser's connection while it uses an app, and the connection to the app that serves it.

use std::sync::Arc;

use axum::body::Body;
use hyper::client::conn::http1::SendRequest;
use tokio_util::task::AbortOnDropHandle;

use super::admission::Visit;
use crate::net::socket_quota::SocketPermit;

pub struct AppConnection {
    pub sender: SendRequest<Body>,
    pub is_tls: bool,
}

/// It lasts for as long as a connection's requests bring one pass or token.
pub struct AppUse {
    pub visit: Visit,
    /// A tunnel that takes the connection over keeps this.
    pub permit: Arc<SocketPermit>,
    pub to_app: Option<AppConnection>,
    /// Cuts both connections when the pass or its admission ends.
    pub _watch: AbortOnDropHandle<()>,
}
