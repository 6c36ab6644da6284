//! What a row of ones must give, so that a node notices rot whatever its query is.
//!
//! Call the XOR of all chunks S. A row of ones gives, for each strip, the XOR of one range of S for
//! each stripe. S is as long as a chunk, which has no useful limit, so only the CRCs of its
//! beginnings are kept, at even steps. A CRC is linear, so those suffice to check any such XOR:
//! start from the CRCs before the ranges, go on over the row, and arrive at the CRCs behind them.
//! The few bytes between a range's ends and the nearest steps are added up from the chunks.

use std::ops::Range;

use pir_store::NodeStore;
use pir_wire::Header;

/// The most steps. Chunks up to this size have one for each byte.
const MAX_STEPS: u64 = 1 << 22;

#[derive(Clone)]
pub(crate) struct Checksum {
    step: usize,
    /// The CRC of S up to each multiple of `step`, and then of all of it.
    crcs: Vec<u32>,
}

impl Checksum {
    /// Checks a node's chunks against the catalog. With `earlier`, a node that it continues and the
    /// checksum of that, only the chunks added since are read.
    pub fn of(
        store: &NodeStore,
        earlier: Option<(&NodeStore, &Self)>,
        is_abandoned: &(dyn Fn() -> bool + Sync),
    ) -> Result<Self, pir_store::Error> {
        let chunk_bytes = store.catalog().chunk_bytes();
        let mut checksum = match earlier {
            Some((_, checksum)) => checksum.clone(),
            None => Self::zero(chunk_bytes, MAX_STEPS),
        };
        let earlier = earlier.map(|(store, _)| store);
        store.sum_chunks(earlier, is_abandoned, checksum.adder())?;
        Ok(checksum)
    }

    fn zero(chunk_bytes: u64, max_steps: u64) -> Self {
        let step = chunk_bytes.div_ceil(max_steps).next_power_of_two();
        Self {
            step: step as usize,
            crcs: vec![0; chunk_bytes.div_ceil(step) as usize + 1],
        }
    }

    /// Adds a sum of chunks to S, in pieces that are whole steps but for the last.
    fn adder(&mut self) -> impl FnMut(&[u8]) {
        let (step, mut crcs) = (self.step, self.crcs[1..].iter_mut());
        let mut hasher = crc32fast::Hasher::new_with_initial(!0);
        move |piece| {
            for (bytes, crc) in piece.chunks(step).zip(&mut crcs) {
                hasher.update(bytes);
                *crc ^= !hasher.clone().finalize();
            }
        }
    }

    /// Whether `row` is what a row of ones should give on this strip of `chunks`.
    pub fn holds(&self, chunks: &[u8], header: &Header, strip: &Range<u64>, row: &[u8]) -> bool {
        let chunk_bytes = header.store().chunk_bytes as usize;
        let add = |range: Range<usize>, sum: &mut [u8]| {
            for chunk in chunks.chunks(chunk_bytes).take_while(|_| !range.is_empty()) {
                (sum.iter_mut().zip(&chunk[range.clone()])).for_each(|(sum, byte)| *sum ^= byte);
            }
        };
        // Every range is followed by as many bytes: those up to the next step, and then zeros.
        let (mut head, mut tails) = (Vec::new(), vec![0; self.step - 1]);
        let zeros = vec![0; row.len() + tails.len()];
        let (mut before, mut behind) = (0, 0);
        let starts = (strip.start as usize..chunk_bytes).step_by(header.symbol_bytes() as usize);
        for start in starts {
            head.clear();
            head.resize(start % self.step, 0);
            add(start - head.len()..start, &mut head);
            before ^= crc(self.crcs[start / self.step], &head);

            let end = start + row.len();
            let stop = end.next_multiple_of(self.step).min(chunk_bytes);
            add(end..stop, &mut tails);
            let padding = &zeros[..end + tails.len() - stop];
            behind ^= crc(self.crcs[stop.div_ceil(self.step)], padding);
        }
        crc(crc(before, row), &tails) == behind
    }
}

/// Goes on from `state` over `bytes`, without the inversions that keep a CRC from being linear.
fn crc(state: u32, bytes: &[u8]) -> u32 {
    if bytes.is_empty() {
        return state;
    }
    let mut hasher = crc32fast::Hasher::new_with_initial(!state);
    hasher.update(bytes);
    !hasher.finalize()
}

#[cfg(test)]
mod tests {
    use gf_simd::Field;
    use pir_wire::{Encoding, StoreShape};

    use super::*;

    const CHUNK_BYTES: usize = 45;

    /// The columns of the chunks that each column of a strip adds up.
    fn columns(header: &Header, column: u64) -> impl Iterator<Item = usize> {
        (column as usize..CHUNK_BYTES).step_by(header.symbol_bytes() as usize)
    }

    fn sum(chunks: &[u8], columns: impl Iterator<Item = usize>) -> u8 {
        let bytes = columns.flat_map(|at| chunks[at..].iter().step_by(CHUNK_BYTES));
        bytes.fold(0, |sum, byte| sum ^ byte)
    }

    #[test]
    fn every_strip_holds_until_one_of_its_bytes_changes_at_any_step() {
        let mut chunks: Vec<_> = (0..3 * CHUNK_BYTES)
            .map(|at| (at * at % 251) as u8)
            .collect();
        let total: Vec<_> = (0..CHUNK_BYTES)
            .map(|at| sum(&chunks, [at].into_iter()))
            .collect();
        let shape = StoreShape::new([0; 32], Field::GF8, 3, CHUNK_BYTES as u64);
        for max_steps in [64, 23, 6, 1] {
            let mut checksum = Checksum::zero(CHUNK_BYTES as u64, max_steps);
            total.chunks(3 * checksum.step).for_each(checksum.adder());
            for (stripes, width) in [(1, 45), (1, 7), (2, 5), (4, 12), (7, 3), (14, 1), (50, 1)] {
                let header = Header::new(shape, stripes, 1, Encoding::Binary).unwrap();
                for strip in header.with_strip_bytes(width).unwrap().strips() {
                    let holds = |chunks: &[u8]| {
                        let row = strip.clone().map(|at| sum(chunks, columns(&header, at)));
                        checksum.holds(chunks, &header, &strip, &Vec::from_iter(row))
                    };
                    assert!(holds(&chunks), "{max_steps} {stripes} {strip:?}");
                    for at in strip.clone().flat_map(|at| columns(&header, at)) {
                        chunks[at + at % 3 * CHUNK_BYTES] ^= 4;
                        assert!(!holds(&chunks), "{max_steps} {stripes} {strip:?} {at}");
                        chunks[at + at % 3 * CHUNK_BYTES] ^= 4;
                    }
                }
            }
        }
    }
}
