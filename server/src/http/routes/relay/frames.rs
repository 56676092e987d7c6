//! Passes a WebSocket's frames between a client and a machine, one whole frame at a time.
//!
//! Pings and pongs pass too, as the machine paces its output by them. So the hub answers none itself.

use std::io::Cursor;
use std::time::Duration;

use axum::extract::ws::close_code;
use bytes::{Buf, Bytes, BytesMut};
use porthole_protocol::limits::{SILENCE, TERMINAL_FRAME_BYTES};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};
use tokio::time::timeout;
use tokio_tungstenite::tungstenite::protocol::CloseFrame;
use tokio_tungstenite::tungstenite::protocol::frame::coding::{Control, Data, OpCode};
use tokio_tungstenite::tungstenite::protocol::frame::{Frame, FrameHeader};

use crate::http::streams::socket::End;
use crate::net::http_client::Stream;

const READ_BYTES: usize = 8 << 10;
/// A client's frame is at most [`TERMINAL_FRAME_BYTES`]. A machine's is less than its pacer's window, and grows as base64.
const MACHINE_FRAME_BYTES: usize = 2 * TERMINAL_FRAME_BYTES;
/// How long the last frames get to reach a slow client.
const CLOSE_TIME: Duration = Duration::from_secs(10);
const GONE: End = End::Closing { code: close_code::AGAIN, reason: "The machine has gone offline." };

struct Frames<R> {
    reader: R,
    buffer: BytesMut,
    most_bytes: usize,
}

impl<R: AsyncRead + Unpin> Frames<R> {
    /// With its header, as it came. Both ends send something well within [`SILENCE`].
    async fn next(&mut self) -> Result<(FrameHeader, Bytes), End> {
        loop {
            let mut cursor = Cursor::new(&self.buffer[..]);
            let mut missing = READ_BYTES;
            if let Some((header, length)) = FrameHeader::parse(&mut cursor).map_err(|_| End::Lost)? {
                if length > self.most_bytes as u64 {
                    return Err(End::Closing {
                        code: close_code::SIZE,
                        reason: "The frame is above the limit.",
                    });
                }
                let whole = (cursor.position() + length) as usize;
                if whole <= self.buffer.len() {
                    return Ok((header, self.buffer.split_to(whole).freeze()));
                }
                missing = missing.max(whole - self.buffer.len());
            }
            self.buffer.reserve(missing);
            if !matches!(timeout(SILENCE, self.reader.read_buf(&mut self.buffer)).await, Ok(Ok(1..))) {
                return Err(End::Lost);
            }
        }
    }
}

/// Until either side ends, or `lapse` does.
pub async fn relay(
    client: impl Stream,
    machine: impl Stream,
    lapse: impl Future<Output = End>,
    on_input: impl Fn(),
) {
    let ((from_client, mut to_client), (from_machine, mut to_machine)) =
        (tokio::io::split(client), tokio::io::split(machine));
    let mut from_client =
        Frames { reader: from_client, buffer: BytesMut::new(), most_bytes: TERMINAL_FRAME_BYTES };
    let mut from_machine =
        Frames { reader: from_machine, buffer: BytesMut::new(), most_bytes: MACHINE_FRAME_BYTES };
    let (mut unsent, mut has_closed) = (Bytes::new(), false);
    let inward = async {
        loop {
            let (header, frame) = from_client.next().await?;
            (header.opcode == OpCode::Data(Data::Binary)).then(&on_input);
            if to_machine.write_all(&frame).await.is_err() {
                // What the machine has said last may still be unread.
                return std::future::pending().await;
            }
        }
    };
    let outward = async {
        loop {
            // A message in several frames could have any length.
            let (header, frame) =
                from_machine.next().await.ok().filter(|(header, _)| header.is_final).ok_or(GONE)?;
            (unsent, has_closed) = (frame, has_closed || header.opcode == OpCode::Control(Control::Close));
            to_client.write_all_buf(&mut unsent).await.and(to_client.flush().await).map_err(|_| End::Lost)?;
        }
    };
    let Err(end): Result<std::convert::Infallible, End> = tokio::select! {
        biased;
        end = lapse => Err(end),
        end = inward => end,
        end = outward => end,
    };
    let _ = to_machine.shutdown().await;
    drop((from_machine, to_machine));
    let End::Closing { code, reason } = end else { return };
    let mut close = Vec::new();
    if !has_closed {
        let _ =
            Frame::close(Some(CloseFrame { code: code.into(), reason: reason.into() })).format(&mut close);
    }
    // Hanging up on unread frames resets the connection, which can cost the client what was sent last.
    let closing = async {
        to_client.write_all_buf(&mut unsent.chain(&close[..])).await?;
        to_client.shutdown().await?;
        tokio::io::copy(&mut from_client.reader, &mut tokio::io::sink()).await
    };
    let _ = timeout(CLOSE_TIME, closing).await;
}
