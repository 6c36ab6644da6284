//! The products of differences for all points at once, by the Walsh–Hadamard transform.
//!
//! A difference is an XOR, so the sum of log(i − j) over some j is a convolution under XOR, which
//! that transform turns into a product. Numbers here count modulo 65,535, a multiple of the period
//! of both fields.

use alloc::{vec, vec::Vec};

use super::logs::Logs;

/// −1.
pub(super) const MINUS_ONE: u16 = !1;

/// For each point i, the sum of `counts[j]` · log(i − j) over all j. There are 2^b counts.
pub(super) fn sums_of_logs(logs: &Logs, mut counts: Vec<u16>) -> Vec<u16> {
    let size = counts.len();
    let (mut spectrum, mut room) = (logs.first(size).to_vec(), vec![0; size]);
    transform(&mut spectrum, &mut room);
    transform(&mut counts, &mut room);
    for (count, &other) in counts.iter_mut().zip(&spectrum) {
        let product = u32::from(*count) * u32::from(other);
        // Two transforms multiply by the size, and a rotation divides by it.
        *count = add(product as u16, (product >> 16) as u16).rotate_right(size.ilog2());
    }
    transform(&mut counts, &mut room);
    counts
}

/// Every layer pairs the two halves and interleaves the results, which suits vector instructions.
#[inline(never)]
fn transform(values: &mut Vec<u16>, room: &mut Vec<u16>) {
    for _ in 0..values.len().ilog2() {
        let (left, right) = values.split_at(values.len() / 2);
        for (pair, (&a, &b)) in room
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(left.iter().zip(right))
        {
            *pair = [add(a, b), add(a, !b)];
        }
        core::mem::swap(values, room);
    }
}

#[inline]
fn add(a: u16, b: u16) -> u16 {
    let sum = a.wrapping_add(b);
    sum + u16::from(sum < a)
}
