//! What a back end supplies: a vector, and a way to apply a linear map to each of its bytes.
//!
//! # Safety
//!
//! Every method of these traits needs the CPU to have the implementing back end's instructions.
//! Those that take a pointer also need it valid for the bytes that they name, at any alignment
//! unless they say otherwise. Implementations are `#[inline(always)]`, so that they are compiled
//! with the instructions of the entry point that they end up in.

use crate::tables::Form;

/// One register.
pub(crate) trait Vector: Copy {
    const BYTES: usize;
    /// How many registers a kernel may count on.
    const REGISTERS: usize;
    /// Whether one instruction combines three registers.
    const TERNARY: bool = false;

    unsafe fn zero() -> Self;
    unsafe fn splat(word: u64) -> Self;
    unsafe fn load(from: *const u8) -> Self;
    unsafe fn store(self, to: *mut u8);

    /// Stores past the caches, at an address aligned to a register. [`super::fence`] must follow
    /// before the bytes are used in any other way.
    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        self.store(to)
    }

    /// Loads `len` bytes, from 1 to `BYTES`, and reads no others. They may land anywhere in the
    /// vector, even twice, so long as whole 16-bit words stay whole when `len` is even.
    unsafe fn load_part(from: *const u8, len: usize) -> Self;

    /// Undoes [`Self::load_part`], and writes no other bytes.
    unsafe fn store_part(self, to: *mut u8, len: usize);

    /// Returns the value unchanged, but keeps the optimiser from merging the steps before and after
    /// it. Left alone, it regroups sums until they outgrow the registers.
    #[inline(always)]
    unsafe fn settle(self) -> Self {
        self
    }

    unsafe fn xor(self, other: Self) -> Self;
    unsafe fn and(self, other: Self) -> Self;

    /// Adds a term to a sum that should stay in its register.
    #[inline(always)]
    unsafe fn add(self, term: Self) -> Self {
        self.xor(term).settle()
    }

    /// The same for two terms.
    #[inline(always)]
    unsafe fn add_two(self, first: Self, second: Self) -> Self {
        self.add(first).add(second)
    }

    /// Doubles each byte in GF(2^8), given the modulus's low byte in each. It may also add a
    /// constant, the same on every call, where that saves an instruction.
    unsafe fn double(self, modulus: Self) -> Self;

    /// The even and the odd bytes of two vectors, in an order that [`Self::zip`] undoes.
    unsafe fn unzip(pair: [Self; 2]) -> [Self; 2];
    unsafe fn zip(planes: [Self; 2]) -> [Self; 2];

    /// For vectors of 64 bytes, swaps the second half of one with the first half of the other.
    #[inline(always)]
    unsafe fn trade_halves(pair: [Self; 2]) -> [Self; 2] {
        const { assert!(Self::BYTES < 64) };
        pair
    }
}

/// A vector that can look its bytes up in a table of 16.
pub(crate) trait Shuffle: Vector {
    type Table: Copy;

    unsafe fn table(from: *const u8) -> Self::Table;
    /// The low and the high nibble of each byte.
    unsafe fn nibbles(self) -> [Self; 2];
    /// Replaces each byte, which is below 16, by its entry.
    unsafe fn look_up(self, table: Self::Table) -> Self;
}

/// A vector that can transpose bits.
#[cfg(target_arch = "x86_64")]
pub(crate) trait Transpose: Vector {
    /// Within each 16 bytes, alternates the bytes of two vectors: their first halves, then their
    /// second.
    unsafe fn interleave(pair: [Self; 2]) -> [Self; 2];
    /// Within each word, moves bit `i` of byte `j` to bit `7 - j` of byte `7 - i`.
    unsafe fn transpose_bits(self) -> Self;
}

/// A GF(2)-linear map from bytes to bytes is a sum of one or two terms, each of which looks at a
/// part of the byte. This is one term, held in a register.
pub(crate) trait ByteMap: Copy {
    type Vector: Vector;
    /// The words in a whole map's table.
    const WORDS: usize;
    /// If a tile's tables go by output and then by source, the words from one output's to the next.
    const PITCH: Option<usize> = None;
    /// The terms in a whole map.
    const TERMS: usize = 1;
    /// Whether terms are best added two at a time.
    const PAIRS: bool = Self::Vector::TERNARY;

    /// Reads one term of a map's table, from an address aligned to a word.
    unsafe fn load(table: *const u64, term: usize) -> Self;

    /// The part of each byte that a term looks at.
    #[inline(always)]
    unsafe fn part(bytes: Self::Vector, _term: usize) -> Self::Vector {
        bytes
    }

    unsafe fn apply(self, part: Self::Vector) -> Self::Vector;
}

/// A map applied as two table look-ups, one for each nibble. Its table is in [`Form::Nibbles`].
#[derive(Clone, Copy)]
pub(crate) struct NibbleMap<V: Shuffle>(V::Table);

impl<V: Shuffle> ByteMap for NibbleMap<V> {
    type Vector = V;
    const WORDS: usize = Form::Nibbles.words();
    const TERMS: usize = 2;

    #[inline(always)]
    unsafe fn load(table: *const u64, term: usize) -> Self {
        Self(V::table(table.add(2 * term).cast()))
    }

    #[inline(always)]
    unsafe fn part(bytes: V, term: usize) -> V {
        bytes.nibbles()[term]
    }

    #[inline(always)]
    unsafe fn apply(self, nibbles: V) -> V {
        nibbles.look_up(self.0)
    }
}

/// Zero or one, in either field. Its table is one word of zeros or of ones.
#[derive(Clone, Copy)]
pub(crate) struct Mask<V>(V);

impl<V: Vector> ByteMap for Mask<V> {
    type Vector = V;
    const WORDS: usize = 1;
    // In this order, several masks can be made at once from a run of bits.
    const PITCH: Option<usize> = Some(super::MAX_SOURCES);
    // A ternary instruction already masks and adds at once.
    const PAIRS: bool = false;

    #[inline(always)]
    unsafe fn load(table: *const u64, _term: usize) -> Self {
        Self(V::splat(*table))
    }

    #[inline(always)]
    unsafe fn apply(self, bytes: V) -> V {
        bytes.and(self.0)
    }
}

/// [`Vector::load_part`] for up to 16 bytes and CPUs without masked loads: the first and the last
/// few bytes, which overlap, as two words.
#[inline(always)]
pub(crate) unsafe fn load_ends(from: *const u8, len: usize) -> [u64; 2] {
    #[inline(always)]
    unsafe fn ends<const N: usize>(from: *const u8, len: usize) -> [u64; 2] {
        let mut words = [0u64; 2];
        from.copy_to_nonoverlapping((&raw mut words[0]).cast(), N);
        from.add(len - N)
            .copy_to_nonoverlapping((&raw mut words[1]).cast(), N);
        words
    }
    match len {
        8.. => ends::<8>(from, len),
        4.. => ends::<4>(from, len),
        2.. => ends::<2>(from, len),
        _ => ends::<1>(from, len),
    }
}

/// Undoes [`load_ends`].
#[inline(always)]
pub(crate) unsafe fn store_ends(words: [u64; 2], to: *mut u8, len: usize) {
    #[inline(always)]
    unsafe fn ends<const N: usize>(words: [u64; 2], to: *mut u8, len: usize) {
        to.copy_from_nonoverlapping((&raw const words[0]).cast(), N);
        to.add(len - N)
            .copy_from_nonoverlapping((&raw const words[1]).cast(), N);
    }
    match len {
        8.. => ends::<8>(words, to, len),
        4.. => ends::<4>(words, to, len),
        2.. => ends::<2>(words, to, len),
        _ => ends::<1>(words, to, len),
    }
}
