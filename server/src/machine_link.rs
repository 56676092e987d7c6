//! The link between a hub and a machine, as both ends have it.
//!
//! The machine dials two WebSockets, called lanes, so that no keystroke waits behind a download. Each carries HTTP/2 in
//! which the hub is the client, so only the hub opens streams. A stream is a tunnel of bytes: to the machine's public API,
//! over HTTP/1.1, or to one of its ports.

pub mod byte_stream;
pub mod messages;
pub mod tunnel;

use std::time::Duration;

use bytes::Bytes;
use tokio::io::DuplexStream;

/// HTTP/2's largest window. Only each stream's own counts, so that one which is not read holds up no other.
const CONNECTION_WINDOW: u32 = (1 << 31) - 1;
const FRAME_BYTES: u32 = 64 << 10;
const HEADER_BYTES: u32 = 4 << 10;

/// What differs between the two lanes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Traffic {
    /// Terminals and their list.
    Live,
    /// Files, searches and apps.
    Bulk,
}

impl Traffic {
    pub fn most_streams(self) -> usize {
        match self {
            Self::Live => 256,
            Self::Bulk => 128,
        }
    }

    /// What a stream that is not read makes the other end hold.
    fn stream_window(self) -> u32 {
        match self {
            Self::Live => 512 << 10,
            Self::Bulk => 2 << 20,
        }
    }

    /// Between the machine's pings. They are what notices a dead connection, as only the machine can make another.
    pub fn ping_interval(self, is_in_use: bool) -> Duration {
        Duration::from_secs(match self {
            _ if is_in_use => 1,
            Self::Live => 2,
            Self::Bulk => 10,
        })
    }

    /// After this much, a lane is dead.
    pub fn most_silence(self) -> Duration {
        self.ping_interval(false) + Duration::from_secs(12)
    }

    pub async fn hubs_end(
        self,
        stream: DuplexStream,
    ) -> Result<(h2::client::SendRequest<Bytes>, h2::client::Connection<DuplexStream>), h2::Error> {
        h2::client::Builder::new()
            .enable_push(false)
            .initial_window_size(self.stream_window())
            .initial_connection_window_size(CONNECTION_WINDOW)
            .max_frame_size(FRAME_BYTES)
            .max_header_list_size(HEADER_BYTES)
            .handshake(stream)
            .await
    }

    pub fn machines_end(self, stream: DuplexStream) -> h2::server::Handshake<DuplexStream> {
        h2::server::Builder::new()
            .max_concurrent_streams(self.most_streams() as u32)
            .max_pending_accept_reset_streams(self.most_streams())
            .initial_window_size(self.stream_window())
            .initial_connection_window_size(CONNECTION_WINDOW)
            .max_frame_size(FRAME_BYTES)
            .max_header_list_size(HEADER_BYTES)
            .handshake(stream)
    }
}
