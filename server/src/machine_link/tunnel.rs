//! One stream of HTTP/2, as bytes to read and write.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use futures_util::FutureExt;
use h2::client::ResponseFuture;
use h2::{RecvStream, SendStream};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::sync::OwnedSemaphorePermit;

pub enum Incoming {
    /// The hub writes without waiting for the answer, which saves each request a round trip.
    Awaited(ResponseFuture),
    Open(RecvStream),
}

pub struct Tunnel {
    outgoing: SendStream<Bytes>,
    incoming: Incoming,
    unread: Bytes,
    _permit: Option<OwnedSemaphorePermit>,
}

impl Tunnel {
    pub fn new(
        outgoing: SendStream<Bytes>,
        incoming: Incoming,
        permit: Option<OwnedSemaphorePermit>,
    ) -> Self {
        Self { outgoing, incoming, unread: Bytes::new(), _permit: permit }
    }
}

impl AsyncRead for Tunnel {
    fn poll_read(mut self: Pin<&mut Self>, task: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        let Self { incoming, unread, .. } = &mut *self;
        loop {
            match incoming {
                Incoming::Awaited(answer) => {
                    *incoming = Incoming::Open(
                        ready!(answer.poll_unpin(task)).map_err(io::Error::other)?.into_body(),
                    );
                }
                Incoming::Open(stream) if unread.is_empty() => match ready!(stream.poll_data(task)) {
                    Some(Ok(bytes)) => *unread = bytes,
                    Some(Err(why)) if why.reason() != Some(h2::Reason::NO_ERROR) => {
                        return Poll::Ready(Err(io::Error::other(why)));
                    }
                    _ => return Poll::Ready(Ok(())),
                },
                Incoming::Open(stream) => {
                    let part = unread.split_to(unread.len().min(buffer.remaining()));
                    buffer.put_slice(&part);
                    let _ = stream.flow_control().release_capacity(part.len());
                    return Poll::Ready(Ok(()));
                }
            }
        }
    }
}

impl AsyncWrite for Tunnel {
    fn poll_write(mut self: Pin<&mut Self>, task: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.outgoing.reserve_capacity(bytes.len());
        while self.outgoing.capacity() == 0 && !bytes.is_empty() {
            ready!(self.outgoing.poll_capacity(task))
                .and_then(Result::ok)
                .ok_or(io::ErrorKind::BrokenPipe)?;
        }
        let part = &bytes[..bytes.len().min(self.outgoing.capacity())];
        self.outgoing
            .send_data(Bytes::copy_from_slice(part), false)
            .map_err(|_| io::ErrorKind::BrokenPipe)?;
        Poll::Ready(Ok(part.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
        let _ = self.outgoing.send_data(Bytes::new(), true);
        Poll::Ready(Ok(()))
    }
}
