//! A close that lets the last answer arrive.
//!
//! Closing a socket with unread input resets it, and a client or proxy that is still sending a refused
//! request then loses the refusal. So input is read and dropped until the other side closes too.

use std::io::{self, IoSlice};
use std::mem::MaybeUninit;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Instant, Sleep, sleep};

/// No longer than a connection may take over a request's head.
const LINGER_TIME: Duration = Duration::from_secs(15);
/// A client that is silent for this long has stopped sending.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(5);
const DISCARD_BYTES: usize = 16 << 10;

pub struct Lingering<S> {
    pub stream: S,
    /// Once our side is closed: the end of all waiting, and the next time to give up.
    closing: Option<(Instant, Pin<Box<Sleep>>)>,
}

impl<S> Lingering<S> {
    pub fn new(stream: S) -> Self {
        Self { stream, closing: None }
    }
}

impl<S: AsyncRead + Unpin> AsyncRead for Lingering<S> {
    fn poll_read(mut self: Pin<&mut Self>, task: &mut Context, into: &mut ReadBuf) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(task, into)
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> AsyncWrite for Lingering<S> {
    fn poll_write(mut self: Pin<&mut Self>, task: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(task, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        task: &mut Context,
        slices: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write_vectored(task, slices)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, task: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(task)
    }

    fn poll_shutdown(self: Pin<&mut Self>, task: &mut Context) -> Poll<io::Result<()>> {
        let Self { stream, closing } = self.get_mut();
        let (end, timer) = match closing {
            Some(closing) => closing,
            None => {
                ready!(Pin::new(&mut *stream).poll_shutdown(task))?;
                closing.insert((Instant::now() + LINGER_TIME, Box::pin(sleep(SILENCE_TIMEOUT))))
            }
        };
        let mut space = [MaybeUninit::uninit(); DISCARD_BYTES];
        while Instant::now() < *end {
            let mut discarded = ReadBuf::uninit(&mut space);
            match Pin::new(&mut *stream).poll_read(task, &mut discarded) {
                Poll::Pending => return timer.as_mut().poll(task).map(Ok),
                Poll::Ready(Ok(())) if !discarded.filled().is_empty() => {
                    timer.as_mut().reset((Instant::now() + SILENCE_TIMEOUT).min(*end));
                }
                Poll::Ready(_) => break,
            }
        }
        Poll::Ready(Ok(()))
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream, duplex};

    use super::*;

    /// How long the close takes, on the test's own clock.
    async fn lingers(client: impl AsyncFnOnce(DuplexStream)) -> Duration {
        let ((ours, theirs), start) = (duplex(64), Instant::now());
        let close = async move { Lingering::new(ours).shutdown().await.map(|()| start.elapsed()).unwrap() };
        tokio::join!(close, client(theirs)).0
    }

    #[tokio::test(start_paused = true)]
    async fn it_ends_with_the_client_with_its_silence_or_with_the_limit() {
        let sends_all = async |mut client: DuplexStream| {
            client.write_all(&[0; 10_000]).await.unwrap();
            assert_eq!(client.read(&mut [0]).await.unwrap(), 0);
        };
        assert_eq!(lingers(sends_all).await, Duration::ZERO);
        assert_eq!(lingers(async |_open| sleep(LINGER_TIME * 2).await).await, SILENCE_TIMEOUT);
        let trickles = async |mut client: DuplexStream| {
            while client.write_all(b"x").await.is_ok() {
                sleep(Duration::from_secs(2)).await;
            }
        };
        assert_eq!(lingers(trickles).await, LINGER_TIME);
    }
}
