//! The register tile: a few outputs stay in registers while the sources pass by.
//!
//! Its tables go by source, then by output, unless its map has a [`ByteMap::PITCH`].
//! Everything here runs under the contract of [`Tile`].

use super::ahead::{Ahead, Prefetch};
use super::lane::{Factor, Lane, most_lanes};
use super::step::{Step, fits};
use super::vector::{ByteMap, Vector};
use super::{LINE, MAX_REGISTER_OUTPUTS, Tile, Write, fence};

/// The number of sources that has code of its own, with no loop over them, where tiles are short.
/// Looping would be an eighth of the instructions.
const STRAIGHT_SOURCES: usize = 6;

/// With more outputs, that code would move a sum to the stack.
const STRAIGHT_OUTPUTS: usize = 5;

/// The bytes in the widest lane.
const WIDEST: usize = 128;

/// Set bytes between clear ones, from which a mask for either end of a lane is read.
static WINDOW: [[u8; WIDEST]; 3] = [[0; WIDEST], [255; WIDEST], [0; WIDEST]];

/// The most outputs in a tile. A step must cover a whole cache line of each row where it can: rows
/// a power of two apart share a cache set, and evict each other before a second step comes back.
pub(crate) const fn max_outputs<M: ByteMap>(planes: usize) -> usize {
    let least = if planes == 1 && M::Vector::BYTES == 32 {
        2
    } else {
        1
    };
    // Each height adds to the time that every user's build takes. So the back ends of old CPUs get
    // few, and none gets those that fit but are no faster.
    let mut outputs = match (M::Vector::BYTES, M::Vector::REGISTERS) {
        (8, _) if M::TERMS == 2 => 2,
        (16, 16) => 4,
        (64, _) if M::TERMS == 2 => 8 / planes,
        (_, 17..) if planes == 1 => MAX_REGISTER_OUTPUTS,
        _ => 6,
    };
    while outputs > 1 && !fits::<M>(planes, outputs, least) {
        outputs -= 1;
    }
    outputs
}

/// The lanes in a step of at most `bytes` of each row: as many of 1, 2 and 4 as fit.
const fn lanes<M: ByteMap>(planes: usize, outputs: usize, bytes: usize) -> usize {
    let mut lanes = most_lanes::<M>();
    while lanes > 1
        && (lanes * planes * M::Vector::BYTES > bytes || !fits::<M>(planes, outputs, lanes))
    {
        lanes /= 2;
    }
    lanes
}

/// Runs a tile of `OUTPUTS` outputs. `narrow` is [`narrow`], compiled once for all sizes of tile.
#[inline(always)]
pub(crate) unsafe fn run<M: ByteMap, const PLANES: usize, const OUTPUTS: usize>(
    job: &Tile<'_>,
    narrow: unsafe fn(&Tile<'_>),
) {
    let lane = Lane::<M::Vector, PLANES>::BYTES;
    if job.end - job.start < lane {
        // The compiler ignores `inline(never)` here, and would copy it into every tile.
        return core::hint::black_box(narrow)(job);
    }
    let mut walk = Walk::<M, PLANES, OUTPUTS> {
        job,
        outputs: &*job.outputs.as_ptr().cast(),
        column: job.body,
        map: core::marker::PhantomData,
    };
    // Each size of step takes what the larger ones have left.
    let lines = usize::from(job.ahead.lines);
    let least = const { lanes::<M>(PLANES, OUTPUTS, LINE) };
    if const { lanes::<M>(PLANES, OUTPUTS, usize::MAX) == 4 }
        && (least == 4 || 4 * lane <= lines * LINE)
    {
        walk.steps::<4>();
    }
    if const { lanes::<M>(PLANES, OUTPUTS, LINE) <= 2 && lanes::<M>(PLANES, OUTPUTS, usize::MAX) >= 2 }
        && (least == 2 || 2 * lane <= lines * LINE)
    {
        walk.steps::<2>();
    }
    if const { lanes::<M>(PLANES, OUTPUTS, LINE) == 1 } {
        walk.steps::<1>();
    }
    if job.start < job.body || walk.column < job.end {
        if job.write == Write::Stream {
            fence();
        }
        walk.edges();
    }
}

/// A tile's way along its columns.
struct Walk<'a, M, const PLANES: usize, const OUTPUTS: usize> {
    job: &'a Tile<'a>,
    outputs: &'a [*mut u8; OUTPUTS],
    column: usize,
    map: core::marker::PhantomData<M>,
}

impl<M: ByteMap, const PLANES: usize, const OUTPUTS: usize> Walk<'_, M, PLANES, OUTPUTS> {
    #[inline(always)]
    unsafe fn steps<const LANES: usize>(&mut self) {
        let Tile {
            sources,
            tables,
            write,
            end,
            ahead,
            ..
        } = *self.job;
        let bytes = Step::<M, PLANES, OUTPUTS, LANES>::BYTES;
        if const { M::Vector::BYTES == 32 && PLANES == 1 && OUTPUTS <= STRAIGHT_OUTPUTS }
            && write == Write::Add
            && let Ok(&[a, b, c, d, e, f]) = <&[_; STRAIGHT_SOURCES]>::try_from(sources)
        {
            while end - self.column >= bytes {
                let prefetch = Self::prefetch(&ahead, self.column);
                let mut step =
                    Step::<M, PLANES, OUTPUTS, LANES>::new(tables, self.column, prefetch);
                step.begin(self.outputs, Write::Add);
                step.add(a);
                step.add(b);
                step.add(c);
                step.add(d);
                step.add(e);
                step.add(f);
                step.finish(self.outputs, Write::Add);
                self.column += bytes;
            }
        }
        while end - self.column >= bytes {
            let prefetch = Self::prefetch(&ahead, self.column);
            let mut step = Step::<M, PLANES, OUTPUTS, LANES>::new(tables, self.column, prefetch);
            step.begin(self.outputs, write);
            step.add_all(sources);
            step.finish(self.outputs, write);
            self.column += bytes;
        }
    }

    #[inline(always)]
    fn prefetch(ahead: &Ahead, column: usize) -> Prefetch {
        if M::Vector::BYTES < 16 {
            // Plain words are too slow for memory to matter.
            Ahead::NONE.at(column)
        } else if M::Vector::BYTES < LINE {
            ahead.plainly_at(column)
        } else {
            ahead.at(column)
        }
    }

    /// Covers the columns on both sides of the whole steps, with lanes that reach over those.
    #[inline(always)]
    unsafe fn edges(&self) {
        let (job, lane) = (self.job, Lane::<M::Vector, PLANES>::BYTES);
        let window = WINDOW.as_flattened().as_ptr();
        let (mut from, mut to) = (job.start, job.body);
        loop {
            if from == to {
                if to == job.end {
                    return;
                }
                (from, to) = (self.column, job.end);
                continue;
            }
            let len = (to - from).min(lane);
            let column = from.min(job.end - lane);
            let mask = if column == from {
                window.add(2 * WIDEST - len)
            } else {
                window.add(WIDEST - (from - column))
            };
            let prefetch = Self::prefetch(&job.ahead, column);
            let mut step = Step::<M, PLANES, OUTPUTS, 1>::new(job.tables, column, prefetch);
            step.add_all(job.sources);
            step.finish_overlap(self.outputs, job.write, mask);
            from += len;
        }
    }
}

/// Runs a tile of fewer columns than a lane, one output at a time.
#[inline(always)]
pub(crate) unsafe fn narrow<M: ByteMap, const PLANES: usize>(job: &Tile<'_>) {
    let (column, len) = (job.start, job.end - job.start);
    for (index, output) in job.outputs.iter().enumerate() {
        let mut sum = Lane::zero();
        let mut table = job.tables.add(index * Factor::<M, PLANES>::OUTPUT_WORDS);
        for source in job.sources {
            let x = Lane::load_part(source.wrapping_add(column), len).unzip();
            sum = Factor::<M, PLANES>::load(table).add(sum, x);
            table = table.wrapping_add(Factor::<M, PLANES>::source_words(job.outputs.len()));
        }
        sum = sum.zip();
        if job.write == Write::Add {
            sum = sum.xor(Lane::load_part(output.wrapping_add(column), len));
        }
        sum.store_part(output.wrapping_add(column), len);
    }
}
