//! What the rows decide: which loops a product runs in.

use super::access::Access;
use super::buckets::{MAX_BATCH, Sorter};
use super::method::{MAX_WORDS, Method};
use super::schedule::{Schedule, is_one_batch};
use super::{Heap, Product, Shape};
use crate::Rows;
use crate::tuning::{Cpu, MIN_BUCKET_BATCH};

/// How a product runs.
pub(super) enum Decision {
    /// Each register tile takes all the sources and columns at once, so there is nothing to cut.
    Whole(Access),
    /// A large 0/1 matrix runs in sorted buckets.
    Sorted(Sorter),
    Blocked(Schedule),
}

impl Decision {
    /// The shape has no zero in it.
    #[inline(always)]
    pub fn new(product: &Product<'_>, shape: Shape, sources: &Rows<'_>, heap: Heap) -> Self {
        let (tuning, Method { kernel, tiles, .. }) = (product.engine.tuning(), product.method);
        let whole = kernel.is_in_registers()
            && is_one_batch(tuning, shape)
            && kernel.words(tiles.longest(), shape.sources) <= MAX_WORDS
            && (tiles.count == 1 || shape.len <= tuning.slice);
        if whole {
            Self::Whole(Access::new(product, shape, sources, shape.sources))
        } else if let Some(sorter) = sorter(product, shape, heap) {
            Self::Sorted(sorter)
        } else {
            Self::Blocked(Schedule::new(product, shape, sources, heap))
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
    let batch = || {
        (Cpu::get().share_of_level2(tuning.bucket_batch) / kernel.step)
            .clamp(MIN_BUCKET_BATCH, MAX_BATCH)
    };
    gains.then(|| Sorter::new(kernel, shape, batch()))?
}
