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
    /// Whether those need not be neighbours.
    pub spread: bool,
}

/// The sources that one call of a kernel takes: evenly spaced ones.
#[derive(Clone, Copy, Debug)]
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

/// A product runs strip by strip; within a strip, batch by batch; within a batch, tile by tile.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Blocking {
    /// The bytes of each row in a strip: a multiple of every kernel's step.
    strip: usize,
    /// The sources in a batch.
    batch: usize,
    /// The distance between a batch's sources, which is also the number of batches unless it is 1.
    spacing: usize,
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
        // Short rows mostly lie end to end. A batch then takes one from each of a few long runs,
        // and the next batch goes on where it stopped, so that memory sees a few long streams.
        let spread = capacity.spread && !one_batch && shape.len <= strip && touched > caches.level2;
        Self {
            spacing: if spread {
                shape.sources.div_ceil(batch)
            } else {
                1
            },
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

    /// The batch with this number, if there is one.
    #[inline]
    pub fn batch(&self, number: usize, sources: usize) -> Option<Batch> {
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

    /// How far ahead to prefetch in a strip of `len` bytes, given
    /// the distance to the next batch's rows if there are any.
    #[inline]
    pub fn prefetch_distance(
        &self,
        len: usize,
        next_batch: impl FnOnce() -> Option<usize>,
    ) -> usize {
        // The few lines also take the next batch to other cache sets than those now being read.
        const FEW_LINES: usize = 384;
        let jump = if self.short { next_batch() } else { None };
        // Reading on past the end of a row already reaches one that follows it closely.
        jump.filter(|&jump| jump > len + FEW_LINES)
            .unwrap_or(0)
            .wrapping_add(FEW_LINES)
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
