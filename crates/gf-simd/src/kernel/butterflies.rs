//! The arithmetic of the additive FFT, on rows that [`super::transfer`] has taken apart into planes.
//!
//! A *butterfly* turns two rows a and b into a + s·b and a + s·b + b, for a factor s, its *skew*.
//!
//! # Contract
//!
//! The CPU has the back end's instructions. `listed` is the start of a field's
//! [`Tables`](crate::tables::Tables), in the back end's form and for the kernel's width. Rows are
//! whole lanes.

use core::hint::black_box;
use core::mem::MaybeUninit;

use super::lane::{Factor, Lane};
use super::transfer::Transfer;
use super::vector::{ByteMap, Vector};
use crate::WeightedPoint;
use crate::tables::Line;

/// Two layers of butterflies in one pass, over groups of four runs of bytes.
pub(crate) struct Layers<'a> {
    /// Whole groups.
    pub bytes: &'a mut [u8],
    /// The bytes in a run.
    pub run: usize,
    /// An entry for each row. A butterfly's skew stands at the first row of its b.
    pub skews: &'a [u16],
    /// The rows in a run.
    pub rows: usize,
    pub listed: *const u64,
}

/// Room for the table of one coefficient of GF(2^16).
type Room = MaybeUninit<[Line; 2]>;

/// Finds a coefficient's table, or makes it in `room`.
#[inline(always)]
unsafe fn table<M: ByteMap, const PLANES: usize>(
    listed: *const u64,
    coefficient: u16,
    room: &mut Room,
) -> *const u64 {
    let (words, value) = (Factor::<M, PLANES>::WORDS, usize::from(coefficient));
    if const { PLANES == 1 } {
        return listed.add((value & 255) * words);
    }
    let part = |place: usize| listed.add((16 * place + (value >> (4 * place) & 15)) * words);
    let (a, b, c, d) = (part(0), part(1), part(2), part(3));
    let made = room.as_mut_ptr().cast::<u64>();
    for word in 0..words {
        *made.add(word) = *a.add(word) ^ *b.add(word) ^ *c.add(word) ^ *d.add(word);
    }
    // From memory, a word reaches a whole register with no shuffle.
    black_box(made)
}

#[inline(always)]
pub(crate) unsafe fn layers<M: ByteMap, const PLANES: usize, const INVERSE: bool>(job: Layers<'_>) {
    let (run, mut skews) = (job.run, job.skews.as_ptr());
    let (mut at, end) = (job.bytes.as_mut_ptr(), job.bytes.as_mut_ptr_range().end);
    let [left, both, right] = &mut [Room::uninit(); 3];
    while at < end {
        let left = Skew::<M, PLANES>::new(job.listed, *skews.add(job.rows), left);
        let both = Skew::<M, PLANES>::new(job.listed, *skews.add(2 * job.rows), both);
        let right = Skew::<M, PLANES>::new(job.listed, *skews.add(3 * job.rows), right);
        let second = at.add(run);
        while at < second {
            let (mut a, mut b) = (Lane::load(at), Lane::load(at.add(run)));
            let (mut c, mut d) = (Lane::load(at.add(2 * run)), Lane::load(at.add(3 * run)));
            if INVERSE {
                left.undo(&mut a, &mut b);
                right.undo(&mut c, &mut d);
                both.undo(&mut a, &mut c);
                both.undo(&mut b, &mut d);
            } else {
                both.apply(&mut a, &mut c);
                both.apply(&mut b, &mut d);
                left.apply(&mut a, &mut b);
                right.apply(&mut c, &mut d);
            }
            a.store(at);
            b.store(at.add(run));
            c.store(at.add(2 * run));
            d.store(at.add(3 * run));
            at = at.add(Lane::<M::Vector, PLANES>::BYTES);
        }
        (at, skews) = (at.add(3 * run), skews.add(4 * job.rows));
    }
}

/// A butterfly's factor. It is held in registers if three of them fit beside four lanes.
struct Skew<M, const PLANES: usize> {
    held: Factor<M, PLANES>,
    table: *const u64,
}

impl<M: ByteMap, const PLANES: usize> Skew<M, PLANES> {
    #[inline(always)]
    unsafe fn new(listed: *const u64, skew: u16, room: &mut Room) -> Self {
        let table = table::<M, PLANES>(listed, skew, room);
        let held = Factor::load(table);
        Self { held, table }
    }

    #[inline(always)]
    unsafe fn factor(&self) -> Factor<M, PLANES> {
        if const { (3 * PLANES * M::TERMS + 4) * PLANES + 4 <= M::Vector::REGISTERS } {
            self.held
        } else {
            Factor::load(self.table)
        }
    }

    #[inline(always)]
    unsafe fn apply(&self, a: &mut Lane<M::Vector, PLANES>, b: &mut Lane<M::Vector, PLANES>) {
        *a = self.factor().add(*a, *b).settle();
        *b = b.xor(*a);
    }

    #[inline(always)]
    unsafe fn undo(&self, a: &mut Lane<M::Vector, PLANES>, b: &mut Lane<M::Vector, PLANES>) {
        *b = b.xor(*a);
        *a = self.factor().add(*a, *b).settle();
    }
}

/// `sum += coefficient · row`, for rows of one length.
#[inline(always)]
pub(crate) unsafe fn mul_add<M: ByteMap, const PLANES: usize>(
    listed: *const u64,
    coefficient: u16,
    row: &[u8],
    sum: &mut [u8],
) {
    let room = &mut Room::uninit();
    let factor = Factor::<M, PLANES>::load(table::<M, PLANES>(listed, coefficient, room));
    let mut column = 0;
    while column < sum.len() {
        let (from, to) = (row.as_ptr().add(column), sum.as_mut_ptr().add(column));
        factor.add(Lane::load(to), Lane::load(from)).store(to);
        column += Lane::<M::Vector, PLANES>::BYTES;
    }
}

/// Multiplies the working row of each point by its weight. The points are some of the job's.
#[inline(always)]
pub(crate) unsafe fn weigh<M: ByteMap, const PLANES: usize>(
    listed: *const u64,
    points: &[WeightedPoint],
    job: &Transfer<'_>,
) {
    let room = &mut Room::uninit();
    for point in points {
        let factor = Factor::<M, PLANES>::load(table::<M, PLANES>(listed, point.weight, room));
        let mut at = job
            .work
            .add((usize::from(point.point) - job.first) * job.pitch);
        let end = at.add(job.pitch);
        while at < end {
            factor.add(Lane::zero(), Lane::load(at)).store(at);
            at = at.add(Lane::<M::Vector, PLANES>::BYTES);
        }
    }
}
