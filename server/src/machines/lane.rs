//! The hub's end of one of a machine's two connections.

use std::sync::Arc;

use axum::body::Body;
use bytes::Bytes;
use h2::SendStream;
use h2::client::{Connection, ResponseFuture, SendRequest};
use hyper::Response;
use hyper::client::conn::http1;
use hyper::header::{HOST, HeaderValue};
use hyper::{Request, StatusCode};
use hyper_util::rt::TokioIo;
use porthole_protocol::{ApiError, ApiResult, ErrorCode};
use tokio::io::DuplexStream;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_util::sync::CancellationToken;
use tokio_util::task::AbortOnDropHandle;

use crate::machine_link::byte_stream::{self, ByteStream};
use crate::machine_link::messages::{API_TUNNEL, Hello, PORT_TUNNEL};
use crate::machine_link::messages::{CALLER_HEADER, CallerKind, HubCaller, as_header};
use crate::machine_link::tunnel::{Incoming, Tunnel};

pub struct Lane {
    pub machine: String,
    pub hello: Hello,
    pub bytes: ByteStream,
    pub ended: CancellationToken,
    sender: SendRequest<Bytes>,
    streams: Arc<Semaphore>,
}

pub fn offline(machine: &str) -> ApiError {
    ErrorCode::Unavailable
        .because(format!("The machine {machine} is offline. {}", porthole_protocol::MACHINE_IS_AWAY))
}

pub fn not_ours(machine: &str) -> ApiError {
    ErrorCode::BadGateway
        .because(format!("The machine {machine} has given an answer that is not Porthole's."))
}

pub type Exchange = (Response<hyper::body::Incoming>, AbortOnDropHandle<hyper::Result<()>>);

impl Lane {
    /// With the connection that must be run for it, and the stream that must be carried to the machine.
    pub async fn new(
        machine: &str,
        hello: Hello,
    ) -> ApiResult<(Arc<Self>, Connection<DuplexStream>, DuplexStream)> {
        let (ours, theirs) = byte_stream::pipe();
        let (sender, connection) = hello.traffic.hubs_end(ours).await.map_err(|_| offline(machine))?;
        let (streams, (bytes, ended)) =
            (Semaphore::new(hello.traffic.most_streams()).into(), Default::default());
        Ok((
            Arc::new(Self { machine: machine.to_owned(), hello, bytes, ended, sender, streams }),
            connection,
            theirs,
        ))
    }

    /// Guests and tokens leave a quarter of the streams to the owner.
    fn open(
        &self,
        path: &str,
        is_owner: bool,
    ) -> ApiResult<(ResponseFuture, SendStream<Bytes>, OwnedSemaphorePermit)> {
        let has_room = is_owner || self.streams.available_permits() > self.hello.traffic.most_streams() / 4;
        let permit = self.streams.clone().try_acquire_owned().ok().filter(|_| has_room).ok_or_else(|| {
            ErrorCode::TooMany.because(format!(
                "The machine {} has as many streams open as it may. Close some.",
                self.machine
            ))
        })?;
        let request = Request::post(format!("http://machine{path}")).body(()).unwrap_or_default();
        let (answer, outgoing) =
            self.sender.clone().send_request(request, false).map_err(|_| offline(&self.machine))?;
        Ok((answer, outgoing, permit))
    }

    pub fn to_api(&self, is_owner: bool) -> ApiResult<Tunnel> {
        let (answer, outgoing, permit) = self.open(API_TUNNEL, is_owner)?;
        Ok(Tunnel::new(outgoing, Incoming::Awaited(answer), Some(permit)))
    }

    /// Gives the machine's answer, and its connection, which ends when that is dropped.
    pub async fn send(&self, caller: &HubCaller, mut request: Request<Body>) -> ApiResult<Exchange> {
        request.headers_mut().insert(HOST, HeaderValue::from_static("localhost"));
        request.headers_mut().insert(CALLER_HEADER, as_header(caller));
        let tunnel = self.to_api(matches!(caller.kind, CallerKind::Owner | CallerKind::Command))?;
        let handshake = http1::Builder::new().max_buf_size(256 << 10).handshake(TokioIo::new(tunnel));
        let (mut sender, connection) = handshake.await.map_err(|_| offline(&self.machine))?;
        let connection = AbortOnDropHandle::new(tokio::spawn(connection.with_upgrades()));
        match sender.send_request(request).await {
            Ok(answer) => Ok((answer, connection)),
            Err(why) if why.is_parse() => Err(not_ours(&self.machine)),
            Err(_) => Err(offline(&self.machine)),
        }
    }

    /// `None` if nothing listens there.
    pub async fn to_port(&self, port: u16, is_owner: bool) -> ApiResult<Option<Tunnel>> {
        let (answer, outgoing, permit) = self.open(&format!("{PORT_TUNNEL}{port}"), is_owner)?;
        let answer = answer.await.map_err(|_| offline(&self.machine))?;
        match answer.status() {
            StatusCode::OK => Ok(Some(Tunnel::new(outgoing, Incoming::Open(answer.into_body()), Some(permit)))),
            StatusCode::FORBIDDEN => Err(ErrorCode::Forbidden.because(format!(
                "The machine {} refuses port {port}: it does not allow apps:use, or that is its Porthole's own.",
                self.machine
            ))),
            _ => Ok(None),
        }
    }
}
