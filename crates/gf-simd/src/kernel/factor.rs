//! The kinds of coefficient that the kernels multiply by, each built on a back end's operations.
//!
//! # Safety
//!
//! As for the traits in [`super::vector`], which these methods only pass on to.

use super::vector::{ByteMap, Lanes, Vector};

/// A coefficient, held in registers.
pub(crate) trait Factor: Copy {
    type Vector: Vector;
    /// The bytes that one multiplication covers.
    type Lanes: Lanes;
    /// Lanes made ready for any number of factors.
    type Operand: Copy;
    /// The `u64` words in a coefficient's table.
    const TABLE_WORDS: usize;
    /// The registers in an operand.
    const OPERAND_REGISTERS: usize;
    /// Whether [`Self::add_two`] is cheaper than two [`Self::add`]s.
    const PAIRS: bool = false;

    /// Reads a table, from an address aligned to a word.
    unsafe fn load(table: *const u64) -> Self;
    unsafe fn operand(lanes: Self::Lanes) -> Self::Operand;
    /// `sum + self · x`.
    unsafe fn add(self, sum: Self::Lanes, x: Self::Operand) -> Self::Lanes;

    /// The steps in which [`Self::add`] can be taken.
    const TERMS: usize = 1;

    /// One of those steps.
    #[inline(always)]
    unsafe fn add_term(self, _term: usize, sum: Self::Lanes, x: Self::Operand) -> Self::Lanes {
        self.add(sum, x)
    }

    /// `sum + factors[0] · x[0] + factors[1] · x[1]`.
    #[inline(always)]
    unsafe fn add_two(factors: [Self; 2], sum: Self::Lanes, x: [Self::Operand; 2]) -> Self::Lanes {
        factors[1].add(factors[0].add(sum, x[0]), x[1])
    }
}

/// An element of GF(2^8).
#[derive(Clone, Copy)]
pub(crate) struct Narrow<M>(M);

impl<M: ByteMap> Factor for Narrow<M> {
    type Vector = M::Vector;
    type Lanes = M::Vector;
    type Operand = M::Operand;
    const TABLE_WORDS: usize = M::FORM.words();
    const OPERAND_REGISTERS: usize = M::OPERAND_REGISTERS;
    // A map that gives one term leaves the third input of a ternary XOR free for another.
    const PAIRS: bool = M::Vector::TERNARY && M::OPERAND_REGISTERS == 1;

    #[inline(always)]
    unsafe fn load(table: *const u64) -> Self {
        Self(M::load(table))
    }

    #[inline(always)]
    unsafe fn operand(lanes: M::Vector) -> M::Operand {
        M::operand(lanes)
    }

    #[inline(always)]
    unsafe fn add(self, sum: M::Vector, x: M::Operand) -> M::Vector {
        self.0.add(sum, x)
    }

    const TERMS: usize = M::TERMS;

    #[inline(always)]
    unsafe fn add_term(self, term: usize, sum: M::Vector, x: M::Operand) -> M::Vector {
        self.0.add_term(term, sum, x)
    }

    #[inline(always)]
    unsafe fn add_two([a, b]: [Self; 2], sum: M::Vector, x: [M::Operand; 2]) -> M::Vector {
        M::add_two([a.0, b.0], sum, x)
    }
}

/// An element of GF(2^16): the maps from each input byte to each output byte.
#[derive(Clone, Copy)]
pub(crate) struct Wide<M>([M; 4]);

impl<M: ByteMap> Factor for Wide<M> {
    type Vector = M::Vector;
    type Lanes = Planes<M::Vector>;
    type Operand = [M::Operand; 2];
    const TABLE_WORDS: usize = 4 * M::FORM.words();
    const OPERAND_REGISTERS: usize = 2 * M::OPERAND_REGISTERS;

    #[inline(always)]
    unsafe fn load(table: *const u64) -> Self {
        let words = M::FORM.words();
        Self([
            M::load(table),
            M::load(table.add(words)),
            M::load(table.add(2 * words)),
            M::load(table.add(3 * words)),
        ])
    }

    #[inline(always)]
    unsafe fn operand(Planes([even, odd]): Self::Lanes) -> Self::Operand {
        [M::operand(even), M::operand(odd)]
    }

    #[inline(always)]
    unsafe fn add(self, Planes([even, odd]): Self::Lanes, x: Self::Operand) -> Self::Lanes {
        let [a, b, c, d] = self.0;
        Planes([M::add_two([a, c], even, x), M::add_two([b, d], odd, x)])
    }
}

/// Two vectors of 16-bit words, as their even and their odd bytes. They are taken apart once a load
/// and rejoined once a store, so callers keep their ordinary layout.
#[derive(Clone, Copy)]
pub(crate) struct Planes<V>([V; 2]);

impl<V: Vector> Lanes for Planes<V> {
    const BYTES: usize = 2 * V::BYTES;

    #[inline(always)]
    unsafe fn zero() -> Self {
        Self([V::zero(); 2])
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        Self(V::unzip([V::load(from), V::load(from.add(V::BYTES))]))
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        let [first, second] = V::zip(self.0);
        first.store(to);
        second.store(to.add(V::BYTES));
    }

    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        let [first, second] = V::zip(self.0);
        first.stream(to);
        second.stream(to.add(V::BYTES));
    }

    #[inline(always)]
    unsafe fn settle(self) -> Self {
        Self([self.0[0].settle(), self.0[1].settle()])
    }

    #[inline(always)]
    unsafe fn load_part(from: *const u8, len: usize) -> Self {
        Self(V::unzip(if len > V::BYTES {
            [V::load(from), V::load(from.add(len - V::BYTES))]
        } else {
            [V::load_part(from, len), V::zero()]
        }))
    }

    #[inline(always)]
    unsafe fn store_part(self, to: *mut u8, len: usize) {
        let [first, second] = V::zip(self.0);
        if len > V::BYTES {
            first.store(to);
            second.store(to.add(len - V::BYTES));
        } else {
            first.store_part(to, len);
        }
    }
}

/// Zero or one, in either field, as a mask. Its table is one word of zeros or of ones.
#[derive(Clone, Copy)]
pub(crate) struct Bit<V>(V);

impl<V: Vector> Factor for Bit<V> {
    type Vector = V;
    type Lanes = V;
    type Operand = V;
    const TABLE_WORDS: usize = 1;
    const OPERAND_REGISTERS: usize = 1;

    #[inline(always)]
    unsafe fn load(table: *const u64) -> Self {
        Self(V::splat(*table))
    }

    #[inline(always)]
    unsafe fn operand(lanes: V) -> V {
        lanes
    }

    #[inline(always)]
    unsafe fn add(self, sum: V, x: V) -> V {
        sum.xor(x.and(self.0))
    }
}
