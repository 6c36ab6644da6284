//! The rule that chooses between a product and an FFT.

use gf_simd::Backend;

use super::{Family, Interpolation};

/// The shard length that a plan is made for, since it does not know the real one.
pub(crate) const USUAL_LENGTH: usize = 4096;

/// What a product takes to multiply one shard and add it to another.
const MULTIPLY_ADD: usize = 10;

/// Times for one shard, beside [`MULTIPLY_ADD`]. They were measured on an AMD Zen 5, but for one
/// row from a Zen 4, and change no result.
#[derive(Clone, Copy)]
pub(super) struct Costs {
    butterfly: usize,
    /// Copying a shard from memory to the FFT's working rows, or back.
    copy: usize,
    /// Working out one factor of a product, and its table, if shards have 1 KiB.
    factor: usize,
    /// [`MULTIPLY_ADD`] in Leopard's layout, which has no register tiles.
    untiled: usize,
}

impl Costs {
    /// With GFNI a product is so fast that the FFT's loads and stores count for much more.
    #[rustfmt::skip]
    pub fn of(backend: Backend, bits: u32) -> Self {
        match (backend.name().ends_with("gfni"), bits) {
            (true, 8) if backend.has_fastest_products() =>
                          Self { butterfly: 33, copy: 120, factor: 11, untiled: 10 },
            (true, 8) =>  Self { butterfly: 33, copy: 60, factor: 11, untiled: 10 },
            (true, _) =>  Self { butterfly: 13, copy: 35, factor: 7, untiled: 22 },
            (false, 8) => Self { butterfly: 17, copy: 35, factor: 3, untiled: 10 },
            (false, _) => Self { butterfly: 8, copy: 15, factor: 2, untiled: 11 },
        }
    }
}

impl Interpolation {
    /// Whether an FFT costs less than a product. If the product's factors would have to be worked
    /// out first, `planned` is the length of the shards.
    pub fn prefers_fft(&self, reads: &[usize], wanted: &[usize], planned: Option<usize>) -> bool {
        let (k, count, costs) = (self.k, wanted.len(), self.costs);
        if count < 2 {
            return false;
        }
        let each = match self.family {
            Family::Leopard => costs.untiled,
            _ => MULTIPLY_ADD,
        };
        let planning = planned.map_or(0, |length| costs.factor * 1024 / length.max(128));
        let layers = |size: usize| size.next_power_of_two().ilog2() as usize;
        let butterflies = if self.is_encoding(reads, wanted) {
            (k + count) * layers(k) / 2 + (k.next_power_of_two() - k)
        } else {
            let last = wanted.iter().chain(reads).map(|&at| self.point(at)).max();
            let size = (last.unwrap_or(0) + 1).next_power_of_two();
            // An inverse transform, a derivative, and the part of a transform that is wanted.
            size * (2 * layers(size) + layers(count)) / 2
        };
        let fft = butterflies * costs.butterfly + (k + count) * costs.copy;
        fft < (k * count).saturating_mul(each + planning)
    }
}
