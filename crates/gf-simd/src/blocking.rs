//! The rule that cuts a product into blocks, from its shape and the cache sizes.

use core::ops::Range;

use crate::caches::Caches;

/// The bytes in a page, and in one way of a level-1 cache.
pub(crate) const PAGE: usize = 4096;

/// The size of a product.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub outputs: usize,
    pub sources: usize,
    pub len: usize,
}

/// What a micro-kernel takes in one call.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Capacity {
    pub outputs: usize,
    pub sources: usize,
    /// How many sources it is fastest with, when there are more than it can take at once.
    pub batch: usize,
}

/// A product runs strip by strip; within a strip, batch by batch; within a batch, tile by tile.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Blocking {
    /// The bytes of each row in a strip: a multiple of every kernel's step.
    strip: usize,
    /// The sources in a batch.
    batch: usize,
    /// Whether strips are too short for the hardware's prefetcher to get up to speed in them.
    short: bool,
    /// Whether outputs that are written only once should bypass the caches.
    pub stream: bool,
}

impl Blocking {
    #[inline]
    pub fn new(shape: Shape, capacity: Capacity, caches: Caches) -> Self {
        let one_batch = shape.sources <= capacity.sources;
        let batch = if one_batch {
            shape.sources
        } else {
            capacity.batch
        };
        // Each batch comes back to the outputs, and each tile to the batch. A strip of those rows
        // gets half the level-2 cache, and the sources that pass through get the rest.
        let revisited = if one_batch { 0 } else { shape.outputs }
            + if shape.outputs <= capacity.outputs {
                0
            } else {
                batch
            };
        let strip = match revisited {
            0 => usize::MAX / 2,
            rows => (caches.level2 / 2 / rows).max(PAGE),
        } & !511;
        let touched = shape
            .len
            .saturating_mul(shape.sources.saturating_add(shape.outputs));
        Self {
            strip,
            batch,
            short: strip.min(shape.len) <= 2 * PAGE,
            stream: one_batch && touched > caches.last,
        }
    }

    /// The most bytes of a row in any strip.
    pub fn widest_strip(&self) -> usize {
        self.strip + self.strip / 4
    }

    /// Where the strip ends whose whole vectors start at `body`.
    #[inline]
    pub fn strip_end(&self, body: usize, len: usize) -> usize {
        // A last strip of a few columns would cost a pass of its own, so it joins this one.
        if len - body <= self.widest_strip() {
            len
        } else {
            body + self.strip
        }
    }

    /// The batch that starts at source `first`.
    #[inline]
    pub fn batch_from(&self, first: usize, sources: usize) -> Range<usize> {
        first..first + self.batch.min(sources - first)
    }

    /// How far ahead to prefetch, given the distance to the next batch's rows if there are any.
    #[inline]
    pub fn prefetch_distance(&self, next_batch: impl FnOnce() -> Option<usize>) -> usize {
        // The few lines also take the next batch to other cache sets than those now being read.
        const FEW_LINES: usize = 384;
        let jump = if self.short { next_batch() } else { None };
        jump.unwrap_or(0).wrapping_add(FEW_LINES)
    }
}

/// Cuts `0..total` into the fewest runs of at most `most`, all of nearly one size.
#[inline]
pub(crate) fn even_runs(total: usize, most: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    let count = if total <= most {
        1
    } else {
        total.div_ceil(most)
    };
    let (size, longer) = if count == 1 {
        (total, 0)
    } else {
        (total / count, total % count)
    };
    let start = move |run: usize| run * size + run.min(longer);
    (0..count).map(move |run| start(run)..start(run + 1))
}
