//! What a back end supplies: a vector, and a way to apply a linear map to each of its bytes.
//!
//! # Safety
//!
//! Every method of these traits needs the CPU to have the implementing back end's instructions.
//! Those that take a pointer also need it valid for the bytes that they name, at any alignment
//! unless they say otherwise. Implementations are `#[inline(always)]`, so that they are compiled
//! with the instructions of the entry point that they end up in.

use crate::tables::Form;

/// A fixed number of consecutive bytes of a row, held in registers.
pub(crate) trait Lanes: Copy {
    const BYTES: usize;

    unsafe fn zero() -> Self;
    unsafe fn load(from: *const u8) -> Self;
    unsafe fn store(self, to: *mut u8);

    /// Stores past the caches, at an address aligned to a register. [`Vector::fence`] must follow
    /// before the bytes are used in any other way.
    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        self.store(to)
    }

    /// Returns the value unchanged, but keeps the optimiser from merging the steps before and after
    /// it. Left alone, it regroups sums until they outgrow the registers.
    #[inline(always)]
    unsafe fn settle(self) -> Self {
        self
    }

    /// Loads `len` bytes, from 1 to `BYTES`, and reads no others. They may land in any lanes, even
    /// twice, so long as whole 16-bit words stay whole when `len` is even.
    unsafe fn load_part(from: *const u8, len: usize) -> Self;

    /// Undoes [`Self::load_part`], and writes no other bytes.
    unsafe fn store_part(self, to: *mut u8, len: usize);
}

/// One register.
pub(crate) trait Vector: Lanes {
    /// How many registers a kernel may count on.
    const REGISTERS: usize;
    /// Whether one instruction combines three registers.
    const TERNARY: bool = false;

    unsafe fn splat(word: u64) -> Self;
    unsafe fn xor(self, other: Self) -> Self;
    unsafe fn and(self, other: Self) -> Self;

    #[inline(always)]
    unsafe fn xor3(self, a: Self, b: Self) -> Self {
        self.xor(a).xor(b)
    }

    /// Doubles each byte in GF(2^8), given the modulus's low byte in each. It may also add a
    /// constant, the same on every call, where that saves an instruction.
    unsafe fn double(self, modulus: Self) -> Self;

    /// The even and the odd bytes of two vectors, in an order that [`Self::zip`] undoes.
    unsafe fn unzip(pair: [Self; 2]) -> [Self; 2];
    unsafe fn zip(planes: [Self; 2]) -> [Self; 2];

    /// Hints that a line will be read soon. The address need not be valid.
    #[inline(always)]
    unsafe fn prefetch(_line: *const u8) {}

    /// Orders earlier streaming stores before all that follows.
    #[inline(always)]
    unsafe fn fence() {}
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

/// A GF(2)-linear map from bytes to bytes, held in registers.
pub(crate) trait ByteMap: Copy {
    type Vector: Vector;
    /// A vector made ready for any number of maps.
    type Operand: Copy;
    const FORM: Form;
    /// The registers in an operand.
    const OPERAND_REGISTERS: usize;

    /// Whether applying a map costs more than two XORs from memory.
    const SLOWER_THAN_PLANES: bool = false;

    /// Reads a map written in [`Self::FORM`], from an address aligned to a word.
    unsafe fn load(map: *const u64) -> Self;
    unsafe fn operand(bytes: Self::Vector) -> Self::Operand;
    /// `sum + self(x)`.
    unsafe fn add(self, sum: Self::Vector, x: Self::Operand) -> Self::Vector;

    /// The steps in which [`Self::add`] can be taken, each with one table.
    const TERMS: usize = 1;

    /// One of those steps.
    #[inline(always)]
    unsafe fn add_term(self, _term: usize, sum: Self::Vector, x: Self::Operand) -> Self::Vector {
        self.add(sum, x)
    }

    /// `sum + maps[0](x[0]) + maps[1](x[1])`.
    #[inline(always)]
    unsafe fn add_two(maps: [Self; 2], sum: Self::Vector, x: [Self::Operand; 2]) -> Self::Vector {
        maps[1].add(maps[0].add(sum, x[0]), x[1])
    }
}

/// A map applied as two table look-ups, one for each nibble.
#[derive(Clone, Copy)]
pub(crate) struct NibbleMap<V: Shuffle>([V::Table; 2]);

impl<V: Shuffle> ByteMap for NibbleMap<V> {
    type Vector = V;
    type Operand = [V; 2];
    const FORM: Form = Form::Nibbles;
    const OPERAND_REGISTERS: usize = 2;
    // With 32 registers, tiles are tall enough for their tables and nibbles to cost little.
    const SLOWER_THAN_PLANES: bool = V::REGISTERS <= 16;

    #[inline(always)]
    unsafe fn load(map: *const u64) -> Self {
        Self([V::table(map.cast()), V::table(map.add(2).cast())])
    }

    #[inline(always)]
    unsafe fn operand(bytes: V) -> [V; 2] {
        bytes.nibbles()
    }

    #[inline(always)]
    unsafe fn add(self, sum: V, [low, high]: [V; 2]) -> V {
        sum.xor3(low.look_up(self.0[0]), high.look_up(self.0[1]))
    }

    const TERMS: usize = if V::TERNARY { 1 } else { 2 };

    #[inline(always)]
    unsafe fn add_term(self, term: usize, sum: V, x: [V; 2]) -> V {
        if V::TERNARY {
            self.add(sum, x)
        } else {
            sum.xor(x[term].look_up(self.0[term]))
        }
    }
}

/// [`Lanes::load_part`] for up to 16 bytes and CPUs without masked loads: the first and the last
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
