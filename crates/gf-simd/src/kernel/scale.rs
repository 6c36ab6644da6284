//! One source times one coefficient, which stays in registers.
//!
//! Everything here runs under the contract of [`super::ScaleFn`].

use super::factor::Factor;
use super::vector::Lanes;

/// The vectors in one step of the main loop.
const VECTORS: usize = 4;

/// From this length on, a short first step that aligns the stores pays for itself.
const ALIGN_FROM: usize = 1024;

#[inline(always)]
pub(crate) unsafe fn run<F: Factor, const ADD: bool>(
    table: *const u64,
    source: *const u8,
    out: *mut u8,
    len: usize,
) {
    let factor = F::load(table);
    if (F::Lanes::BYTES..=2 * F::Lanes::BYTES).contains(&len) {
        // The first and the last lane cover it, with no loop to enter and leave.
        return whole::<F, ADD>(factor, source, out, 2, len - F::Lanes::BYTES);
    }
    let stride = VECTORS * F::Vector::BYTES;
    let mut column = 0;
    if len >= stride {
        let head = out.addr().wrapping_neg() % F::Vector::BYTES;
        if len >= ALIGN_FROM && head != 0 && head.is_multiple_of(F::Lanes::BYTES / F::Vector::BYTES)
        {
            part::<F, ADD>(factor, source, out, head);
            column = head;
        }
        while len - column >= stride {
            whole::<F, ADD>(
                factor,
                source.add(column),
                out.add(column),
                stride / F::Lanes::BYTES,
                F::Lanes::BYTES,
            );
            column += stride;
        }
    }
    while len - column >= F::Lanes::BYTES {
        whole::<F, ADD>(factor, source.add(column), out.add(column), 1, 0);
        column += F::Lanes::BYTES;
    }
    if column < len {
        part::<F, ADD>(factor, source.add(column), out.add(column), len - column);
    }
}

/// Computes `count` lanes, `spacing` bytes apart.
/// All loads come before all stores, so the lanes may overlap.
#[inline(always)]
#[allow(
    clippy::needless_range_loop,
    reason = "indices keep the array in registers"
)]
unsafe fn whole<F: Factor, const ADD: bool>(
    factor: F,
    source: *const u8,
    out: *mut u8,
    count: usize,
    spacing: usize,
) {
    let mut sums = [F::Lanes::zero(); VECTORS];
    for lane in 0..count {
        let offset = lane * spacing;
        let sum = if ADD {
            F::Lanes::load(out.add(offset))
        } else {
            F::Lanes::zero()
        };
        sums[lane] = factor.add(sum, F::operand(F::Lanes::load(source.add(offset))));
    }
    for lane in 0..count {
        sums[lane].store(out.add(lane * spacing));
    }
}

#[inline(always)]
unsafe fn part<F: Factor, const ADD: bool>(factor: F, source: *const u8, out: *mut u8, len: usize) {
    let sum = if ADD {
        F::Lanes::load_part(out, len)
    } else {
        F::Lanes::zero()
    };
    factor
        .add(sum, F::operand(F::Lanes::load_part(source, len)))
        .store_part(out, len);
}
