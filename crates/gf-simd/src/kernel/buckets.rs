//! Sorted buckets: eight rows of a 0/1 matrix for about one XOR a source.
//!
//! A source's eight entries name one of 256 buckets. The buckets are visited in Gray-code order, in
//! which one entry changes at a time, and all sources go into one running sum. An output is the sum
//! of the stretches in which its entry is 1, so it takes the running sum each time that it changes.
#![allow(
    clippy::needless_range_loop,
    reason = "indices keep the array in registers"
)]

use super::BLOCK;
use super::vector::Vector;

/// The number of buckets.
pub(crate) const BUCKETS: usize = 1 << BLOCK;

/// The most vectors in a packed row.
const MAX_VECTORS: usize = 8;

/// The bytes in a packed row: a whole number of cache lines.
pub(crate) const fn step<V: Vector>() -> usize {
    if MAX_VECTORS * V::BYTES < 256 {
        MAX_VECTORS * V::BYTES
    } else {
        256
    }
}

/// Eight rows of a 0/1 matrix, as the sources of a batch in the order of their buckets.
#[derive(Clone, Copy)]
pub(crate) struct Sorted<'a> {
    /// How many sources each bucket holds. Bucket `i` is for the entries `i ^ i >> 1`.
    pub sizes: &'a [u16; BUCKETS],
    pub order: &'a [u16],
}

/// Overwrites [`BLOCK`] rows of [`step`] bytes at `sums` with their sums of the packed rows.
///
/// # Contract
///
/// The CPU has the back end's instructions. The sizes add up to the length of the order, which names
/// only packed rows that can be read. The sums can be written, and overlap none of those.
#[inline(always)]
pub(crate) unsafe fn run<V: Vector>(packed: *const u8, sorted: Sorted<'_>, sums: *mut u8) {
    let (step, vectors) = const { (step::<V>(), step::<V>() / V::BYTES) };
    sums.write_bytes(0, BLOCK * step);
    let mut running = [V::zero(); MAX_VECTORS];
    let mut next = sorted.order.as_ptr();
    for (bucket, &size) in sorted.sizes.iter().enumerate() {
        let end = next.add(size.into());
        while next < end {
            let row = packed.add(usize::from(*next) * step);
            for index in 0..vectors {
                running[index] = running[index].add(V::load(row.add(index * V::BYTES)));
            }
            next = next.add(1);
        }
        // After the last bucket, only the last entry is still 1.
        let changed = ((bucket + 1) | (BUCKETS / 2)).trailing_zeros() as usize;
        for index in 0..vectors {
            let sum = sums.add(changed * step + index * V::BYTES);
            running[index].xor(V::load(sum)).store(sum);
        }
    }
}
