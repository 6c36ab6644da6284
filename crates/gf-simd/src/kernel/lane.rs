//! A lane: the consecutive bytes of a row that one multiplication covers.
//!
//! In GF(2^8) it is one vector. In GF(2^16) it is two, which are taken apart into *planes*, one of
//! the even bytes and one of the odd. A coefficient then has a map from each plane to each, and its
//! table lists them by input plane, then by output plane. Callers keep their ordinary layout.
//!
//! # Safety
//!
//! As for the traits in [`super::vector`], which these methods only pass on to.
#![allow(
    clippy::needless_range_loop,
    reason = "indices keep the arrays in registers"
)]

use super::vector::{ByteMap, Vector};

/// The most lanes of a row that one turn of a loop takes.
pub(crate) const MAX_LANES: usize = 4;

/// Looking up the bytes of a plain word is long enough without more lanes beside it.
pub(crate) const fn most_lanes<M: ByteMap>() -> usize {
    if M::Vector::BYTES == 8 && M::TERMS == 2 {
        1
    } else {
        MAX_LANES
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Lane<V, const PLANES: usize>(pub [V; PLANES]);

impl<V: Vector, const PLANES: usize> Lane<V, PLANES> {
    pub const BYTES: usize = PLANES * V::BYTES;

    #[inline(always)]
    pub unsafe fn zero() -> Self {
        Self([V::zero(); PLANES])
    }

    #[inline(always)]
    pub unsafe fn load(from: *const u8) -> Self {
        let mut lane = Self([V::load(from); PLANES]);
        if const { PLANES == 2 } {
            lane.0[PLANES - 1] = V::load(from.add(V::BYTES));
        }
        lane
    }

    #[inline(always)]
    pub unsafe fn store(self, to: *mut u8) {
        self.0[0].store(to);
        if const { PLANES == 2 } {
            self.0[PLANES - 1].store(to.add(V::BYTES));
        }
    }

    #[inline(always)]
    pub unsafe fn stream(self, to: *mut u8) {
        self.0[0].stream(to);
        if const { PLANES == 2 } {
            self.0[PLANES - 1].stream(to.add(V::BYTES));
        }
    }

    /// As [`Vector::load_part`], for up to a lane.
    #[inline(always)]
    pub unsafe fn load_part(from: *const u8, len: usize) -> Self {
        let mut lane = Self::zero();
        if PLANES == 2 && len > V::BYTES {
            lane.0[0] = V::load(from);
            lane.0[PLANES - 1] = V::load(from.add(len - V::BYTES));
        } else {
            lane.0[0] = V::load_part(from, len);
        }
        lane
    }

    #[inline(always)]
    pub unsafe fn store_part(self, to: *mut u8, len: usize) {
        if PLANES == 2 && len > V::BYTES {
            self.0[0].store(to);
            self.0[PLANES - 1].store(to.add(len - V::BYTES));
        } else {
            self.0[0].store_part(to, len);
        }
    }

    #[inline(always)]
    pub unsafe fn xor(mut self, other: Self) -> Self {
        self.0[0] = self.0[0].xor(other.0[0]);
        if const { PLANES == 2 } {
            self.0[PLANES - 1] = self.0[PLANES - 1].xor(other.0[PLANES - 1]);
        }
        self
    }

    #[inline(always)]
    pub unsafe fn and(mut self, other: Self) -> Self {
        self.0[0] = self.0[0].and(other.0[0]);
        if const { PLANES == 2 } {
            self.0[PLANES - 1] = self.0[PLANES - 1].and(other.0[PLANES - 1]);
        }
        self
    }

    #[inline(always)]
    pub unsafe fn settle(mut self) -> Self {
        self.0[0] = self.0[0].settle();
        if const { PLANES == 2 } {
            self.0[PLANES - 1] = self.0[PLANES - 1].settle();
        }
        self
    }

    /// From the order of a row to planes.
    #[inline(always)]
    pub unsafe fn unzip(mut self) -> Self {
        if const { PLANES == 2 } {
            [self.0[0], self.0[PLANES - 1]] = V::unzip([self.0[0], self.0[PLANES - 1]]);
        }
        self
    }

    /// From planes to the order of a row.
    #[inline(always)]
    pub unsafe fn zip(mut self) -> Self {
        if const { PLANES == 2 } {
            [self.0[0], self.0[PLANES - 1]] = V::zip([self.0[0], self.0[PLANES - 1]]);
        }
        self
    }
}

/// A whole coefficient, held in registers: its terms by input plane, output plane and part.
#[derive(Clone, Copy)]
pub(crate) struct Factor<M, const PLANES: usize>([[[M; 2]; PLANES]; PLANES]);

impl<M: ByteMap, const PLANES: usize> Factor<M, PLANES> {
    /// The words in a coefficient's table.
    pub const WORDS: usize = PLANES * PLANES * M::WORDS;

    /// The words from one output's table to the next, in a tile.
    pub const OUTPUT_WORDS: usize = match M::PITCH {
        Some(pitch) => pitch,
        None => Self::WORDS,
    };

    /// The words from one source's table to the next, in a tile of so many outputs.
    pub const fn source_words(outputs: usize) -> usize {
        match M::PITCH {
            Some(_) => Self::WORDS,
            None => outputs * Self::WORDS,
        }
    }

    /// Reads a table, from an address aligned to a word.
    #[inline(always)]
    pub unsafe fn load(table: *const u64) -> Self {
        let mut maps = [[[M::load(table, 0); 2]; PLANES]; PLANES];
        for from in 0..PLANES {
            for to in 0..PLANES {
                for term in 0..M::TERMS {
                    maps[from][to][term] =
                        M::load(table.add((from * PLANES + to) * M::WORDS), term);
                }
            }
        }
        Self(maps)
    }

    /// `sum + self · x`, where all three are in planes.
    #[inline(always)]
    pub unsafe fn add(
        &self,
        mut sum: Lane<M::Vector, PLANES>,
        x: Lane<M::Vector, PLANES>,
    ) -> Lane<M::Vector, PLANES> {
        for from in 0..PLANES {
            for term in 0..M::TERMS {
                let part = M::part(x.0[from], term);
                for to in 0..PLANES {
                    sum.0[to] = sum.0[to].xor(self.0[from][to][term].apply(part));
                }
            }
        }
        sum
    }

    /// `self · x`, where both are in the order of a row.
    #[inline(always)]
    pub unsafe fn times(&self, x: Lane<M::Vector, PLANES>) -> Lane<M::Vector, PLANES> {
        self.add(Lane::zero(), x.unzip()).zip()
    }
}
