//! The rule that cuts a product into blocks, from its shape and the cache sizes.

use core::ops::Range;

use crate::caches::Caches;

/// The most sources in a batch.
pub(crate) const MAX_BATCH: usize = 16;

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
}

/// A product runs strip by strip; within a strip, batch by batch; within a batch, tile by tile.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Blocking {
    /// The bytes of each row in a strip: a multiple of 64.
    pub strip: usize,
    /// The most sources in a batch.
    pub batch: usize,
    /// Whether to prefetch the next batch, and not further along the same rows.
    pub prefetch_next_batch: bool,
    /// Whether outputs that are written only once should bypass the caches.
    pub stream: bool,
}

impl Blocking {
    #[inline]
    pub fn new(shape: Shape, capacity: Capacity, caches: Caches) -> Self {
        let one_tile = shape.outputs <= capacity.outputs;
        let one_batch = shape.sources <= capacity.sources;
        let batch = if one_tile && !one_batch { 8 } else { MAX_BATCH }.min(capacity.sources);
        // Outputs are revisited by each batch, and a batch by each tile.
        let revisited =
            if one_batch { 0 } else { shape.outputs } + if one_tile { 0 } else { batch };
        let strip = match revisited {
            0 => usize::MAX / 2,
            rows => (caches.level2 / 2 / rows).max(4096),
        } & !255;
        let touched = shape
            .len
            .saturating_mul(shape.sources.saturating_add(shape.outputs));
        Self {
            strip,
            batch,
            prefetch_next_batch: strip.min(shape.len) <= 8192,
            stream: one_batch && touched > caches.last,
        }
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
