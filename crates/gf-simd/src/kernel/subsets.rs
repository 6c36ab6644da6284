//! 0/1 matrices with many outputs, by the method of the Four Russians: list the sums of all subsets
//! of a few sources once, and let each output pick one.
//!
//! A tile has up to [`SOURCES`] sources and any number of outputs. Its table is one word an output,
//! made by [`pick`]. Everything here runs under the contract of [`Tile`].

use core::mem::MaybeUninit;

use super::vector::Vector;
use super::{Source, Tile, Write};

/// The sources in a group.
const GROUP: usize = 3;
const GROUPS: usize = 4;
/// The most sources in a tile.
pub(crate) const SOURCES: usize = GROUP * GROUPS;
/// The vectors of each row that one step covers.
const UNROLL: usize = 4;

/// What a source adds to the table of an output that includes it: a byte for each group names the
/// subset.
pub(crate) const fn pick(source: usize) -> u64 {
    1 << (source / GROUP * 8 + source % GROUP)
}

type Sums<V> = [[[MaybeUninit<V>; UNROLL]; 1 << GROUP]; GROUPS];

#[inline(always)]
pub(crate) unsafe fn run<V: Vector>(job: &Tile<'_>) {
    // A short tile is filled up with repeats of its first source, which no output picks.
    let mut sources = [*job.sources.get_unchecked(0); SOURCES];
    sources[..job.sources.len()].copy_from_slice(job.sources);
    let mut sums: Sums<V> = [[[MaybeUninit::uninit(); UNROLL]; 1 << GROUP]; GROUPS];
    for group in &mut sums {
        group[0] = [MaybeUninit::new(V::zero()); UNROLL];
    }

    let mut column = job.start;
    while column < job.end {
        let left = if column < job.body { job.body } else { job.end } - column;
        if left >= UNROLL * V::BYTES {
            step::<V, UNROLL, true>(job, &sources, &mut sums, column, V::BYTES);
            column += UNROLL * V::BYTES;
        } else {
            step::<V, 1, false>(job, &sources, &mut sums, column, left.min(V::BYTES));
            column += left.min(V::BYTES);
        }
    }
}

/// Computes `LANES` vectors of every output, each of `len` bytes, which is all unless `!WHOLE`.
#[inline(always)]
#[allow(
    clippy::needless_range_loop,
    reason = "indices keep the arrays in registers"
)]
unsafe fn step<V: Vector, const LANES: usize, const WHOLE: bool>(
    job: &Tile<'_>,
    sources: &[Source; SOURCES],
    sums: &mut Sums<V>,
    column: usize,
    len: usize,
) {
    for (group, sums) in sources.as_chunks::<GROUP>().0.iter().zip(&mut *sums) {
        for lane in 0..LANES {
            let offset = column + lane * V::BYTES;
            let mut subsets = [V::zero(); 1 << GROUP];
            for member in 0..GROUP {
                if (lane * V::BYTES).is_multiple_of(64) {
                    V::prefetch(group[member].ahead.wrapping_add(offset));
                }
                let x = load::<V, WHOLE>(group[member].row.add(offset), len);
                for without in 0..1 << member {
                    let with = without | 1 << member;
                    subsets[with] = subsets[without].xor(x);
                    sums[with][lane].write(subsets[with]);
                }
            }
        }
    }

    let (tables, write) = (job.tables, job.write);
    for (index, output) in job.outputs.iter().enumerate() {
        let output = output.add(column);
        let picks = *tables.add(index);
        let mut totals = [V::zero(); LANES];
        if write == Write::Add {
            for lane in 0..LANES {
                totals[lane] = load::<V, WHOLE>(output.add(lane * V::BYTES), len);
            }
        }
        for group in 0..GROUPS {
            let subset = &sums[group][(picks >> (8 * group)) as usize % (1 << GROUP)];
            for lane in 0..LANES {
                totals[lane] = totals[lane].xor(subset[lane].assume_init());
            }
        }
        for lane in 0..LANES {
            if WHOLE {
                totals[lane].store(output.add(lane * V::BYTES));
            } else {
                totals[lane].store_part(output, len);
            }
        }
    }
}

#[inline(always)]
unsafe fn load<V: Vector, const WHOLE: bool>(from: *const u8, len: usize) -> V {
    if WHOLE {
        V::load(from)
    } else {
        V::load_part(from, len)
    }
}
