//! Transposed bits, which turn a 0/1 matrix into a matrix of byte maps an eighth as large each way.
//!
//! Eight sources become one packed row, eight times as long, whose every byte holds the same bit of
//! all eight: source `i` in bit `i`. An 8×8 block of a 0/1 matrix is a linear map on such bytes, so
//! the register tile of GF(2^8) applies 64 entries in one instruction. Its table is the block's
//! rows, first row first. The sums are turned back into eight outputs at the end.
#![allow(
    clippy::needless_range_loop,
    reason = "indices keep the arrays in registers"
)]

use super::ahead::Ahead;
use super::pack::Packing;
use super::vector::Transpose;
use super::{BLOCK, LINE, Write};

/// Gives each eight sources a packed row of eight times `len`, rounded up to whole vectors, under
/// the contract of [`Packing`].
#[inline(always)]
pub(crate) unsafe fn transpose<V: Transpose>(job: &Packing<'_>, ahead: &Ahead) {
    let Packing { column, len, .. } = *job;
    let mut prefetch = ahead.at(column);
    for (index, sources) in job.sources.chunks(BLOCK).enumerate() {
        // A short block is filled up with repeats of its last source, which no output picks.
        let mut rows = [sources[0]; BLOCK];
        for place in 0..BLOCK {
            rows[BLOCK - 1 - place] = sources[place.min(sources.len() - 1)];
        }
        for &pair in rows.as_chunks::<2>().0 {
            match len.div_ceil(LINE) {
                1 => prefetch.issue(pair, LINE),
                2 => prefetch.issue(pair, 2 * LINE),
                _ => prefetch.issue(pair, len),
            }
        }
        let packed = job.packed.add(index * job.pitch);
        let mut vectors = [V::zero(); BLOCK];
        let mut offset = 0;
        while offset + V::BYTES <= len {
            for place in 0..BLOCK {
                vectors[place] = V::load(rows[place].add(column + offset));
            }
            store_transposed(vectors, packed.add(BLOCK * offset));
            offset += V::BYTES;
        }
        if offset < len {
            for place in 0..BLOCK {
                vectors[place] = V::load_part(rows[place].add(column + offset), len - offset);
            }
            store_transposed(vectors, packed.add(BLOCK * offset));
        }
    }
}

#[inline(always)]
unsafe fn store_transposed<V: Transpose>(vectors: [V; BLOCK], to: *mut u8) {
    let words = shuffle(shuffle(shuffle(vectors)));
    for place in 0..BLOCK {
        words[place]
            .transpose_bits()
            .store(to.add(place * V::BYTES));
    }
}

/// Turns a row of transposed sums back into outputs, under the contract of [`super::RestoreFn`].
#[inline(always)]
pub(crate) unsafe fn restore<V: Transpose>(
    sums: *const u8,
    outputs: &[*mut u8],
    column: usize,
    len: usize,
    write: Write,
) {
    for offset in (0..len).step_by(V::BYTES) {
        let mut words = [V::zero(); BLOCK];
        for place in 0..BLOCK {
            words[place] = V::load(sums.add(BLOCK * offset + place * V::BYTES)).transpose_bits();
        }
        let vectors = shuffle(shuffle(shuffle(shuffle(words))));
        let left = len - offset;
        for place in 0..BLOCK {
            let Some(output) = outputs.get(place) else {
                break;
            };
            let (sum, to) = (vectors[place], output.add(column + offset));
            match (left >= V::BYTES, write == Write::Add) {
                (true, true) => sum.xor(V::load(to)).store(to),
                (true, false) => sum.store(to),
                (false, true) => sum.xor(V::load_part(to, left)).store_part(to, left),
                (false, false) => sum.store_part(to, left),
            }
        }
    }
}

/// A perfect shuffle. A byte's place has seven bits, three for its vector and four within 16 bytes,
/// and this rotates them by one. Three shuffles bring a byte of each vector into every word, and
/// four more undo that.
#[inline(always)]
unsafe fn shuffle<V: Transpose>(vectors: [V; BLOCK]) -> [V; BLOCK] {
    let mut shuffled = vectors;
    for pair in 0..BLOCK / 2 {
        let [first, second] = V::interleave([vectors[pair], vectors[pair + BLOCK / 2]]);
        (shuffled[2 * pair], shuffled[2 * pair + 1]) = (first.settle(), second.settle());
    }
    shuffled
}
