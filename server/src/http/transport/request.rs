//! How a request has come, in either version of HTTP, and its way from there to the handler.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::Request;
use axum::http::Method;
use axum::http::header::{AUTHORIZATION, COOKIE};
use axum::response::{IntoResponse, Response};
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use porthole_protocol::ErrorCode;

use super::base_path::{self, Prefix};
use super::connection_limits::{ConnectionLimits, ConnectionSlot};
use super::failure::Failure;
use crate::app::App;
use crate::apps::connection::AppUse;
use crate::auth::secret::Fingerprint;
use crate::hub::Joined;
use crate::machine_link::messages;

/// The one route that a connection without a client certificate can reach.
pub const ENROLMENT: &str = "/api/enroll";
/// For a handshake, for a request's head, and for silence between requests.
pub(super) const HEAD_TIME: Duration = Duration::from_secs(15);
/// After this a stranger's connection takes no more requests, and after as long again it is cut.
pub(super) const STRANGER_TIME: Duration = Duration::from_secs(120);
/// Bounds a request's head, and so what a stranger can make us hold.
pub(super) const BUFFER_BYTES: usize = 64 << 10;

pub type Handler = Arc<dyn Fn(Request, ConnectionInfo) -> BoxFuture<'static, Response> + Send + Sync>;

/// How a request came.
#[derive(Clone)]
pub struct ConnectionInfo {
    pub address: IpAddr,
    pub prefix: Prefix,
    /// The client's, if the handshake asked for one.
    pub certificate: Option<Fingerprint>,
    pub slot: Arc<ConnectionSlot>,
    pub way: Way,
    /// While it has one, the connection counts among the apps' and not among the strangers'.
    pub app_use: Arc<Mutex<Option<AppUse>>>,
}

#[derive(Clone)]
pub enum Way {
    Network,
    /// The same, without the client certificate that is required. It has got through because an invitation is open.
    Newcomer,
    /// The same, with a machine's client certificate.
    Machine,
    /// Over the Unix socket, from the server's own account.
    Local,
    /// A stream of this machine's link.
    Hub(Arc<Joined>),
}

impl Way {
    /// It does not come through the port, so neither the base path nor client certificates apply.
    pub fn is_private(&self) -> bool {
        matches!(self, Self::Local | Self::Hub(_))
    }
}

impl ConnectionInfo {
    pub(super) fn from(address: IpAddr, limits: &Arc<ConnectionLimits>) -> Self {
        Self {
            address,
            prefix: Prefix::Absent,
            certificate: None,
            slot: limits.enter(address).into(),
            way: Way::Network,
            app_use: Arc::default(),
        }
    }

    /// For another request on the same connection, which has no part in this one's place or admission.
    pub(super) fn another(&self) -> Self {
        Self { slot: self.slot.another(self.address).into(), app_use: Arc::default(), ..self.clone() }
    }

    /// For a request that does not bring the admission of the one before. A proxy sends anyone's on one connection.
    pub fn end_app_use(&self) {
        if self.app_use.lock().take().is_some() {
            self.slot.take_again(self.address);
        }
    }
}

/// Leaves a newcomer's request nothing but its invitation, and a machine's nothing but its link; or refuses it.
fn vet(app: &App, way: &Way, request: &mut Request) -> Result<(), Failure> {
    if !matches!(way, Way::Newcomer | Way::Machine) {
        return Ok(());
    }
    let mut uri = request.uri().clone();
    base_path::strip(app.settings().base_path(), &mut uri);
    request.headers_mut().remove(COOKIE);
    match (way, uri.path_and_query().map(|it| it.as_str())) {
        (Way::Newcomer, Some(ENROLMENT)) if request.method() == Method::POST => {
            _ = request.headers_mut().remove(AUTHORIZATION)
        }
        (Way::Machine, Some(messages::ROUTE)) => {}
        (Way::Machine, _) => {
            Err(ErrorCode::Forbidden.because("A machine's certificate is only for its link."))?
        }
        _ => Err(ErrorCode::Forbidden.because("This server requires a client certificate."))?,
    }
    Ok(())
}

pub(super) fn answer(
    app: &App,
    handler: &Handler,
    mut request: Request,
    connection_info: ConnectionInfo,
) -> BoxFuture<'static, Response> {
    match vet(app, &connection_info.way, &mut request) {
        Err(refusal) => std::future::ready(refusal.into_response()).boxed(),
        Ok(()) => handler(request, connection_info),
    }
}
