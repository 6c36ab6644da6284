//! What the rows decide: the rule that cuts a product into blocks, and what it prefetches.
//!
//! A product runs strip by strip, which are runs of columns; within a strip, batch by batch, which
//! are sets of sources; within a batch, slice by slice; and within a slice, tile by tile.

use core::ops::Range;

use super::buckets::{MAX_BATCH, Sorter};
use super::method::{Kernel, MAX_WORDS, Method};
use super::pass::PACKED_BYTES;
use super::{Heap, Product, Shape, scratch};
use crate::kernel::ahead::{Ahead, Level};
use crate::kernel::{BLOCK, LINE, MAX_SOURCES};
use crate::tuning::{
    ALIGN_PRODUCT_FROM, Cpu, LEVEL1, MAX_AHEAD, MIN_BUCKET_BATCH, MIN_STRIP, PAGE, SCRATCH_FROM,
};

/// A multiple of every kernel's step.
const STEP: usize = 256;
/// Wider than any row.
const ENDLESS: usize = (usize::MAX / 2) & !(STEP - 1);

/// The sources that one call of a kernel takes: evenly spaced ones.
#[derive(Clone, Copy)]
pub(crate) struct Batch {
    pub first: usize,
    pub count: usize,
    pub spacing: usize,
}

impl Batch {
    /// Neighbouring sources.
    #[inline]
    pub fn of_run(run: Range<usize>) -> Self {
        Self {
            first: run.start,
            count: run.len(),
            spacing: 1,
        }
    }

    #[inline]
    pub fn source(&self, place: usize) -> usize {
        self.first + place * self.spacing
    }
}

/// How a product runs.
pub(super) enum Decision {
    /// One register tile takes all the sources. Short rows would not repay deciding any more.
    OneTile(Access),
    /// A large 0/1 matrix runs in sorted buckets.
    Sorted(Sorter),
    Blocked(Schedule),
}

impl Decision {
    /// The shape has no zero in it.
    #[inline(always)]
    pub fn new(product: &Product<'_>, shape: Shape, heap: Heap) -> Self {
        let Method { kernel, tiles, .. } = product.method;
        let one_tile = kernel.is_in_registers()
            && tiles.count == 1
            && shape.sources <= product.engine.tuning().whole.min(MAX_SOURCES)
            && kernel.words(shape.outputs, shape.sources) <= MAX_WORDS;
        if one_tile {
            Self::OneTile(Access::new(product, shape, shape.sources))
        } else if let Some(sorter) = sorter(product, shape, heap) {
            Self::Sorted(sorter)
        } else {
            Self::Blocked(Schedule::new(product, shape, heap))
        }
    }
}

/// The sorter for a product that gains by buckets.
#[inline]
fn sorter(product: &Product<'_>, shape: Shape, heap: Heap) -> Option<Sorter> {
    let (engine, tuning) = (product.engine, product.engine.tuning());
    let kernel = engine.backend().kernels().buckets.as_ref()?;
    // A short last slice takes as long as a full one.
    let gains = product.method.binary
        && heap == Heap::Allowed
        && shape.outputs >= tuning.buckets_from
        && shape.sources >= MIN_BUCKET_BATCH
        && shape.len.wrapping_neg() % kernel.step <= shape.len / 4;
    let batch =
        || (share_of_level2(tuning.bucket_batch) / kernel.step).clamp(MIN_BUCKET_BATCH, MAX_BATCH);
    gains.then(|| Sorter::new(kernel, shape, batch()))?
}

fn share_of_level2(percent: usize) -> usize {
    Cpu::get().level2.saturating_mul(percent) / 100
}

/// How the kernels read and write the rows.
pub(super) struct Access {
    /// Whether the rows are taken to lie outside the level-2 cache.
    far: bool,
    /// What to prefetch, in rows without an end.
    pub ahead: Ahead,
    /// Whether the rows start with a short step that aligns them.
    pub align: bool,
    /// Whether outputs that are overwritten should bypass the caches.
    pub stream: bool,
}

impl Access {
    #[inline(always)]
    fn new(product: &Product<'_>, shape: Shape, batch: usize) -> Self {
        let (tuning, cpu, method) = (product.engine.tuning(), Cpu::get(), &product.method);
        let touched = (shape.len).saturating_mul(shape.sources.saturating_add(shape.outputs));
        let exceeds =
            |cache: usize, percent| touched.saturating_mul(100) > cache.saturating_mul(percent);
        let (far, short) = (
            exceeds(cpu.level2, tuning.far_from),
            shape.len < tuning.short_row,
        );
        let in_registers = method.kernel.is_in_registers();
        let ahead = if far {
            let single = in_registers && method.tiles.count == 1;
            let distance = match (short, single) {
                (true, _) => (tuning.short_ahead / batch).max(shape.len),
                (_, true) => (tuning.ahead / batch).min(MAX_AHEAD).next_multiple_of(LINE),
                _ => (tuning.tall_ahead / batch)
                    .min(MAX_AHEAD)
                    .next_multiple_of(LINE),
            };
            Ahead {
                lines: if short { 4 } else { tuning.lines.min(4) as u8 },
                level: Some(if tuning.level == 1 {
                    Level::One
                } else {
                    Level::Two
                }),
                distance,
                // The rows of a batch are spread over at most the sets of one way.
                skew: if short {
                    0
                } else {
                    tuning.skew.min(PAGE / batch)
                },
                ..Ahead::NONE
            }
        } else if tuning.near_ahead > 0 && exceeds(LEVEL1, 100) && !short {
            Ahead {
                level: Some(Level::One),
                distance: tuning.near_ahead,
                ..Ahead::NONE
            }
        } else {
            Ahead::NONE
        };
        Self {
            far,
            ahead,
            align: shape.len >= ALIGN_PRODUCT_FROM,
            stream: in_registers && batch == shape.sources && exceeds(cpu.last, tuning.stream_from),
        }
    }
}

/// The blocks of a product that takes more than one call of a kernel.
pub(super) struct Schedule {
    pub shape: Shape,
    pub access: Access,
    /// The bytes of each row in a strip: a multiple of [`STEP`].
    strip: usize,
    /// The most sources in a batch. A tile's tables for them fit in [`MAX_WORDS`].
    pub batch: usize,
    /// The distance between a batch's sources, which is also the number of batches unless it is 1.
    spacing: usize,
    /// The bytes of each row in a slice: a multiple of [`STEP`], or of a line for transposed bits.
    /// If a batch is packed or transposed, a slice of it fits in [`PACKED_BYTES`].
    pub slice: usize,
    /// Whether each slice of a batch is copied to lie side by side before the tiles read it.
    pub pack: bool,
    /// Whether the sums should be gathered in scratch rows.
    pub scratch: bool,
}

impl Schedule {
    fn new(product: &Product<'_>, shape: Shape, heap: Heap) -> Self {
        let (tuning, Method { kernel, tiles, .. }) = (product.engine.tuning(), product.method);
        let (short, tall) = (shape.len < tuning.short_row, tiles.count > 1);
        let transposed = matches!(kernel, Kernel::Transposed(..));
        let in_tiles = kernel.is_in_registers() && tall;
        // A few sources stay in the level-1 cache where they are.
        let pack =
            in_tiles && !short && shape.outputs >= tuning.pack_from && shape.sources > tuning.whole;
        let batch = batch_size(product, shape, pack);
        let one_batch = batch == shape.sources;

        // Each batch comes back to the outputs, and each pass to the batch.
        let revisited = if one_batch { 0 } else { shape.outputs } + if tall { batch } else { 0 };
        let strip = if revisited == 0 || shape.len <= MIN_STRIP {
            ENDLESS
        } else {
            (share_of_level2(tuning.strip) / revisited).clamp(MIN_STRIP, ENDLESS) & !(STEP - 1)
        };
        let slice = if transposed {
            let fit = PACKED_BYTES / batch.next_multiple_of(BLOCK);
            tuning.bit_slice.clamp(LINE, fit) & !(LINE - 1)
        } else if pack {
            tuning.slice.clamp(STEP, PACKED_BYTES / batch) & !(STEP - 1)
        } else if in_tiles {
            tuning.slice.clamp(STEP, ENDLESS) & !(STEP - 1)
        } else {
            ENDLESS
        };

        let mut access = Access::new(product, shape, batch);
        if pack || transposed {
            // The copy is aligned wherever its rows came from, and reads a whole slice at once.
            (access.align, access.stream) = (false, false);
            access.ahead.distance = access.ahead.distance.max(slice.min(shape.len));
        }
        // Rows of one strip mostly lie end to end. A batch then takes one from each of a few long
        // runs, and the next batch goes on where it stopped, so that memory sees a few long streams.
        // Kept tables, and blocks of bits, serve only neighbours.
        let spread = access.far && !one_batch && !short && shape.len <= strip.min(tuning.spread_to);
        let spread = spread && !transposed && product.kept.is_empty();
        Self {
            shape,
            access,
            strip,
            batch,
            spacing: if spread {
                shape.sources.div_ceil(batch)
            } else {
                1
            },
            slice,
            pack,
            scratch: heap == Heap::Allowed
                && shape.sources >= scratch::MIN_SOURCES
                && (transposed || shape.len >= SCRATCH_FROM),
        }
    }

    /// The most bytes of a row in any strip, beside those that align it.
    pub fn widest_strip(&self) -> usize {
        self.shape.len.min(self.strip + self.strip / 4)
    }

    /// Where the strip ends whose whole vectors start at `body`.
    #[inline]
    pub fn strip_end(&self, body: usize) -> usize {
        // A last strip of a few columns would cost a pass of its own, so it joins this one.
        if self.shape.len - body <= self.widest_strip() {
            self.shape.len
        } else {
            body + self.strip
        }
    }

    /// The batch with this number, if there is one.
    #[inline]
    pub fn batch(&self, number: usize) -> Option<Batch> {
        let sources = self.shape.sources;
        if self.spacing == 1 {
            let first = number * self.batch;
            return (first < sources)
                .then(|| Batch::of_run(first..first + self.batch.min(sources - first)));
        }
        (number < self.spacing).then(|| Batch {
            first: number,
            count: (sources - number).div_ceil(self.spacing),
            spacing: self.spacing,
        })
    }

    /// What to prefetch in a strip, given the distance from a batch's rows to those read next.
    /// One distance serves all rows: they are evenly spaced more often than not.
    #[inline]
    pub fn ahead(&self, strip: Range<usize>, jump: impl FnOnce() -> usize) -> Ahead {
        let ahead = self.access.ahead;
        if ahead.level.is_none() {
            return ahead;
        }
        let (width, jump) = (strip.len(), jump());
        // Short rows are prefetched some whole batches ahead.
        let batches = if ahead.distance < width {
            0
        } else {
            ahead.distance / width
        };
        let onward = jump.wrapping_sub(width);
        Ahead {
            distance: ahead.distance.wrapping_add(onward.wrapping_mul(batches)),
            limit: strip.end.wrapping_add(jump.wrapping_mul(batches)),
            onward,
            ..ahead
        }
    }
}

/// The sources in a batch: all of them, or fewer.
fn batch_size(product: &Product<'_>, shape: Shape, pack: bool) -> usize {
    let (tuning, Method { kernel, tiles, .. }) = (product.engine.tuning(), product.method);
    let short = shape.len < tuning.short_row;
    // Memory serves few streams best, but each batch costs a load and a store of every sum.
    let wanted = match kernel {
        Kernel::Pick(subsets) => return shape.sources.min(subsets.grouping.sources()),
        Kernel::Transposed(..) if short || shape.sources <= MAX_SOURCES => MAX_SOURCES,
        Kernel::Transposed(..) => {
            (1 << shape.outputs.ilog2())
                .max(tuning.bit_batch)
                .max(2 * BLOCK)
                & !(2 * BLOCK - 1)
        }
        _ if shape.sources <= tuning.whole => shape.sources,
        _ if short => (tuning.short_batch / shape.len).max(tuning.least_batch),
        _ if pack => tuning.pack_batch,
        _ if tiles.count > 1 => tuning.tall_batch,
        _ => (2 * shape.outputs)
            .max(tuning.least_batch)
            .min(tuning.batch),
    };
    let batch = wanted.clamp(1, MAX_SOURCES.min(shape.sources));
    let words = |sources| kernel.words(tiles.longest(), sources);
    if words(batch) <= MAX_WORDS {
        batch
    } else {
        MAX_WORDS / words(1)
    }
}
