//! An upload's body in batches. Each write to a file takes a thread off the runtime, which costs more than a chunk's copy.

use std::time::Duration;

use axum::body::Body;
use bytes::Bytes;
use tokio_stream::{Stream, StreamExt};

/// Of 64 KiB at most. A larger batch would have the heap grow and shrink for each.
const CHUNKS: usize = 12;
/// A slow upload is written as it comes.
const GATHERING_TIME: Duration = Duration::from_millis(20);

pub fn of(body: Body) -> impl Stream<Item = Vec<Result<Bytes, axum::Error>>> {
    body.into_data_stream().chunks_timeout(CHUNKS, GATHERING_TIME)
}
