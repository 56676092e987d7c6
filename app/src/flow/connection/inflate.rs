//! Reads a raw deflate stream that arrives in pieces.

use miniz_oxide::inflate::stream::{InflateState, inflate};
use miniz_oxide::{DataFormat, MZError, MZFlush, MZStatus};

const STEP_BYTES: usize = 16 << 10;

pub struct Inflater(Box<InflateState>);

impl Default for Inflater {
    fn default() -> Self {
        Self(InflateState::new_boxed(DataFormat::Raw))
    }
}

impl Inflater {
    /// All that this piece completes. `None` if it is no deflate stream.
    pub fn inflate(&mut self, mut piece: &[u8]) -> Option<Vec<u8>> {
        let (mut plain, mut step) = (Vec::new(), [0; STEP_BYTES]);
        loop {
            let done = inflate(&mut self.0, piece, &mut step, MZFlush::None);
            piece = &piece[done.bytes_consumed..];
            plain.extend_from_slice(&step[..done.bytes_written]);
            match done.status {
                Ok(MZStatus::Ok) if done.bytes_consumed + done.bytes_written > 0 => {}
                Ok(MZStatus::Ok | MZStatus::StreamEnd) | Err(MZError::Buf) => return Some(plain),
                Ok(MZStatus::NeedDict) | Err(_) => return None,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stream_comes_out_whole_wherever_it_is_cut() {
        let plain: Vec<u8> = (0..60_000).flat_map(|line| format!("{}\n", line / 9).into_bytes()).collect();
        let deflated = miniz_oxide::deflate::compress_to_vec(&plain, 6);
        for size in [1, 7, 1000, deflated.len()] {
            let mut inflater = Inflater::default();
            assert!(deflated.chunks(size).flat_map(|it| inflater.inflate(it).unwrap()).eq(plain.clone()));
        }
        assert_eq!(Inflater::default().inflate(b"\x07 is no block"), None);
    }
}
