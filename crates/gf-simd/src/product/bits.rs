//! Reads a 0/1 matrix in blocks of 8×8 entries.

use super::Batch;
use crate::Coefficients;
use crate::kernel::BLOCK;

/// The sources whose entries in one row fit in a word.
pub(super) const RUN: usize = 64;

/// The entries of eight outputs for a run of at most [`RUN`] sources. Missing ones are zeros.
#[inline(always)]
pub(super) fn rows(matrix: &Coefficients<'_>, block: usize, run: Batch) -> [u64; BLOCK] {
    let mut rows = [0; BLOCK];
    for (row, output) in rows.iter_mut().zip(BLOCK * block..matrix.outputs()) {
        *row = matrix.bits(output, run);
    }
    rows
}

/// Cuts [`rows`] into a word for each eight sources, which has a byte for each output.
#[inline(always)]
pub(super) fn blocks(mut words: [u64; BLOCK]) -> [u64; BLOCK] {
    // This transposes bytes, by swapping ever smaller quarters.
    for (span, low) in [
        (4, 0xFFFF_FFFF),
        (2, 0xFFFF_0000_FFFF),
        (1, 0xFF_00FF_00FF_00FF),
    ] {
        for pair in 0..4 {
            let upper = pair / span * 2 * span + pair % span;
            let swapped = (words[upper] >> (8 * span) ^ words[upper + span]) & low;
            words[upper] ^= swapped << (8 * span);
            words[upper + span] ^= swapped;
        }
    }
    words
}

/// Turns one of [`blocks`] into a byte for each source, which has a bit for each output.
#[inline(always)]
pub(super) fn columns(mut block: u64) -> [u8; BLOCK] {
    for (span, mask) in [
        (7, 0xAA_00AA_00AA_00AA),
        (14, 0xCCCC_0000_CCCC),
        (28, 0xF0F0_F0F0),
    ] {
        let swapped = (block ^ block >> span) & mask;
        block ^= swapped ^ swapped << span;
    }
    block.to_le_bytes()
}
