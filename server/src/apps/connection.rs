//! A browser's connection while it uses an app, and the connection to the app that serves it.

use std::io::{self, ErrorKind, IoSlice};
use std::net::{Ipv4Addr, Ipv6Addr};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use axum::body::Body;
use hyper::client::conn::http1::{Builder, SendRequest};
use hyper_util::rt::TokioIo;
use tokio::io::AsyncWrite;
use tokio::net::TcpStream;
use tokio::net::tcp::OwnedWriteHalf;
use tokio_util::task::AbortOnDropHandle;

use super::admission::Visit;
use crate::net::socket_quota::SocketPermit;

/// An app whose queue of connections is full keeps a caller waiting.
const CONNECT_TIME: Duration = Duration::from_secs(10);

pub type AppConnection = SendRequest<Body>;

/// It lasts for as long as a connection's requests bring one pass or token.
pub struct AppUse {
    pub visit: Visit,
    /// A tunnel that takes the connection over keeps this.
    pub permit: Arc<SocketPermit>,
    pub to_app: Option<AppConnection>,
    /// Cuts the browser's connection when that or its admission ends, and the line with it.
    pub _watch: AbortOnDropHandle<()>,
}

/// A server that was told to listen on `localhost` may have either address.
pub async fn open(port: u16) -> io::Result<AppConnection> {
    let connect = async {
        match TcpStream::connect((Ipv4Addr::LOCALHOST, port)).await {
            Err(why) => TcpStream::connect((Ipv6Addr::LOCALHOST, port)).await.or(Err(why)),
            stream => stream,
        }
    };
    let stream = tokio::time::timeout(CONNECT_TIME, connect).await??;
    stream.set_nodelay(true)?;
    let (reader, writer) = stream.into_split();
    let stream = TokioIo::new(tokio::io::join(reader, IgnoringHangUp(writer)));
    let handshake = Builder::new().allow_obsolete_multiline_headers_in_responses(true).handshake(stream);
    let (to_app, connection) = handshake.await.map_err(io::Error::other)?;
    tokio::spawn(connection.with_upgrades());
    Ok(to_app)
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
