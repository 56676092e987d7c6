//! The hub's end of one of a machine's two connections.

use std::sync::Arc;

use bytes::Bytes;
use h2::SendStream;
use h2::client::{Connection, ResponseFuture, SendRequest};
use hyper::{Request, StatusCode};
use porthole_protocol::{ApiError, ApiResult, ErrorCode};
use tokio::io::DuplexStream;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_util::sync::CancellationToken;

use crate::machine_link::byte_stream::{self, ByteStream};
use crate::machine_link::messages::{API_TUNNEL, Hello, PORT_TUNNEL};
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
    ErrorCode::Unavailable.because(format!(
        "The machine {machine} is offline. It comes back by itself once it can reach the hub."
    ))
}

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
