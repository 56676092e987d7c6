//! Opens a connection to an app's port on loopback, here or on a machine.

use std::io::{self, ErrorKind, IoSlice};
use std::net::{Ipv4Addr, Ipv6Addr};
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use anyhow::Result;
use hyper::client::conn::http1::Builder;
use hyper_util::rt::TokioIo;
use tokio::io::AsyncWrite;
use tokio::net::TcpStream;
use tokio::net::tcp::OwnedWriteHalf;
use tokio::time::timeout;
use tokio_rustls::TlsConnector;

use crate::app::App;
use crate::apps::Admission;
use crate::apps::connection::AppConnection;
use crate::machine_link::Traffic;
use crate::machines::records::no_such_machine;
use crate::net::http_client::{self, Stream};
use crate::tls::pinned::ServerVerifier;

/// An app whose queue of connections is full keeps a caller waiting.
const CONNECT_TIME: Duration = Duration::from_secs(10);
/// An app that speaks plain HTTP may take the handshake for the start of a request, and wait for the rest.
const HANDSHAKE_TIME: Duration = Duration::from_secs(2);

/// A refusal of its machine's is an `ApiError` inside the error.
async fn stream(server: &App, admission: &Admission) -> Result<Box<dyn Stream>> {
    let Some(name) = &admission.app.machine else { return Ok(Box::new(loopback(admission.app.port).await?)) };
    let lane =
        server.machines.lane(&server.machines.named(name).ok_or_else(no_such_machine)?, Traffic::Bulk)?;
    let tunnel =
        timeout(CONNECT_TIME, lane.to_port(admission.app.port, admission.grantee.is_owner())).await??;
    Ok(Box::new(tunnel.ok_or(io::Error::from(ErrorKind::ConnectionRefused))?))
}

pub async fn plain(server: &App, admission: &Admission) -> Result<AppConnection> {
    speak_http(stream(server, admission).await?, false).await
}

/// Any certificate will do: loopback has nobody in between, and the same app could as well speak plain HTTP.
pub async fn with_tls(server: &App, admission: &Admission) -> Result<AppConnection> {
    let connector = TlsConnector::from(std::sync::Arc::new(
        http_client::trusting(ServerVerifier::of_any_key())?.with_no_client_auth(),
    ));
    let handshake = connector.connect("localhost".try_into()?, stream(server, admission).await?);
    speak_http(timeout(HANDSHAKE_TIME, handshake).await??, true).await
}

/// A server that was told to listen on `localhost` may have either address.
pub async fn loopback(port: u16) -> Result<impl Stream> {
    let connect = async {
        match TcpStream::connect((Ipv4Addr::LOCALHOST, port)).await {
            Err(why) => TcpStream::connect((Ipv6Addr::LOCALHOST, port)).await.or(Err(why)),
            stream => stream,
        }
    };
    let stream = timeout(CONNECT_TIME, connect).await??;
    stream.set_nodelay(true)?;
    let (reader, writer) = stream.into_split();
    Ok(tokio::io::join(reader, IgnoringHangUp(writer)))
}

async fn speak_http(stream: impl Stream + 'static, is_tls: bool) -> Result<AppConnection> {
    let handshake =
        Builder::new().allow_obsolete_multiline_headers_in_responses(true).handshake(TokioIo::new(stream));
    let (sender, connection) = handshake.await?;
    tokio::spawn(connection.with_upgrades());
    Ok(AppConnection { sender, is_tls })
}

/// An app that refuses an upload may hang up without reading it. The failure to write must not hide its answer.
struct IgnoringHangUp(OwnedWriteHalf);

fn as_written(outcome: Poll<io::Result<usize>>, offered: usize) -> Poll<io::Result<usize>> {
    outcome.map(|outcome| match outcome {
        Err(why) if matches!(why.kind(), ErrorKind::BrokenPipe | ErrorKind::ConnectionReset) => Ok(offered),
        outcome => outcome,
    })
}

impl AsyncWrite for IgnoringHangUp {
    fn poll_write(mut self: Pin<&mut Self>, task: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        as_written(Pin::new(&mut self.0).poll_write(task, bytes), bytes.len())
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        task: &mut Context,
        slices: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        as_written(
            Pin::new(&mut self.0).poll_write_vectored(task, slices),
            slices.iter().map(|it| it.len()).sum(),
        )
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, task: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(task)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, task: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_shutdown(task)
    }
}
