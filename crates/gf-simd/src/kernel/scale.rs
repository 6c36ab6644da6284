//! One source times one coefficient, which stays in registers.
//!
//! Everything here runs under the contract of [`super::ScaleFn`].

use core::cmp::Ordering;

use super::lane::{Factor, Lane, MAX_LANES, most_lanes};
use super::vector::{ByteMap, Vector};
use crate::tuning::ALIGN_ROW_FROM;

#[inline(always)]
pub(crate) unsafe fn run<M: ByteMap, const PLANES: usize, const ADD: bool>(
    table: *const u64,
    source: *const u8,
    out: *mut u8,
    len: usize,
) {
    let rows = Scale::<M, PLANES, ADD> {
        factor: Factor::load(table),
        source,
        out,
    };
    let lane = Lane::<M::Vector, PLANES>::BYTES;
    let lanes = if M::Vector::REGISTERS < 32 {
        most_lanes::<M>().div_ceil(PLANES)
    } else {
        most_lanes::<M>()
    };
    let mut column = 0;
    // Narrow vectors gain too little from the two special cases to be worth their code.
    if const { M::Vector::BYTES >= 32 } && len <= 2 * lane {
        // The first and the last lane cover it, with no loop to enter and leave.
        return match len.cmp(&lane) {
            Ordering::Equal => rows.whole(0, 1, 0),
            Ordering::Greater => rows.whole(0, 2, len - lane),
            Ordering::Less if len > 0 => rows.part(0, len),
            Ordering::Less => (),
        };
    }
    if const { M::Vector::BYTES >= 32 }
        && len >= ALIGN_ROW_FROM
        && !out.addr().is_multiple_of(M::Vector::BYTES)
        && out.addr().is_multiple_of(PLANES)
    {
        column = out.addr().wrapping_neg() % M::Vector::BYTES;
        rows.part(0, column);
    }
    while column + lanes * lane <= len {
        rows.whole(column, lanes, lane);
        column += lanes * lane;
        if column == len {
            return;
        }
    }
    while len - column >= lane {
        rows.whole(column, 1, 0);
        column += lane;
    }
    if column < len {
        rows.part(column, len - column);
    }
}

struct Scale<M, const PLANES: usize, const ADD: bool> {
    factor: Factor<M, PLANES>,
    source: *const u8,
    out: *mut u8,
}

impl<M: ByteMap, const PLANES: usize, const ADD: bool> Scale<M, PLANES, ADD> {
    /// Computes `count` lanes, `spacing` bytes apart.
    /// All loads come before all stores, so the lanes may overlap.
    #[inline(always)]
    #[allow(
        clippy::needless_range_loop,
        reason = "indices keep the array in registers"
    )]
    unsafe fn whole(&self, column: usize, count: usize, spacing: usize) {
        let (source, out) = (self.source.add(column), self.out.add(column));
        let mut sums = [Lane::zero(); MAX_LANES];
        for lane in 0..count {
            sums[lane] = self.factor.times(Lane::load(source.add(lane * spacing)));
            if ADD {
                sums[lane] = sums[lane].xor(Lane::load(out.add(lane * spacing)));
            }
        }
        for lane in 0..count {
            sums[lane].store(out.add(lane * spacing));
        }
    }

    #[inline(always)]
    unsafe fn part(&self, column: usize, len: usize) {
        let (source, out) = (self.source.add(column), self.out.add(column));
        let mut sum = self.factor.times(Lane::load_part(source, len));
        if ADD {
            sum = sum.xor(Lane::load_part(out, len));
        }
        sum.store_part(out, len);
    }
}
