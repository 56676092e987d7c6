//! Pieces of a raw deflate stream (RFC 1951). Each ends on a byte, and none ends the stream, so they can be joined.

use miniz_oxide::deflate::core::{
    CompressorOxide, TDEFLFlush, compress_to_output, create_comp_flags_from_zip_params,
};
use miniz_oxide::inflate::decompress_to_vec;

/// An empty stored block that is marked as the last.
pub const LAST_BLOCK: [u8; 5] = [1, 0, 0, 0xff, 0xff];
/// Negative for a stream with no header.
const WINDOW_BITS: i32 = -15;
/// Higher levels take several times as long for a few per cent.
const HISTORY_LEVEL: i32 = 3;
/// Empty blocks in 5, 6 and 7 bytes: none, one or two with the fixed code, and then a stored one.
const EMPTY_BLOCKS: [&[u8]; 3] =
    [&[0, 0, 0, 0xff, 0xff], &[2, 0, 0, 0, 0xff, 0xff], &[2, 8, 0, 0, 0, 0xff, 0xff]];
/// Any length from the first on can be made of those. A wrong guess at a secret costs a byte or two, and drowns in this.
const PADDING_BYTES: std::ops::Range<usize> = 10..138;

/// It takes 300 kB.
pub fn compressor(level: i32) -> Box<CompressorOxide> {
    CompressorOxide::new(create_comp_flags_from_zip_params(level, WINDOW_BITS, 0)).into()
}

/// They may refer to what `compressor` has had before.
pub fn blocks(compressor: &mut CompressorOxide, plain: &[u8]) -> Vec<u8> {
    let mut blocks = Vec::new();
    compress_to_output(compressor, plain, TDEFLFlush::Sync, |bytes| {
        blocks.extend_from_slice(bytes);
        true
    });
    blocks
}

/// They refer to nothing before them.
pub fn history_blocks(plain: &[u8]) -> Box<[u8]> {
    blocks(&mut compressor(HISTORY_LEVEL), plain).into()
}

/// Of what [`history_blocks`] has made.
pub fn inflate_blocks(blocks: &[u8]) -> Vec<u8> {
    decompress_to_vec(&[blocks, &LAST_BLOCK].concat()).unwrap_or_default()
}

pub fn stored_blocks(plain: &[u8]) -> Vec<u8> {
    let mut blocks = Vec::with_capacity(plain.len() + 32 + PADDING_BYTES.end);
    for block in plain.chunks(u16::MAX.into()) {
        let length = block.len() as u16;
        blocks.push(0);
        blocks.extend([length, !length].map(u16::to_le_bytes).as_flattened());
        blocks.extend_from_slice(block);
    }
    blocks
}

/// Appends empty blocks of a random length, so that the size of a frame tells little of how well its text compressed.
/// Like a flush, they end in `00 00 ff ff`.
pub fn pad(blocks: &mut Vec<u8>) {
    let length = rand::random_range(PADDING_BYTES);
    // Each block takes five bytes, and the first ones take the remainder between them.
    let mut surplus = length % 5;
    for _ in 0..length / 5 {
        blocks.extend_from_slice(EMPTY_BLOCKS[surplus.min(2)]);
        surplus -= surplus.min(2);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn padding_takes_every_length_in_its_range_and_adds_no_text() {
        let padded = |_| {
            let mut blocks = history_blocks(b"text").to_vec();
            let bare = blocks.len();
            pad(&mut blocks);
            let length = blocks.len() - bare;
            blocks.extend(stored_blocks(b" and more"));
            assert_eq!(inflate_blocks(&blocks), b"text and more");
            length
        };
        assert_eq!((0..5000).map(padded).collect::<HashSet<_>>(), PADDING_BYTES.collect());
    }
}
